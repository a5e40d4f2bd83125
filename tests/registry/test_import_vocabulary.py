import pytest

from resolver.registry import InvalidRequest

HEADER = "id,label,type,variants,broader,status\n"


def test_concept_has_many_parents_but_only_its_vocabulary_in_its_id(registry, write):
    rows = "leech,Leeches,Concept,Hirudinea|Sangsues,animal|remedy\nanimal,Animals\nremedy,Remedies\n"
    registry.import_files(write(HEADER + rows), under="weco")
    leech = registry.read("weco-leech")
    assert (leech.local_id, leech.broader) == ("weco.1.1", ("weco-animal", "weco-remedy"))
    assert (leech.type, leech.variants) == ("Concept", ("Hirudinea", "Sangsues"))


def test_broader_follows_a_registered_concept_to_its_newest_guid(registry, write):
    registry.import_files(write(HEADER + "animal,Animals\n"), under="weco")
    registry.update("fauna", obsoletes="weco-animal")
    registry.import_files(write(HEADER + "leech,Leeches,,,animal\n"), under="weco")
    assert registry.read("weco-leech").broader == ("fauna",)
    assert registry.check() == []


def test_every_bad_row_is_reported_and_nothing_is_saved(registry, path, write, problems):
    rows = [
        ",No identifier",
        "b,",
        "c,Label,Animal",
        "d,Label,,,missing",
        "e,Label,,,f",
        "f,Label,,,e",
        "g,Label,,,g",
        "G.,Label",
        "h,Label,,,,deprecated",
    ]
    found = "\n".join(problems(registry.import_files, write(HEADER + "\n".join(rows) + "\n"), under="weco"))
    for expected in (
        "row 2: the concept 'No identifier' has no identifier",
        "row 3: the label is blank",
        "row 4: the type 'Animal'",
        "row 5: its broader concept 'missing'",
        "row 6: it is broader than itself: e > f > e",
        "row 8: it is broader than itself: g > g",
        "row 9: 'G.' is not unique",
        "row 10: it is deprecated",
    ):
        assert expected in found
    assert len(found.splitlines()) == 8
    assert not path.exists()


@pytest.mark.parametrize("under", [[], ["a", "b"], ["lc-names"]])
def test_vocabulary_needs_one_scope_of_its_own(registry, write, under):
    with pytest.raises(InvalidRequest):
        registry.import_files(write(HEADER + "a,Label\n"), under=under)
