"""Files that were joined or cut where nothing marks it. No record may vanish into another."""

import json
import re

import pytest

from resolver.errors import InvalidInput
from resolver.marc import Field
from tests.marc.exports import EXPORTS, aleph, as_json, book, field, marcxml, mrk, read, written

THREE = [book(f"b{number}", "500 __ $aA note", "650 _0 $aCats") for number in range(3)]
MARK = b"\xef\xbb\xbf"


def fields_in(content):
    assert written([content]) == content
    return [each.fields() for each in read(content)]


def without_leaders(content):
    return re.sub(rb"(?m)^(=|[0-9]{9} )LDR.*\n", b"", content)


def one_number(records):
    return b"".join(aleph([each]) for each in records)


@pytest.mark.parametrize("export", [mrk, aleph, one_number])
@pytest.mark.parametrize("between", [b"", MARK, b"\x1a", b"\n\x1a", b"\n" + MARK])
@pytest.mark.parametrize("strip", [bytes, without_leaders])
def test_text_files_joined_with_no_line_break_keep_their_records_apart(export, between, strip):
    content = strip(export(THREE[:1])).rstrip() + between + strip(export(THREE[1:]))
    assert fields_in(content) == THREE
    linked = field("650 _0 $aCats$0sh85021262")
    edited = written([content], lambda record: record.edited({3: linked}))
    assert fields_in(edited) == [[*each[:3], linked] for each in THREE]


def test_a_note_may_quote_a_leader():
    records = [book("1", "500 __ $aSee =LDR  00000nam a2200000 a 4500", "650 _0 $aCats"), THREE[0]]
    assert fields_in(mrk(records)) == records


@pytest.mark.parametrize(
    "records",
    [
        THREE,
        [[Field("FMT", text="BK"), *each[2:]] for each in THREE],
        [each[1:] for each in THREE],
        [[each[0], each[3]] for each in THREE],
        [THREE[0], THREE[1][1:], [field("008 850101"), *THREE[2][1:]]],
    ],
    ids=["numbered", "with FMT", "with no control field", "with no title", "each its own way"],
)
def test_aleph_records_that_share_a_number_and_have_no_leader_stay_apart(records):
    assert fields_in(without_leaders(one_number(records))) == records


@pytest.mark.parametrize("export", [mrk, one_number, lambda each: mrk(each).replace(b"\r\n\r\n", b"\r\n")])
def test_a_record_that_lost_its_leader_does_not_join_one_that_has_it(export):
    records = [[field("008 850101"), *each[1:]] for each in THREE]
    assert fields_in(export(records[:1]) + without_leaders(export(records[1:]))) == records


@pytest.mark.parametrize("export", [mrk, one_number])
def test_records_with_no_leader_stay_apart_in_a_file_of_many_megabytes(export):
    records = [book(f"b{number}", "500 __ $a" + "x" * 9000) for number in range(2000)]
    content = without_leaders(export(records)).replace(b"\r\n\r\n", b"\r\n")
    assert [each.number for each in read(content)] == [f"b{number}" for number in range(2000)]


@pytest.mark.parametrize("export", [mrk, aleph])
@pytest.mark.parametrize("stray", ["001 (OCoLC)7", "008 850101", "245 10 $6880-01$aAnother title."])
def test_one_field_that_is_repeated_out_of_order_makes_no_new_record(export, stray):
    records = [[field("008 850101"), *THREE[0], field(stray), field("700 1_ $aAnn")], THREE[1]]
    assert fields_in(export(records)) == records


@pytest.mark.parametrize(
    ("format", "lost"),
    [
        ("mrk", b"\r\n(?==650)"),
        ("mrk", b"\r\n(?==001)"),
        ("seq", b"\n(?=[0-9]+ 650)"),
        ("seq", b"\n(?=[0-9]+ 001)"),
    ],
)
def test_a_field_that_runs_into_the_next_is_not_read_as_its_text(format, lost):
    damaged, *others = read(re.sub(lost, b"", EXPORTS[format](THREE), count=1))
    assert "runs into the next field" in damaged.fault
    assert [each.fields() for each in others] == THREE[1:]


@pytest.mark.parametrize("first", ["mrk", "seq", "xml", "json"])
@pytest.mark.parametrize("second", ["mrc", "mrk", "seq", "xml", "json"])
def test_records_in_a_second_format_are_read_or_rejected_or_stop_the_run(first, second):
    try:
        records = read(EXPORTS[first](THREE) + EXPORTS[second](THREE))
    except InvalidInput as error:
        assert "another format" in str(error)
    else:
        assert len(records) == 6 or any(each.fault for each in records)


@pytest.mark.parametrize("opening", ["[", '{"records": ['])
@pytest.mark.parametrize("after", ["", ",", ",\n", "\n" + json.dumps([as_json(THREE[0])])])
def test_a_json_array_that_stops_between_records_is_not_taken_for_whole(opening, after):
    with pytest.raises(InvalidInput, match="input: the JSON is cut short"):
        read((opening + ",\n".join(json.dumps(as_json(each)) for each in THREE) + after).encode())


def test_whole_json_arrays_may_be_joined():
    assert fields_in(EXPORTS["json in an array"](THREE) * 2) == THREE * 2


def test_two_json_records_in_one_object_are_not_read_as_the_last():
    merged, last = read(EXPORTS["json"](THREE).replace(b"}\n{", b",", 1))
    assert "two records run together" in merged.fault and last.number == "b2"


def test_cut_xml_is_noticed_though_a_whole_file_follows_it():
    assert fields_in(marcxml(THREE) + marcxml(THREE, prefix="m:")) == THREE * 2
    with pytest.raises(InvalidInput, match="the XML is cut short"):
        read(marcxml(THREE).removesuffix(b"</collection>\n") + marcxml(THREE))


@pytest.mark.parametrize("format", ["mrc", "xml", "mrk", "json"])
def test_a_caret_in_alephs_data_survives_and_one_in_a_fixed_field_is_a_blank(format):
    content = aleph([book("1", "008 85  01", "500 __ $aE = mc^2 ^")]) + b"000000001 LOC   L shelf ^3\n"
    [record] = read(content)
    assert [str(each) for each in record.fields()[2:]] == [
        "008 85  01",
        "500 __ $aE = mc^2 ^",
        "LOC shelf ^3",
    ]
    assert (
        written([written([content], format=format)], format="seq").split(b"\n")[1:]
        == content.split(b"\n")[1:]
    )
