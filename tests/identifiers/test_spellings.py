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
        "https://lccn.loc.gov/n78096039/marcxml",
        "https://id.loc.gov/authorities/names/n78096039.madsrdf_raw.nt",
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
    "nlm-mesh:D008288": [
        "https://www.ncbi.nlm.nih.gov/mesh/?term=D008288",
        "https://www.ncbi.nlm.nih.gov/mesh?term=D008288",
        "https://meshb.nlm.nih.gov/record/ui?ui=D008288",
        "https://meshb-prev.nlm.nih.gov/#/record/ui?ui=D008288",
        "http://www.nlm.nih.gov/cgi/mesh/2016/MB_cgi?field=uid&term=D008288",
        "https://identifiers.org/mesh:D008288",
        "http://identifiers.org/mesh/D008288",
        "http://purl.bioontology.org/ontology/MESH/D008288",
        "http://purl.obolibrary.org/obo/MESH_D008288",
        "MESH:D008288",
    ],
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
        "(OCoLC)sh85083064",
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


WITH_FAST = identifiers.active_schemes({"sh", "fast"})


@pytest.mark.parametrize(
    "spelling",
    [
        "fst01180924",
        "(OCoLC)fst01180924",
        "(OCoLC) FST 01180924.",
        "http://id.worldcat.org/fast/1180924",
        "(uri) https://id.worldcat.org/fast/fst01180924",
        "http://id.worldcat.org/fast/01180924/",
        "http://experimental.worldcat.org/fast/1180924/marc21.xml",
    ],
)
def test_fast_is_read_only_where_the_store_holds_it(spelling):
    assert identifiers.parse(spelling, WITH_FAST) == ("fast", "fst01180924", "fast")
    assert identifiers.parse(spelling, identifiers.active_schemes({"sh"})) is None
    assert identifiers.within(spelling) == []


@pytest.mark.parametrize(
    ("damaged", "values"),
    [
        ("(OCoLC)fst0", []),
        ("fst00000000", []),
        ("fst011809245", ["fst11809245"]),
        ("(OCoLC)1180924", ["fst01180924"]),
        ("(OCoLC)fst1180924", ["fst01180924"]),
        ("(OCoLC)fstfst01180924", ["fst01180924"]),
    ],
)
def test_a_damaged_fast_value_is_malformed_and_offers_candidates(damaged, values):
    assert identifiers.parse(damaged, WITH_FAST) is None
    assert [each.value for each in identifiers.within(damaged, WITH_FAST)] == values


def test_a_local_scheme_called_fast_stays_local():
    assert "fast" not in identifiers.active_schemes({"fast"}, local_schemes={"fast"})
    assert identifiers.is_local("fast", "shelf-12")
    assert not identifiers.is_local("fast", "fst01180924")
    assert identifiers.page_url(identifiers.local("fast", "shelf-12")) is None


def test_a_vocabulary_is_found_by_its_code_indicator_or_family():
    assert identifiers.vocabulary_of_code("NAF.").name == "lcnaf"
    assert identifiers.vocabulary_of_code("aat") is None
    assert identifiers.vocabulary_of_indicator("1").name == "lcshac"
    assert identifiers.vocabulary_of_family("mesh-qualifiers").name == "mesh"
