import io
import zipfile

import pytest

from resolver.authorities.reading import read_authorities
from tests.authorities.samples import mads_line, marc, marcxml, read

FAST = "http://id.worldcat.org/fast/"
SKOS = "http://www.w3.org/2004/02/skos/core#"
AKRON = marc(
    "001 fst01205000",
    "003 OCoLC",
    "151  $aOhio$zAkron",
    "451  $aOhio$zRubber City",
    "551  $aOhio$0(OCoLC)fst01205075",
    "751 0$aAkron (Ohio)$0(DLC)n  79000001",
)
TRIPLES = f"""<{FAST}1205000> <{SKOS}inScheme> <{FAST}ontology/1.0/#fast> .
<{FAST}1205000> <{SKOS}inScheme> <{FAST}ontology/1.0/#facet-Geographic> .
<{FAST}1205000> <{SKOS}prefLabel> "Ohio--Akron" .
<{FAST}1205000> <{SKOS}altLabel> "Ohio--Rubber City" .
<{FAST}1205000> <{SKOS}broader> <{FAST}1205075> .
<{FAST}1205075> <http://www.w3.org/2000/01/rdf-schema#label> "Ohio" .
<{FAST}fst01205000> <http://www.w3.org/2002/07/owl#deprecated> "true" .
"""


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("FASTGeographic", data)
    return packed.getvalue()


@pytest.mark.parametrize("packing", [lambda data: data, zipped])
@pytest.mark.parametrize("data", [AKRON.as_marc(), marcxml(AKRON), TRIPLES], ids=["mrc", "xml", "nt"])
def test_each_format_gives_one_heading_with_no_parts(data, packing):
    [record] = read(packing(data))
    assert (record.key, record.label, record.kind) == ("fast:fst01205000", "Ohio--Akron", "geographic")
    assert (record.variants, record.components, record.is_local) == (("Ohio--Rubber City",), (), False)


def test_a_table_gives_no_parts_either():
    [record] = read("id,label,type\n(OCoLC)fst01205000,Ohio--Akron,Place\n")
    assert (record.key, record.components) == ("fast:fst01205000", ())


@pytest.mark.parametrize(
    ("status", "fields", "successors"),
    [
        ("x", ["682  $iReplaced by$aNew$0(OCoLC)fst00800002"], ["fst00800002"]),
        ("x", ["750 7$aNew$0(OCoLC)fst00800002$2fast$wna", "750 0$aNew$0(DLC)sh85000001"], ["fst00800002"]),
        ("x", ["750 7$aA$0(OCoLC)fst00800002", f"750 7$aB$0{FAST}800003"], ["fst00800002", "fst00800003"]),
        ("x", ["750 7$aPerhaps$0(OCoLC)fst00800002$wnb"], []),
        ("d", ["750 0$aOld$0(DLC)sh85000001"], []),
    ],
)
def test_a_change_file_retires_a_record(status, fields, successors):
    [record] = read(marc("001 fst00800001", "150  $aOld", *fields, status=status).as_marc())
    assert (record.deprecated, list(record.replaced_by)) == (True, successors)


def test_triples_retire_a_record():
    [record] = read(f"""<{FAST}800001> <http://www.w3.org/2002/07/owl#deprecated> "true" .
<{FAST}800001> <http://www.w3.org/2000/01/rdf-schema#label> "Old" .
<{FAST}800001> <http://purl.org/dc/terms/isReplacedBy> <{FAST}800002> .
""")
    assert (record.label, record.deprecated, record.replaced_by) == ("Old", True, ("fst00800002",))


def test_a_record_that_lc_only_cites_is_not_loaded():
    cited = {"@id": f"{FAST}800001", "skos:prefLabel": "Cats"}
    line = mads_line("sh85021262", "Cats", others=[cited]).replace(b'"@id":"/authorities', b'"x":"')
    assert [each.id for each in read(line)] == ["sh85021262"]


@pytest.mark.slow
def test_oclcs_own_files_are_read(real_data):
    found = [
        (each.id, each.label, each.kind, len(each.variants))
        for path in sorted((real_data / "fast").glob("*xml"))
        for each in read_authorities(path)
    ]
    assert len(found) == 4
    assert found[0] == ("fst01923093", "No-fly zones", "topic", 3)
    assert found[2] == ("fst00583942", "Hutterian Brethren", "topic", 3)
