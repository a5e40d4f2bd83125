import pytest
from msgspec.structs import replace

from resolver.rules.heading import ANYWHERE, MAIN_HEADING
from resolver.rules.suggestions import suggest
from tests.rules.labels.shelf import ask, heading, record

RECORDS = [
    record("sh85083064", "Medicine", usage="heading"),
    record("sh85083080", "Medicine--History", usage="heading"),
    record("sh85061212", "History", usage="heading"),
    record("sh99005024", "History", usage="subdivision"),
    record("sh85123347", "Enslaved persons", variants=("Slaves",)),
    record("sh85026458", "Islamic civilization"),
    record("sh85132190", "Tamil language"),
    record("sh2008007279", "Computer games industry", deprecated=True, replaced_by=("sh2006005259",)),
    record("sh2006005259", "Video games industry"),
    record("sh2021004026", "Child internment camp inmates"),
    record("sh2021004027", "Child Nazi concentration camp inmates"),
    record("n81039926", "Glasgow (Scotland)", "geographic"),
    record("nr92033925", "Karo, Joseph, 1488-1575", "personal"),
    *(record(f"n5000{i}{i}00", f"Smith, John, 19{i}0-", "personal") for i in range(5, 10)),
    record("D008511", "Medicine", qualifiers=()),
    record("D008288", "Malaria", qualifiers=("Q000266",)),
    record("Q000266", "history", usage="subdivision"),
]


def suggested(label, value, own=None, scheme="lc"):
    return [each.id for each in ask(suggest, heading(label), scheme, value, own, records=RECORDS)]


@pytest.mark.parametrize(
    ("label", "value", "expected"),
    [
        ("Medicine.", "sh11111111", ["sh85083064"]),
        ("Medicine", "subject_", ["sh85083064"]),
        ("Medicine", "D111111", ["D008511"]),
        ("Malaria", "sh11111111", ["D008288"]),
        ("Slaves", "sh11111111", ["sh85123347"]),
        ("Civilization, Islamic", "sh11111111", ["sh85026458"]),
        ("Computer games industry", "sh11111111", ["sh2006005259"]),
        ("Glasgow", "n11111111", ["n81039926"]),
        ("Karo, Joseph, 1488- author.", "n11111111", ["nr92033925"]),
        ("History", "sh11111111", ["sh85061212"]),
        ("Medicine - History", "sh11111111", ["sh85083080"]),
        ("Malaria - history", "D111111Q000266", ["D008288Q000266"]),
        ("Medicine - Spain", "sh11111111", ["sh85083064"]),
        ("Medicine - History - 16th century", "sh11111111", ["sh85083080"]),
    ],
)
def test_the_label_finds_the_record_in_the_identifiers_own_vocabulary_first(label, value, expected):
    assert suggested(label, value) == expected


@pytest.mark.parametrize(
    "value",
    [
        "sh85131290",
        "sh85132191",
        "sh8513290",
        "sh851322190",
        "h85132190",
        "s85132190",
        "85132190",
        "sh8513219O",
        "http://id.loc.gov/authorities/subjects/sh8513290.html",
    ],
)
def test_a_near_identifier_is_found_when_the_label_too_has_a_typo(value):
    assert suggested("Tamil langauge", value) == ["sh85132190"]


@pytest.mark.parametrize(
    ("label", "value", "first"),
    [
        ("History", "sh99005042", "sh99005024"),
        ("Smith, John", "n50007070", "n50007700"),
        ("Karo, Josef, 1488-1575", "n92033925", "nr92033925"),
        ("Medicine - Spain", "sh85083046", "sh85083064"),
        ("Malaria - Africa - history", "D008828Q000266", "D008288Q000266"),
        ("Malaria - history", "008288Q000266", "D008288Q000266"),
        ("Malaria - history", "D00828Q000266", "D008288Q000266"),
    ],
)
def test_a_near_identifier_whose_label_agrees_comes_first(label, value, first):
    assert suggested(label, value)[0] == first


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("Volcanoes", "sh85083046"),
        ("Smith, John", "n11111111"),
        ("Glasgow (Ky.)", "n11111111"),
        ("Volcanoes - History", "sh11111111"),
        ("", "sh85083046"),
    ],
)
def test_nothing_is_suggested_rather_than_a_guess(label, value):
    assert suggested(label, value) == []


def test_a_barred_pair_is_not_suggested():
    assert "D008511Q000266" not in suggested("Medicine - history", "D008512Q000266")


def test_the_successors_of_a_split_record_are_ranked_by_the_label():
    split = record(
        "sh00000273", "Child inmates", deprecated=True, replaced_by=("sh2021004026", "sh2021004027")
    )
    assert suggested("Child inmates", split.id, split) == ["sh2021004026", "sh2021004027"]
    assert suggested("Child Nazi concentration camp inmates", split.id, split) == [
        "sh2021004027",
        "sh2021004026",
    ]


@pytest.mark.parametrize(
    ("label", "value", "vocabulary", "expected"),
    [
        ("Malaria", "sh11111111", "lcsh", []),
        ("Medicine", "D008512", "lcsh", ["sh85083064"]),
        ("Medicine", "sh85083046", "mesh", ["D008511"]),
        ("Glasgow", "sh11111111", "lcsh", ["n81039926"]),
        ("Medicine", "gf11111111", "lcgft", []),
        ("Medicine", "sj11111111", "lcshac", ["sh85083064"]),
        ("Malaria", "sh11111111", "other", ["D008288"]),
    ],
)
def test_suggestions_keep_to_the_vocabulary_that_the_field_names(label, value, vocabulary, expected):
    found = ask(suggest, replace(heading(label), vocabulary=vocabulary), "lc", value, None, records=RECORDS)
    assert [each.id for each in found] == expected


@pytest.mark.parametrize(("slot", "expected"), [(MAIN_HEADING, "D005306"), (ANYWHERE, "sh00005658")])
def test_a_subdivision_is_not_suggested_for_a_main_heading(slot, expected):
    records = [record("sh00005658", "Fertilization", usage="subdivision"), record("D005306", "Fertilization")]
    found = ask(
        suggest, replace(heading("Fertilization"), slot=slot), "lc", "subject_", None, records=records
    )
    assert [each.id for each in found] == [expected]
