import base64
import bz2
import gzip
import json
import pickle
import tracemalloc

import pytest

from resolver.errors import InvalidInput
from resolver.files.inputs import LARGEST_RECORD
from resolver.replay import files, json_stream
from tests.catalogue import work
from tests.replay.reading.conftest import chunks_in

WORKS = [work(1, 'A "café" } ] \\'), work(2, "Two\u2028lines"), work(3)]
LINES = [json.dumps(each, ensure_ascii=False) for each in WORKS]
CLEAN = "\n".join(LINES) + "\n"
HITS = [{"_index": "works", "_id": "1", "_source": each} for each in WORKS]
PAGES = {
    "array": WORKS,
    "API page": {"type": "ResultList", "pageSize": 3, "results": WORKS, "nextPage": None},
    "search": {"took": 1, "_shards": {"failed": 0}, "hits": {"total": {"value": 3}, "hits": HITS}},
    "mget": {"docs": HITS},
    "hits": HITS,
    "request": {"works": WORKS},
}


def texts(documents):
    return [each.text.decode(errors="replace") for each in documents]


def parsed(documents):
    assert not any(each.fault or b"\n" in each.text for each in documents)
    return [json.loads(each.text) for each in documents]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\n \n" + CLEAN.replace("\n", "\n\t\r\n") + "\x1a",
        "".join(f"\ufeff{line}\n" for line in LINES),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode()),
        "[" + ",".join(LINES) + "]",
        "[\n" + ",\n".join(LINES) + "\n]\n",
        "[" + "\n,".join(LINES) + "\n]",
        "[" + ",\n".join(LINES) + "]",
        "".join(f'{{"_id": "1", "_source": {line}}}\n' for line in LINES),
    ],
    ids=range(14),
)
def test_works_on_one_line_come_out_byte_for_byte(read, content):
    assert texts(read(content)) == LINES


@pytest.mark.parametrize("indent", [None, 0, 2, "\t"])
@pytest.mark.parametrize("shape", PAGES)
def test_pages_and_arrays_give_their_works(read, shape, indent):
    page = json.dumps(PAGES[shape], indent=indent, sort_keys=indent == 2)
    assert parsed(read(page)) == WORKS
    assert parsed(read(f"{page}\r\n{page}\r\n")) == WORKS * 2


def test_pretty_printed_works_end_to_end_are_read(read):
    assert parsed(read("".join(json.dumps(each, indent=1) for each in WORKS))) == WORKS


@pytest.mark.parametrize("content", ["", "\n\n", "[]", "[\n]\n", '{"results": []}', '{"hits": {"hits": []}}'])
def test_an_empty_file_or_page_has_no_documents(read, content):
    assert read(content) == []


def test_a_work_with_a_wrappers_key_is_not_unwrapped(read):
    assert parsed(read(json.dumps({"results": WORKS, **WORKS[0]}))) == [{"results": WORKS, **WORKS[0]}]


def test_numbers_and_escapes_stay_as_written(read):
    values = r'1.10,1e400,-0.0,123456789012345678901234567890,"\u00e9\/"'
    content = '{"results": [\n {"state": {},\n  "n": [' + values.replace(",", ",\n") + "]}\n]}"
    assert texts(read(content)) == ['{"state":{},"n":[' + values + "]}"]


@pytest.mark.parametrize(
    "bad", ["not json", "{", "[", '{"a":', '{"a": 1,', "[1, 2]", "[]", "null", "<html>", '"', "}", "12345"]
)
@pytest.mark.parametrize("at", [0, 1, 3])
def test_a_bad_line_is_a_document_of_its_own(read, bad, at):
    lines = [*LINES[:at], bad, *LINES[at:]]
    documents = read("\n".join(lines))
    assert texts(documents) == lines
    assert documents[at].place == f"line {at + 1}"


@pytest.mark.parametrize("at", [1, 4])
def test_bad_lines_that_outnumber_the_good_do_not_hide_them(read, at):
    lines = ['{"type": "Visible", "data": {', "[1, 2]", '"text"', '{"a": [']
    lines.insert(at, LINES[0])
    if at == 1:
        lines.insert(1, "null,")
    assert texts(read("\n".join(lines))) == lines


def test_a_page_with_one_work_on_its_own_line_is_a_page(read):
    assert texts(read(f'{{\n"total": 1,\n"results": [\n{LINES[0]}\n]\n}}')) == LINES[:1]


def test_a_bad_item_of_an_array_is_a_document_of_its_own(read):
    documents = read(f'[\n{LINES[0]},\n7,\n{{"a":\n nope}},\n{LINES[1]}\n]')
    assert texts(documents) == [LINES[0], "7", '{"a":\n nope}', LINES[1]]
    assert documents[2].place == "record 3, line 4"
    assert "not JSON" in documents[2].fault


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"[\n{LINES[0]},\n{LINES[1]}", "line 3: .*cut short"),
        (f"[\n{LINES[0]},\n{LINES[1][:60]}", "line 3: .*cut short"),
        (f"[\n{LINES[0]},\n{LINES[1]}\n{LINES[2]}\n]", "line 4: .*',' is missing"),
        ('[\n {\n  "a": "b,\n  "c": 1\n }\n]', "line 3: .*no closing quote"),
        ("[" * 100_000, "nested more than 10,000"),
        ("// export\n" + json.dumps(WORKS, indent=1), "line 1: .*an object or an array should start here"),
    ],
    ids=range(6),
)
def test_damage_that_hides_where_records_end_stops_the_file(read, content, message):
    with pytest.raises(InvalidInput, match=f"input: .*{message}"):
        read(content)


def test_rejections_give_back_their_originals(read):
    originals = [LINES[0].encode(), b"not json", b"\xff\xfe"]
    rejections = [
        {"work": None, "reason": "r", "original": LINES[0]},
        {"work": None, "reason": "r", "original": "not json"},
        {"work": None, "reason": "r", "originalBase64": base64.b64encode(originals[2]).decode()},
    ]
    assert [each.text for each in read("\n".join(map(json.dumps, rejections)))] == originals


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64])
@pytest.mark.parametrize(
    "content", [CLEAN, f'[{LINES[0]},\n12345, "x\\"y",{LINES[1]}]'], ids=["lines", "array"]
)
def test_where_blocks_end_makes_no_difference(read, monkeypatch, size, content):
    expected = read(content)
    monkeypatch.setattr(files, "SPAN", size)
    assert read(content) == expected


@pytest.mark.parametrize("shape", ["API page", "search"])
def test_a_page_too_large_to_hold_is_streamed(read, monkeypatch, shape):
    monkeypatch.setattr(json_stream, "LARGEST_RECORD", 400)
    monkeypatch.setattr(files, "LARGEST_RECORD", 400)
    assert parsed(read(json.dumps(PAGES[shape]))) == WORKS


def test_a_line_past_the_limit_is_rejected_and_the_rest_are_read(read):
    first, large, last = read(f"{LINES[0]}\n{'x' * (LARGEST_RECORD + 1)}\n{LINES[1]}")
    assert (texts([first, last]), last.place) == (LINES[:2], "line 3")
    assert (large.place, large.text) == ("line 2", b"x" * 65536)
    assert "limit of 16 MB" in large.fault


def test_a_first_line_past_the_limit_does_not_hide_the_rest(read):
    large, last = read(f"{json.dumps(work(1, 'x' * (LARGEST_RECORD + (2 << 20))))}\n{LINES[1]}")
    assert "limit of 16 MB" in large.fault
    assert texts([last]) == [LINES[1]]


def test_an_item_past_the_limit_or_an_endless_line_is_refused(read, monkeypatch):
    with pytest.raises(InvalidInput, match=r"line 2: .*limit of 16 MB"):
        read(f'[\n"{"x" * LARGEST_RECORD}"\n]')
    monkeypatch.setattr(files, "ENDLESS_LINE", 1000)
    with pytest.raises(InvalidInput, match="line 1 has no end"):
        read("x" * 1001)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "between", "end"), [("", "\n", ""), ("[\n", ",\n", "]")])
def test_a_large_file_comes_in_small_chunks_and_bounded_memory(tmp_path, start, between, end):
    path = tmp_path / "works"
    path.write_text(start + between.join([json.dumps(work(1, "x" * 20_000))] * 2000) + end)
    progress, count = [], 0
    tracemalloc.start()
    for chunk in chunks_in(path, progress.append):
        assert len(pickle.dumps(chunk)) < 2 << 20
        count += len(chunk.documents())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (count, sum(progress)) == (2000, path.stat().st_size)
    assert peak < 16 << 20
