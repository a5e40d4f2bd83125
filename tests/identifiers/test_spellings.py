import pytest
from hypothesis import given
from hypothesis import strategies as st

from resolver import identifiers

SPELLINGS = {
    "lc-names:n89664715": ["n  89664715", "N 89664715 ", "n\u00a089664715."],
    "lc-names:n78096039": [
        "n78-96039",
        "(DLC)n 78096039",
        "https://id.loc.gov/authorities/names/n78096039 ,",
        "http://id.loc.gov/rwo/agents/n78096039",
        "https://lccn.loc.gov/n78096039",
        "(uri) http://id.loc.gov/authorities/names/n78096039.madsrdf.json",
        "n78096039-781",
    ],
    "lc-names:n78000781": ["n78-781"],
    "lc-names:nr2001003970": ["nr 2001003970", "nr2001-3970"],
    "lc-subjects:sh85083064": [
        "sh 85083064 ",
        "subject_sh85083064",
        "info:lc/authorities/sh85083064",
        "http://id.loc.gov/authorities/sh85083064#concept",
        "http://idlocgov/authorities/subjects/sh85083064",
        "http://idlocgov/authorities/subjects/sh85083064html",
        "https://id.loc.gov/authorities/names/sh85083064.html",
    ],
    "lc-subjects:gf2014026295": ["http://id.loc.gov/authorities/subjects/gf2014026295"],
    "nlm-mesh:D011506": ["(DNLM)D011506", "d011506", "D011506.", "http://id.nlm.nih.gov/mesh/2024/D011506"],
    "nlm-mesh:D000086382": ["https://id.nlm.nih.gov/mesh/D000086382.html"],
    "nlm-mesh:D019155Q000008": ["(DNLM)D019155Q000008"],
    "nlm-mesh:C000657245": ["C000657245"],
}


@pytest.mark.parametrize(("key", "spelling"), [(key, each) for key in SPELLINGS for each in SPELLINGS[key]])
def test_a_real_spelling_gives_the_bare_identifier_and_its_scheme(key, spelling):
    assert identifiers.parse(spelling).key == key


@pytest.mark.parametrize(
    "value",
    [
        "",
        "subject_",
        "n123980",
        "sh850830645",
        "85083064",
        "D01150",
        "D011506.1",
        "sh٨٥٠٨٣٠٦٤",
        "(OCoLC)fst01014893",
        "http://example.org/authorities/sh85083064",
        "sh85083064 sh85061212",
    ],
)
def test_anything_else_is_malformed(value):
    assert identifiers.parse(value) is None


@pytest.mark.parametrize(
    ("damaged", "values"),
    [
        ("sh sh85058663", ["sh85058663"]),
        ("0n 96031210", ["n96031210"]),
        ('n  85064462";"Rochford (England)', ["n85064462"]),
        ("sh85083064 sh85061212", ["sh85083064", "sh85061212"]),
        ("sh850830645", []),
    ],
)
def test_a_damaged_value_offers_the_identifiers_within_it(damaged, values):
    assert [each.value for each in identifiers.within(damaged)] == values


@given(st.text("nshgfDQ0123456789 -.(/", max_size=16) | st.from_regex(r"(n|sh) ?[0-9]{2}-?[0-9]{3,8}"))
def test_what_is_parsed_is_in_its_one_spelling(text):
    identifier = identifiers.parse(text)
    assert identifier is None or identifiers.parse_bare(identifier.value) == identifier
