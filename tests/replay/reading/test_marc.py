import base64
import gzip
import json
from xml.sax.saxutils import escape

import pymarc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resolver.errors import InvalidInput
from resolver.marc import from_pymarc
from tests.contract.records import record, sierra_bib
from tests.marc import exports
from tests.replay.reading.conftest import chunks_in
from transformers_contract import check_work, marc_to_work

RECORDS = [
    record("100 1_ $aBrontë, Anne$0n79045512", "245 10 $aOne & <all>", "500 __ $aNote", number="1"),
    record("245 00 $aTwo", "650 _0 $aMedicine$xHistory.$0sh85083156", number="2"),
]
WORKS = [marc_to_work(each) for each in RECORDS]
ISO = [each.as_marc() for each in RECORDS]
XML = [pymarc.record_to_xml(each, namespace=True).decode() for each in RECORDS]
JSON = [each.as_dict() for each in RECORDS]
FIELDS = [list(map(from_pymarc, each.fields)) for each in RECORDS]
MARC8 = ISO[0][:9] + b" " + ISO[0][10:].replace("ë".encode(), b"\xe8e")


def wrapped(root, record_template, records):
    return f"<{root}>{''.join(record_template.format(each) for each in records)}</{root}>"


SRU = "<record><recordData>{}</recordData></record>"
FORMS = {
    "ISO 2709": b"".join(ISO),
    "with line breaks": b"\r\n".join(ISO) + b"\r\n\x1a",
    "MARC-8": MARC8 + ISO[1],
    "MARC-8 with a character reference": MARC8.replace(b"\xe8e", b"&#x00EB;") + ISO[1],
    "undeclared UTF-8": ISO[0][:9] + b" " + ISO[0][10:] + ISO[1],
    "wrong length": b"00000" + b"".join(ISO)[5:],
    "bad byte in a note": b"".join(ISO).replace(b"Note", b"N\xffte"),
    "stray terminator in a note": b"".join(ISO).replace(b"Note", b"No\x1ee"),
    "MARC-8 that declares UTF-8": ISO[0].replace("ë".encode(), b"\xe8e") + ISO[1],
    "MarcEdit": exports.mrk(FIELDS),
    "Aleph sequential": exports.aleph(FIELDS),
    "MARCXML with a control character": wrapped("collection", "{}", XML).replace("Note", "No\x0bte &c."),
    "MARC-in-JSON with a control character": "\n".join(map(json.dumps, JSON)).replace("Note", "No\x0bte"),
    "MARC-in-JSON in Latin-1": json.dumps(JSON, ensure_ascii=False).encode("latin-1"),
    "MARCXML": wrapped("collection", "{}", XML),
    "MARCXML in UTF-16": wrapped("collection", "{}", XML).encode("utf-16"),
    "SRU": wrapped("searchRetrieveResponse", SRU, XML),
    "SRU as strings": wrapped("searchRetrieveResponse", SRU, map(escape, XML)),
    "OAI-PMH": wrapped("OAI-PMH", "<record><header/><metadata>{}</metadata></record>", XML),
    "MARC-in-JSON": json.dumps(JSON, indent=2),
    "MARC-in-JSON lines": "\n".join(map(json.dumps, JSON)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_serialisation_gives_the_same_works(read, form):
    assert [json.loads(each.text) for each in read(FORMS[form])] == WORKS


def test_fields_stored_out_of_order_are_read_in_the_directorys_order(read):
    swapped = ISO[1][:36] + ISO[1][48:60] + ISO[1][36:48] + ISO[1][60:]
    assert [json.loads(each.text) for each in read(swapped)] == WORKS[1:]


def test_sierras_page_and_its_lines_give_the_same_headings(read):
    bibs = [sierra_bib(each) for each in RECORDS]
    for content in (json.dumps({"total": 2, "entries": bibs}, indent=2), "\n".join(map(json.dumps, bibs))):
        assert [json.loads(each.text)["data"] for each in read(content)] == [each["data"] for each in WORKS]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (b"rubbish\x1d", "directory does not match"),
        (ISO[0].replace(b"Note", b"No\x1ete"), "directory does not match"),
        (ISO[0].replace(b"Anne", b"An\xffe"), "its 100 is not in UTF-8"),
        (ISO[0].replace(b"\x1faBront", b"  Bront"), "its 100 has text in place of subfields"),
    ],
    ids=range(4),
)
def test_a_bad_record_comes_out_as_it_is_and_the_next_is_read(read, bad, cause):
    first, second = read(bad + ISO[1])
    assert (first.text, first.place, second.place) == (bad, "record 1", "record 2")
    assert cause in first.fault
    assert json.loads(second.text) == WORKS[1]


def test_holdings_authorities_and_deletions_are_passed_over_and_are_no_fault(read):
    others = b"".join(ISO[0][:6] + kind + ISO[0][7:] for kind in (b"x", b"z"))
    documents = read(others + ISO[1]) + read(exports.harvest(FIELDS[:1], deleted=["oai:x:9"]))
    assert [each.passed_over for each in documents] == ["holdings", "authority", None, None, "deletion"]
    assert not any(each.fault for each in documents)


@pytest.mark.parametrize("export", ["mrc", "xml", "mrk", "seq", "json"])
def test_record_id_names_the_work_and_the_record_stays_at_hand(read, export):
    content = exports.EXPORTS[export]([exports.book("same", "830 _0 $aSeries", "999 __ $cb7")])
    [document] = read(content, record_id="999c")
    assert json.loads(document.text)["state"]["sourceIdentifier"]["value"] == document.number == "b7"
    assert document.record.fields({"830"}) == [exports.field("830 _0 $aSeries")]


def test_a_code_page_that_cannot_be_told_is_rejected_until_it_is_named(read):
    content = exports.iso2709([exports.book("1", "650 _0 $aМосква")], exports.code_page("cp1251"))
    assert "--encoding" in read(content)[0].fault
    assert json.loads(read(content, encoding="cp1251")[0].text)["data"]["subjects"][0]["label"] == "Москва"


def test_a_file_cut_short_rejects_its_last_record(read):
    whole, cut = read(b"".join(ISO)[:-20])
    assert (whole.fault, cut.text) == (None, ISO[1][:-20])
    assert "cut short" in cut.fault


@pytest.mark.parametrize("original", [MARC8, XML[0].encode(), json.dumps(JSON[0]).encode()], ids=range(3))
def test_a_rejected_record_is_read_as_marc_again(read, original):
    [again] = read(json.dumps({"reason": "r", "originalBase64": base64.b64encode(original).decode()}))
    assert json.loads(again.text) == WORKS[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<ead><archdesc/></ead>", "not MARCXML"),
        (f"<collection>{XML[0]}", "cut short"),
        ('<!DOCTYPE c [<!ENTITY e "x">]><collection><record>&e;</record></collection>', "never expanded"),
        ("<!DOCTYPE html><html><body>503<br></body></html>", "HTML page"),
    ],
    ids=range(4),
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InvalidInput, match=f"input: .*{message}"):
        read(content)


@st.composite
def damaged(draw, content):
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    marks = st.sampled_from([bytes([mark]) for mark in b'\x1b\x1d\x1e\x1f\xff\0"\\{}[]<>&,:\n0'])
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.sampled_from([0, 1, 1, 9, 9999]))] = draw(marks | st.binary(max_size=3))
    return bytes(content)


SAMPLES = {
    **{form: FORMS[form] for form in ("ISO 2709", "MARC-8", "MARCXML", "SRU as strings", "MARC-in-JSON")},
    "Sierra": json.dumps({"entries": [sierra_bib(each) for each in RECORDS]}),
    "hits": json.dumps({"hits": {"hits": [{"_source": each} for each in WORKS]}}, indent=1),
    "rejections": json.dumps({"reason": "r", "originalBase64": base64.b64encode(MARC8).decode()}),
}


@pytest.mark.parametrize("form", SAMPLES)
@settings(max_examples=60)
@given(data=st.data())
def test_damaged_bytes_give_documents_or_a_message_that_names_the_file(read, form, data):
    content = data.draw(damaged(SAMPLES[form]))
    try:
        documents = read(content)
    except InvalidInput as error:
        assert "input: " in str(error)
    else:
        assert documents or len(content) < 30
        assert all(each.fault or b"\n" not in each.text for each in documents)


@given(data=st.data())
def test_damage_to_one_line_or_record_never_costs_the_others(read, data):
    line = json.dumps(WORKS[1]).encode()
    first = data.draw(damaged(json.dumps(WORKS[0])))
    assert [each.text for each in read(b'{"' + first + b"\n" + line + b"\n" + line)][-2:] == [line, line]
    first = data.draw(damaged(ISO[0]))
    assert json.loads(read(b"0000" + first[4:] + b"\x1d" + ISO[1])[-1].text) == WORKS[1]


@pytest.mark.slow
def test_real_records_read_as_pymarc_reads_them_and_keep_the_contract(real_data):
    [path] = (real_data / "marc").glob("DATABASES*")
    works = [json.loads(text) for chunk in chunks_in(path) for text in chunk.documents()]
    with gzip.open(path) as file:
        assert works == [marc_to_work(each) for each in pymarc.MARCReader(file)]
    assert {check_work(each).type for each in works} == {"Visible"}


@pytest.mark.parametrize("number", [1, 2, 3])
def test_real_sierra_bibs_keep_the_contract(real_data, number):
    [chunk] = chunks_in(real_data / f"works/sierra-bibs-{number}.json")
    assert len([check_work(text) for text in chunk.documents()]) == 50
