import pytest

from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from tests.authorities.samples import MESH_ASCII, MESH_TRIPLES, MESH_XML, read


def by_id(data):
    return {each.id: each for each in read(data)}


@pytest.mark.parametrize("data", [MESH_XML, MESH_ASCII, MESH_TRIPLES], ids=["XML", "ASCII", "N-Triples"])
def test_each_format_gives_the_descriptor_and_its_barred_pair(data):
    records = by_id(data)
    assert records["D000005"] == Authority(
        "nlm-mesh",
        "D000005",
        "Abdomen",
        kind="topic",
        official_types=("TopicalDescriptor",),
        usage="heading",
        variants=("Abdomens",),
        qualifiers=("Q000002",),
    )
    pair = records["D000005Q000293"]
    assert (pair.label, pair.deprecated, pair.replaced_by) == ("Abdomen--injuries", True, ("D000007",))
    assert "D000005Q000002" not in records


@pytest.mark.parametrize(("number", "kind"), [(2, "genre"), (3, "topic"), (4, "geographic")])
def test_a_descriptors_class_gives_its_kind(number, kind):
    assert read(MESH_XML.replace('Class="1"', f'Class="{number}"'))[0].kind == kind
    assert read(MESH_ASCII.replace("DC = 1", f"DC = {number}"))[0].kind == kind


def test_an_unknown_abbreviation_bars_no_qualifier():
    records = by_id(MESH_ASCII.replace("AQ = AB", "AQ = AB ZZ"))
    assert (records["D000005"].qualifiers, records["D000007"].qualifiers) == (None, ())


def test_ascii_qualifiers_and_supplementary_records_are_read():
    qualifier, chemical = read(
        "*NEWRECORD\nRECTYPE = Q\nSH = history\nQX = historical aspects|NRW\nUI = Q000266\n\n"
        "*NEWRECORD\nRECTYPE = C\nNM = bevonium\nSY = CG 201|EQV\nUI = C000002\n"
    )
    assert (qualifier.label, qualifier.usage, qualifier.variants) == (
        "history",
        "subdivision",
        ("historical aspects",),
    )
    assert (chemical.label, chemical.variants, chemical.qualifiers) == ("bevonium", ("CG 201",), None)


def test_an_inactive_record_is_deprecated_under_its_plain_label():
    record = by_id(MESH_TRIPLES)["Q000530"]
    assert (record.label, record.deprecated) == ("radiography", True)


def test_ascii_that_is_cut_as_a_record_starts_is_refused():
    with pytest.raises(InvalidInput, match="cut short"):
        read(MESH_ASCII + "\n*NEW")
