"""Importing a finding aid again, after an edit."""

import pytest

from resolver.registry import NotFound
from tests.registry.finding_aids import ead, guids, unit


def dated(*years):
    return "".join(f"<unitdate>{year}</unitdate>" for year in years)


def changes(imported):
    return [(item.label if item.kind == "date" else item.guid, item.change) for item in imported.items]


def test_update_adds_and_retitles_and_deletes_nothing_but_dates(registry, write, problems):
    first = write(ead("F", unit("1", title="Leters", did=dated(1900, 1910)), unit("2"), unit("3")))
    kept_date, old_date = guids(registry.import_files(first, under="nl"), "date")
    local_id = registry.read("nl-f-1").local_id
    edited = write(ead("F", unit("1", title="Letters", did=dated(1900, 1901)), unit("3", unit("a"))))
    [refusal] = problems(registry.import_files, edited, under="nl")
    assert refusal.endswith("import with --update")

    preview = registry.import_files(edited, under="nl", update=True, dry_run=True)
    assert registry.read("nl-f-1").label == "Leters"
    saved = registry.import_files(edited, under="nl", update=True)
    assert changes(preview) == changes(saved)
    assert changes(saved) == [
        ("nl", "kept"),
        ("nl-f", "kept"),
        ("nl-f-1", "retitled"),
        ("nl-f-1.und", "retitled"),
        ("1900", "kept"),
        ("1901", "added"),
        ("nl-f-3", "kept"),
        ("nl-f-3-a", "added"),
        ("nl-f-2", "missing"),
        ("1910", "removed"),
    ]
    assert (registry.read("nl-f-1").label, registry.read("nl-f-1").local_id) == ("Letters", local_id)
    assert [registry.read(guid).parent for guid in (kept_date, "nl-f-2")] == ["nl-f-1", "nl-f"]
    with pytest.raises(NotFound):
        registry.read(old_date)
    again = registry.import_files(edited, under="nl", update=True)
    assert {item.change for item in again.items} == {"kept", "missing"}
    assert registry.check() == []


def test_update_does_not_take_over_a_unit_that_may_be_another(registry, write, problems):
    def handle(name):
        return f'<unitid type="handle">{name}</unitid>'

    registry.import_files(write(ead("F", unit("A.1"), unit("2", did=handle("h/2")), unit("3"), unit("4"))))
    registry.move("f-3", to="f-2")
    registry.delete("f-4")
    edited = write(ead("F", unit("a-1"), unit("2", did=handle("h/9")), unit("3"), unit("4"), unit("5")))
    reasons = ["to respell", "whose source is h/2", "has been moved", "was deleted"]
    for reason, problem in zip(reasons, problems(registry.import_files, edited, update=True), strict=True):
        assert reason in problem
    assert registry.search("f-5") == []


def test_update_follows_a_move(registry, write):
    registry.import_files(write(ead("F", unit("1", title="One", did=dated(1900)), unit("2"))))
    registry.move("f-1", to="f-2")
    registry.check(fix=True)
    edited = write(ead("F", unit("2", unit("1", title="One", did=dated(1900)))))
    assert {item.change for item in registry.import_files(edited, update=True).items} == {"kept"}


def test_update_leaves_concepts_to_their_revisions(registry, write, problems):
    registry.import_files(write("id,label\n1,Leeches\n"), under="local")
    [problem] = problems(registry.import_files, write("id,label\n1,Worms\n"), under="local", update=True)
    assert "resolver registry update" in problem


def test_level_in_another_case_cannot_give_a_unit_a_stale_id(registry, write, problems):
    registry.import_files(write(ead("DOC-1")))
    [problem] = problems(registry.import_files, write(ead("DOC-1 / 1")), under="doc-1")
    assert "its parent is registered as 'DOC-1'" in problem
    assert guids(registry.import_files(write(ead("2")), under="doc-1")) == ["doc_1-2"]
    assert registry.check() == []
