"""The values here were read from the files themselves."""

from functools import cache

import pytest

from resolver.authorities.readers.entries import Loss, Skipped
from resolver.authorities.reading import read_authorities

pytestmark = pytest.mark.slow

# Records and skips. Any other file has one record. MeSH's counts include its barred pairs.
COUNTS = {
    "counterpoint.jsonl.gz": (7, 0),
    "government_policy.rdf": (320, 0),
    "lcsh-excerpt.madsrdf.jsonld": (5, 0),
    "lcsh-topical-mini.ndjson": (6, 0),
    "lcsh.sample.ndjson": (3, 0),
    "loc_subjects_diverse_example.jsonld": (3, 0),
    "mads_781_pair.ndjson": (1, 1),
    "names_example.jsonld": (1, 1),
    "names_madsrdf_subdivision_1.json": (0, 1),
    "raw_names.jsonld": (2, 0),
    "twain_skos.json.gz": (2, 0),
    "5000.mrc": (5000, 0),
    "auth_concerto.xml": (47, 25),
    "auth_lc.xml": (12, 2),
    "auth_mesh.xml": (12, 0),
    "namemrc.xml": (273, 0),
    "oclc_search.xml": (20, 1),
    "subjmrc.xml": (193, 0),
    "desc-samples.xml": (43 + 26, 0),
    "desc2014-head.xml": (63 + 7, 0),
    "mesh-descriptors-mini.xml": (3, 0),
    "mesh.txt": (11, 0),
    "qual2014.xml": (83, 0),
    "raw_descriptors.xml": (4, 0),
    "samples.nt": (43 + 19 + 26, 0),
    "supp-samples.xml": (19, 0),
    "supp2014-head.xml": (109, 0),
}
VALUES = """
counterpoint.jsonl.gz | sh2008101811 | Counterpoint--Early works to 1800 | -
deprecated_skos.json | n00000914 | Anpo, Masakazu | - deprecated
gf2011026056.jsonld | gf2011026056 | Astronomical models | genre heading sh2010025026
lcsh-excerpt.madsrdf.jsonld | sh2008007279 | Computer games industry | topic deprecated sh2006005259
lcsh-excerpt.madsrdf.jsonld | sh00000273 | Child concentration camp inmates \
| topic deprecated sh2021004026 sh2021004027
lcsh-excerpt.madsrdf.jsonld | sh2002006417 | Uniforms | topic subdivision
lcsh-topical-mini.ndjson | sh00000071 | Angiotensin II--Antagonists | compound heading sh00000074 sh99002348
lcsh.sample.ndjson | sh2004004999 | Śreshṭha family | family heading
loc_1.nt | n79007751 | New York (N.Y.) | geographic heading
loc_2.nt | sj96006364 | Water power | topic heading
loc_ut.nt | n2017180154 | University of Tennessee | corporate heading
mads_781_pair.ndjson | sh2007009587 | Afsluitdijk (Netherlands) | geographic heading
mads_composite_concept.json | sh2010105253 | Pathology--Early works to 1800 \
| compound heading sh85098685 sh99001366
mads_deprecated_concept.json | sh2001009772 | Worzel Gummidge (Fictitious character) \
| topic deprecated nb2020011266
n79043402.rdf | n79043402 | Franklin, Benjamin, 1706-1790 | personal heading
n83017570.jsonld | n83017570 | McKim, Charles Follen, 1847-1909 | personal heading
names_deprecated_1.json | n00097042 | Wilkinson, Susan | personal deprecated
names_name_title_1.json | n00000032 | Stella, Frank. Moby Dick series | name-title heading
sh2002003586.json | sh2002003586 | Smith, Jon (Fictitious character) | topic heading
sh2004005949.json | sh2003010454 | Wellcome Building (London, England) | -
sh2009008863.json | sh2009008863 | Langdon, Robert (Fictitious character) | - deprecated nb2019004203
sh93000006.rdf | sh93000006 | Costa Rica--History--1986- | compound heading n79070075 sh99005024
5000.mrc | sh2009005059 | Rohilkhand (India) | geographic heading n83060288
auth_lc.xml | n78095332 | Shakespeare, William, 1564-1616 | personal heading sh85120820
auth_mesh.xml | D000138Q000175 | Acidosis--diagnosis | compound heading D000138 Q000175
namemrc.xml | n50053103 | NASA John F. Kennedy Space Center | corporate heading deprecated
oclc_search.xml | nb2015002453 | Franklin, Delia | personal heading
subjmrc.xml | sh00005894 | Inventory control | topic subdivision
subjmrc.xml | sh90004993 | TJ Ruin (N.M.) | geographic heading sh96007078
desc2014-head.xml | D000005Q000293 | Abdomen--injuries | compound deprecated D000007
mesh.txt | D008288 | Malaria | topic heading
qual2014.xml | Q000002 | abnormalities | topic subdivision
raw_descriptors.xml | D008131 | London | geographic heading
supp-samples.xml | C025735 | Aeron | topic heading
"""


@pytest.fixture(scope="module")
def entries(real_data):
    return cache(lambda name: list(read_authorities(next((real_data / "authorities").rglob(name)))))


@pytest.fixture(scope="module")
def records(entries):
    return lambda name: {each.id: each for each in entries(name) if not isinstance(each, Skipped)}


def test_every_file_gives_its_own_records_and_loses_none(real_data, entries):
    names = [path.name for path in (real_data / "authorities").glob("*/*")]
    assert set(COUNTS) < set(names)
    for name in names:
        skipped = [each for each in entries(name) if isinstance(each, Skipped)]
        assert (len(entries(name)) - len(skipped), len(skipped)) == COUNTS.get(name, (1, 0)), name
        assert Loss.RECORD not in [each.loss for each in skipped], name


@pytest.mark.parametrize("line", VALUES.strip().splitlines(), ids=lambda line: line.split(" | ")[1])
def test_a_record_has_the_files_values(records, line):
    name, value, label, facts = line.split(" | ")
    record = records(name)[value]
    found = [record.kind or "-", record.usage, record.deprecated and "deprecated", *record.replaced_by]
    found += [*(each.id for each in record.components), *record.former_ids]
    assert (record.label, " ".join(filter(None, found))) == (label, facts)


def test_a_781_component_is_the_place(records):
    place = records("sh2008001841.rdf")["sh2008001841"].components[2]
    assert (place.id, place.label, place.kind) == ("n78095330", "United States", "geographic")


def test_every_component_list_of_a_flat_graph_is_followed(records):
    compounds = [each for each in records("government_policy.rdf").values() if each.components]
    assert len(compounds) == 264
    assert all(each.kind for record in compounds for each in record.components)


def test_mesh_triples_and_xml_agree(records):
    def comparable(record):
        return (
            record.label,
            record.official_types,
            set(record.variants),
            record.qualifiers,
            record.replaced_by,
        )

    xml = records("desc-samples.xml") | records("supp-samples.xml")
    assert {key: comparable(each) for key, each in records("samples.nt").items()} == {
        key: comparable(each) for key, each in xml.items()
    }


def test_mesh_ascii_and_xml_allow_the_same_qualifiers(records):
    assert records("mesh.txt")["D000001"].qualifiers == records("desc2014-head.xml")["D000001"].qualifiers


def test_both_vocabularies_are_read_whole(real_data):
    wanted = {"sh2002004796": None, "sh99005024": None, "D000363": None, "Q000266": None}
    count = 0
    for record in read_authorities(real_data / "vocabularies"):
        count += 1
        if record.id in wanted:
            wanted[record.id] = record
    influence, history, agaricales, qualifier = wanted.values()
    assert count == 463_254 + 3_825 + 31_126 + 76
    assert [each.label for each in influence.components] == ["Arab-Israeli conflict", "1993-", "Influence"]
    assert (history.label, history.usage) == ("History", "subdivision")
    assert "Mushrooms" in agaricales.variants and "Q000145" in agaricales.qualifiers
    assert (qualifier.label, qualifier.qualifiers) == ("history", None)


def test_notes_in_lcs_bulk_file_say_what_is_not_for_subjects_and_what_was_undifferentiated(real_data):
    entries = read_authorities(real_data / "names/lcnaf-first-1000.madsrdf.jsonld.gz")
    records = {each.label: each for each in entries if not isinstance(each, Skipped)}
    assert records["Nyasaland"].not_for == ("subject",)
    assert sum(bool(each.not_for) for each in records.values()) == 2
    assert ("no96034837",) in [each.undifferentiated_ids for each in records.values()]
