import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resolver.authorities.readers.entries import Loss, Skipped
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.stores.rows import prepare
from tests.authorities.samples import SAMPLES, read
from tests.files.damage import damaged

SAVINGS = {
    "gzip": lambda data: gzip.compress(data),
    "byte-order mark": lambda data: data.decode().encode("utf-8-sig"),
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "blank lines": lambda data: b"\n\n" + data.replace(b"\n", b"\n\n") + b"\n \n",
    "no last newline": lambda data: data.rstrip(b"\n"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_way_of_saving_gives_the_same_records(name, saving):
    clean = read(SAMPLES[name])
    assert clean and all(isinstance(each, Authority) for each in clean)
    assert read(SAVINGS[saving](SAMPLES[name])) == clean


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("lost", [3, 14, 45])
def test_a_file_that_is_cut_inside_a_record_is_refused(name, lost):
    data = SAMPLES[name]
    # A table that is cut inside its last cell, or a block inside its END line, looks whole.
    if name in ("table", "N-Triples blocks"):
        data = data[:-40]
    with pytest.raises(InvalidInput, match=r"sample: .*cut short"):
        read(data[:-lost] if name != "table" else data[: -lost // 3])


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(st.data())
def test_damaged_bytes_give_storable_records_skips_or_a_named_error(name, data):
    try:
        entries = read(data.draw(damaged(SAMPLES[name])))
    except InvalidInput as error:
        assert str(error).startswith("sample")
        return
    records = [each for each in entries if isinstance(each, Authority)]
    assert all(each.label or each.deprecated for each in records)
    assert len(prepare(records)) == len(records)
    assert all(each.reason and each.loss in Loss for each in entries if isinstance(each, Skipped))


def test_control_characters_are_no_part_of_a_label():
    [record] = read("id,label\nsh85000001,\x1b[32m\x98The\x9c Hague\tand\xa0more\0\n".encode())
    assert record.label == "The Hague and more"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html><body><h1>503</h1></body></html>", "HTML page"),
        (b'{"error": "rate limit"}', "not in a known format"),
        (b"identifier,name\n1,A\n", "columns id and label"),
        (b"ID;name\n1;A\n", "no column 'label'"),
        ('{"@graph": [{"@id": "café"}]}'.encode("cp1252"), r"line 1: is not UTF-8 \(byte 0xe9"),
        ('{\n"@graph": [{"@id": "café"}]}'.encode("cp1252"), "is not UTF-8"),
        ('<http://a> <http://b> "café" .\n'.encode("cp1252"), "line 1: is not UTF-8"),
        (b'{"@graph": [],}', "damaged: .* at column"),
        (bytes(range(1, 256)), "not in a known format"),
    ],
)
def test_a_file_that_is_no_authority_data_is_refused_with_the_cause(data, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(data)
