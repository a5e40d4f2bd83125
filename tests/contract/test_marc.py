import pytest
from hypothesis import given
from hypothesis import strategies as st

from resolver import identifiers
from tests.catalogue import stated
from tests.contract.records import record, sierra_bib
from transformers_contract import InvalidRecord, check_work, marc_json_to_work, marc_to_work, sierra_to_work

LC = "http://id.loc.gov/authorities"


def data(*lines):
    work = marc_to_work(record(*lines))
    check_work(work)
    return work["data"]


def heading(line):
    found = data(line)
    [node] = found["subjects"] + found["genres"] + [each["agent"] for each in found["contributors"]]
    return node


def cited(node):
    """The node's identifier, unless it is label-derived."""
    qualified = stated(node if "id" in node else node["concepts"][0])[0]
    return None if qualified.startswith("label-derived:") else qualified


def unplaced(node):
    return [cited(each) for each in node.get("marcUnplaced", [])]


@pytest.mark.parametrize(
    ("line", "label", "ontology_type"),
    [
        ("100 1_ $aMaimonides, Moses,$d1135-1204,$eauthor.", "Maimonides, Moses, 1135-1204", "Person"),
        ("700 12 $iContains:$aDefoe, Daniel.$tRoxana.$x1234-5678", "Defoe, Daniel. Roxana.", "Agent"),
        ("710 1_ $aUnited States.$bArmy.$bCorps,$nIV", "United States. Army. Corps, IV", "Organisation"),
        ("111 2_ $aCongress$n(3rd :$d1901).$eBureau$jhost", "Congress (3rd : 1901). Bureau", "Meeting"),
        ("600 10 $aKennedy, John F.$edepicted", "Kennedy, John F.", "Person"),
        ("610 20 $aRoyal Society$xHistory.", "Royal Society - History", "Organisation"),
        ("630 00 $aBible.$pGenesis.", "Bible. Genesis", "Concept"),
        ("648 _7 $a1900-1999$2fast", "1900-1999", "Period"),
        ("650 _0 $aCafe\u0301s.", "Caf\u00e9s", "Concept"),
        ("651 _0 $aGlasgow (Scotland)", "Glasgow (Scotland)", "Place"),
    ],
)
def test_a_field_gives_its_label_type_and_tag(line, label, ontology_type):
    node = heading(line)
    assert (node["label"], stated(node)[1], node["marcTag"]) == (label, ontology_type, line[:3])


def test_a_simple_subject_repeats_its_identifier_on_its_concept():
    node = heading("650 _0 $aMedicine.$0sh 85083064")
    assert stated(node) == stated(*node["concepts"]) == ("lc:sh 85083064", "Concept")


def test_a_compound_has_its_identifier_on_the_subject_and_label_derived_parts():
    node = heading("650 _0 $aHospitals$zSpain$y20th century$vMaps.$0sh2008105000")
    assert (node["label"], cited(node)) == ("Hospitals - Spain - 20th century - Maps", "lc:sh2008105000")
    assert [stated(each) for each in node["concepts"]] == [
        ("label-derived:hospitals", "Concept"),
        ("label-derived:spain", "Place"),
        ("label-derived:20th century", "Period"),
        ("label-derived:maps", "Concept"),
    ]


def test_a_genre_has_its_identifier_on_its_first_concept():
    node = heading("655 _7 $aMaps$zSpain.$2lcgft$0gf2011026387")
    assert (node["label"], node["marcTag"], "id" in node) == ("Maps - Spain", "655", False)
    assert [(cited(each), each["type"]) for each in node["concepts"]] == [
        ("lc:gf2011026387", "GenreConcept"),
        (None, "Place"),
    ]


def test_main_entries_come_first_and_are_not_repeated():
    found = data("700 1_ $aB$eeditor,$eprinter.", "100 1_ $aA", "700 1_ $aA")["contributors"]
    assert [(each["agent"]["label"], each["primary"]) for each in found] == [("A", True), ("B", False)]
    assert found[1]["roles"] == [{"label": "editor"}, {"label": "printer"}]


@pytest.mark.parametrize(
    ("start", "value", "scheme"),
    [
        ("100 1_ ", "n  78096039", "lc"),
        ("700 12 ", "n78096039", "lc"),  # This 2 means an analytical entry, not MeSH.
        ("650 _0 ", "sh sh85058663", "lc"),
        ("650 _0 ", "nonsense", "lc"),
        ("650 _0 ", "D013525", "lc"),
        ("650 _0 ", "(DCL)sh85083064", "lc"),
        ("650 _0 ", f"{LC}/subjects/", "lc"),
        ("650 _0 ", "https://id.nlm.nih.gov/mesh/D013525", "nlm-mesh"),
        ("650 _1 ", "sj96005000", "lc"),
        ("650 12 ", "D019155Q000008", "nlm-mesh"),
        ("650 _2 ", "(DNLM)013525", "nlm-mesh"),
        ("650 _2 ", f"(uri) {LC}/subjects/sh85083064", "lc"),
        ("610 22 ", "n81039926", "lc"),
        ("650 _4 ", "sh85083064", "lc"),
        ("650 _7 $2mesh", "D013525", "nlm-mesh"),
        ("655 _7 $2lgcft", f"{LC}/genreForms/gf2014026295", "lc"),
        ("650 _4 ", "12345", None),
        ("650 _7 $2fast", "(OCoLC)fst01036527", None),
        ("650 _7 $2gnd", "4038243-6", None),
        ("650 _7 $2czmesh", "(DNLM)D013525", None),
        ("650 _0 ", "fst01036527", None),
        ("655 _7 $2gmgpc", "http://id.loc.gov/vocabulary/graphicMaterials/tgm007779", None),
        ("650 _7 $2lcdgt", "(DLC)dg2015060010", None),
        ("100 1_ ", "http://viaf.org/viaf/100185495", None),
        ("100 1_ ", "(DE-588)118576488", None),
        ("100 1_ ", "0000-0002-1825-0097", None),
        ("710 2_ ", "(DNLM)1073457", None),
    ],
)
def test_a_lone_subfield_0_is_passed_on_as_written_or_left_alone(start, value, scheme):
    node = heading(f"{start}$aLabel$0{value}")
    assert cited(node) == (scheme and f"{scheme}:{value}")
    kept = node.get("id", {}) or node["concepts"][0]["id"]
    assert [each["value"] for each in kept["otherIdentifiers"]] == ([] if scheme else [value])


@pytest.mark.parametrize(
    ("subfields", "whole", "parts", "left"),
    [
        (f"$aA$0(DLC)n 78096039$0{LC}/names/n78096039.html$0n78-96039", "(DLC)n 78096039", None, []),
        ("$aA$0(OCoLC)fst01036527$0sh00000001", "sh00000001", None, []),
        ("$aA$0sh00000001$xB$0sh00000001", "sh00000001", [None, None], []),
        ("$aA$0sh00000001$xB", "sh00000001", [None, None], []),
        ("$aA$0sh00000001$zB$0n00000002", None, ["sh00000001", "n00000002"], []),
        ("$aA$0sh00000001$zB$0damaged$vC", None, ["sh00000001", "damaged", None], []),
        ("$aA$zB$0sh00000001$vC$0sh00000002", None, [None, None, "sh00000002"], ["sh00000001"]),
        ("$aA$xB$0sh00000001$0sh00000002", None, [None, None], ["sh00000001", "sh00000002"]),
        ("$0sh00000001$aA$0sh00000002$xB", None, [None, None], ["sh00000001", "sh00000002"]),
        ("$aA$0sh00000001$0sh00000002", None, None, ["sh00000001", "sh00000002"]),
        ("$aA$0sh sh00000001$0sh00000001", "sh00000001", None, ["sh sh00000001"]),
        ("$aA$xB$0sh00000001$0damaged", "sh00000001", [None, None], ["damaged"]),
    ],
)
def test_several_subfields_0_are_placed_only_where_the_field_is_clear(subfields, whole, parts, left):
    node = heading(f"650 _0 {subfields}")
    assert cited(node) == (whole and f"lc:{whole}")
    assert [cited(each) for each in node["concepts"]] == [each and f"lc:{each}" for each in parts or [whole]]
    assert unplaced(node) == [f"lc:{each}" for each in left]


def test_of_an_lc_and_a_mesh_identifier_the_fields_thesaurus_wins():
    node = heading("650 _2 $aMedicine$0(DLC)sh85083064$0D008511")
    assert (cited(node), unplaced(node)) == ("nlm-mesh:D008511", ["lc:(DLC)sh85083064"])


def test_a_subfield_0_with_no_heading_is_still_checked():
    assert cited(heading("650 _0 $0sh85083064")) == "lc:sh85083064"
    assert data("650 _0 $a $0 ")["subjects"] == []


def test_a_label_with_no_latin_letters_gets_no_identifier():
    assert heading("650 _4 $a医学")["id"] == {"type": "Unidentifiable"}


VALUES = ["sh85083064", "sh 85083064", f"{LC}/names/n78096039", "n78-96039", "sh99005024", "sh 1", "x"]


@given(
    st.sampled_from(["100 1_ ", "600 10 ", "650 _0 ", "655 _0 ", "711 2_ "]),
    st.lists(st.sampled_from(["$aA", "$tT", "$xB", "$zC", "$a", *(f"$0{each}" for each in VALUES)])),
)
def test_no_arrangement_of_subfields_loses_or_invents_an_identifier(start, subfields):
    def values(node):
        if isinstance(node, dict) and node.get("identifierType") == {"id": "lc"}:
            return [node["value"]]
        children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else []
        return [value for child in children for value in values(child)]

    def distinct(written):
        return {identifiers.parse(each) or each for each in written}

    given_values = [each[2:] for each in subfields if each.startswith("$0")]
    assert distinct(values(data(start + "".join(subfields)))) == distinct(given_values)


def name(work):
    return stated({"id": work["state"]})[0]


def test_a_record_is_named_by_001_or_by_the_next_best_thing():
    assert name(marc_to_work(record("035 __ $a(X)5", number="ocm17 "))) == "marc-control-number:ocm17"
    assert name(marc_to_work(record("035 __ $a(X)5", number=None))) == "marc-control-number:(X)5"
    one, again, other = (name(marc_to_work(record(f"245 00 $a{title}", number=None))) for title in "AAB")
    assert one == again != other
    assert one.startswith("marc-digest:")


@pytest.mark.parametrize(("number", "value"), [("2024172", "b20241720"), (1000001, "b1000001x"), ("e", "e")])
def test_a_sierra_number_gets_its_check_digit(number, value):
    assert name(sierra_to_work(sierra_bib(record(), number))) == f"sierra-system-number:{value}"


def test_deleted_and_suppressed_records_keep_their_state():
    source = record("650 _0 $aMedicine")
    assert marc_to_work(record(leader="00000dam a2200000 a 4500"))["type"] == "Deleted"
    assert sierra_to_work({"id": "2024172", "deleted": True})["type"] == "Deleted"
    hidden = sierra_to_work(sierra_bib(source, suppressed=True))
    assert (hidden["type"], hidden["data"]) == ("Invisible", marc_to_work(source)["data"])


@pytest.mark.parametrize(
    ("transform", "source", "cause"),
    [
        (marc_to_work, record(leader="00000nz  a2200000n  4500"), "authority record"),
        (marc_to_work, record("200 1_ $aTitre"), "UNIMARC"),
        (marc_json_to_work, {"leader": "", "fields": []}, "no fields"),
        (marc_json_to_work, {"leader": "", "fields": 7}, "not MARC-in-JSON"),
        (marc_json_to_work, {"fields": [{"650": "Dogs"}]}, "650 has text in place of subfields"),
        (sierra_to_work, {"id": "2024172", "deleted": False}, "'varFields' is missing"),
    ],
)
def test_what_is_not_a_bibliographic_record_is_refused_with_the_cause(transform, source, cause):
    with pytest.raises(InvalidRecord, match=cause):
        transform(source)


@pytest.mark.parametrize(
    ("start", "vocabulary"),
    [
        ("100 1_ ", "lcnaf"),
        ("710 22 ", "lcnaf"),
        ("700 1_ $2gnd", "other"),
        ("600 10 ", "lcsh"),
        ("650 _0 $2fast", "other"),
        ("650 _1 ", "lcshac"),
        ("650 12 ", "mesh"),
        ("650 _4 ", "other"),
        ("650 _6 ", "other"),
        ("651 _7 $2fast", "fast"),
        ("655 _7 $2LCGFT.", "lcgft"),
        ("655 _7 $2aat", "other"),
    ],
)
def test_a_heading_names_its_fields_vocabulary(start, vocabulary):
    assert heading(f"{start}$aLabel")["marcVocabulary"] == vocabulary


def test_a_simple_subject_has_the_very_id_of_its_concept():
    node = heading("650 _7 $aMedicine.$2fast$0(OCoLC)fst01014893")
    assert node["id"]["otherIdentifiers"]
    assert node["id"] == node["concepts"][0]["id"]


def test_a_librarys_own_number_beside_an_identifier_is_not_checked():
    node = heading(f"650 _0 $aMedicine.$0482913$0{LC}/subjects/sh85083064")
    assert (cited(node), unplaced(node)) == (f"lc:{LC}/subjects/sh85083064", [])
    assert cited(heading("650 _0 $aMedicine.$085083064")) == "lc:85083064"


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("20240612153001.0", "2024-06-12T15:30:01Z"),
        ("20241399", None),
        ("", None),
        ("00000000000000.0", None),
    ],
)
def test_a_works_times_are_its_records_and_never_the_clocks(stamp, time):
    state = marc_json_to_work({"fields": [{"001": "17"}, {"005": stamp}]})["state"]
    assert state["sourceModifiedTime"] == state["modifiedTime"] == (time or "1970-01-01T00:00:00Z")


def test_a_hidden_or_deleted_work_says_when_and_why():
    hidden = sierra_to_work(sierra_bib(record(), suppressed=True, updatedDate="2017-03-01T10:00:00+01:00"))
    assert hidden["state"]["sourceModifiedTime"] == "2017-03-01T09:00:00Z"
    assert [each["type"] for each in hidden["invisibilityReasons"]] == ["UnableToTransform"]
    deleted = sierra_to_work({"id": "2024172", "deleted": True, "deletedDate": "2018-01-02"})
    assert deleted["state"]["modifiedTime"] == "2018-01-02T00:00:00Z"
    assert deleted["deletedReason"]["type"] == "DeletedFromSource"
