import pytest

from resolver.registry import IdentifierNotUnique, InvalidRequest, NotFound
from tests.registry.finding_aids import ead, guids, unit


@pytest.fixture(autouse=True)
def fonds(registry, write):
    first = unit("A", unit("1", unit("x", did="<unitdate>1940</unitdate>"), title="Letters"))
    text = ead("F", first, unit("B", unit("2")), unit("C", unit("1")))
    return registry.import_files(write(text), language="eng")


def test_move_leaves_the_subtree_stale_until_it_is_fixed(registry, fonds):
    assert registry.check() == []
    assert registry.move("f-a-1", to="f-b").parent == "f-b"
    expected = {"f-a-1": "f-b-1", "f-a-1.eng": "f-b-1.eng", "f-a-1-x": "f-b-1-x"}
    assert {each.guid: each.expected for each in registry.check()} == expected
    assert registry.read("f-a-1").obsoleted_by is None

    registry.check(fix=True)
    assert registry.check() == []
    for old, new in expected.items():
        before, after = registry.history(new)
        assert (before.guid, before.obsoleted_by, after.label) == (old, new, before.label)
        assert after.local_id == before.local_id[:-1] + "2"
    assert registry.read(*guids(fonds, "date")).parent == "f-b-1-x"


@pytest.mark.parametrize(
    ("guid", "change", "error"),
    [
        ("f-a", {"to": "f-a-1-x"}, InvalidRequest),
        ("f-a", {"to": "f-a"}, InvalidRequest),
        ("f-a", {"to": "f-a-1.eng"}, InvalidRequest),
        ("f-a", {"identifier": "..."}, InvalidRequest),
        ("f-a", {}, InvalidRequest),
        ("f-a", {"to": "nowhere"}, NotFound),
        ("f-a-1", {"to": "f-c"}, IdentifierNotUnique),
    ],
)
def test_impossible_move_is_refused(registry, guid, change, error):
    with pytest.raises(error):
        registry.move(guid, **change)
    assert registry.check() == []


def test_conflict_stops_the_whole_fix_until_a_new_identifier_settles_it(registry, problems):
    registry.move("f-a-1", to="f-b")
    registry.move("f-c-1", to="f-b")
    assert problems(registry.check, fix=True) == ["f-c-1: 'f-a-1' is also to become 'f-b-1'"]
    assert len(registry.check()) == 4
    registry.move("f-c-1", identifier="3")
    registry.check(fix=True)
    assert registry.read("f-c-1").obsoleted_by == "f-b-3"


def test_id_that_a_move_gave_up_is_never_reused(registry, write, problems):
    registry.move("f-b-2", to="f-c")
    registry.check(fix=True)
    with pytest.raises(IdentifierNotUnique):
        registry.move("f-c-2", to="f-b")
    [problem] = problems(registry.import_files, write(ead("2")), under=["F", "B"])
    assert "obsoleted by 'f-c-2'" in problem


def test_copy_and_delete_is_a_move_that_leaves_nothing_stale(registry, write):
    registry.import_files(write(ead("2")), under=["F", "C"])
    registry.delete("f-b-2")
    assert (registry.read("f-c-2").parent, registry.check()) == ("f-c", [])


def test_unit_is_deleted_with_its_dependents_but_not_while_it_holds_units(registry, fonds):
    with pytest.raises(InvalidRequest, match="holds 'f-a-1-x'"):
        registry.delete("f-a-1")
    assert registry.read("f-a-1.eng").label == "Letters"
    registry.delete("f-a-1-x")
    registry.delete("f-a-1")
    for guid in ("f-a-1.eng", *guids(fonds, "date")):
        with pytest.raises(NotFound):
            registry.read(guid)


def test_unit_cannot_be_given_an_arbitrary_guid(registry):
    with pytest.raises(InvalidRequest, match="move it"):
        registry.update("anything", obsoletes="f-a")
