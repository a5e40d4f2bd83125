"""Files as they really come: too long, miscounted, cut short and mixed."""

import contextlib
import json
import random
import re

import pymarc
import pytest
from lxml import etree

from resolver.errors import InvalidInput
from resolver.files import open_inputs
from resolver.marc import CannotHold, Kind, UnreadableField, from_pymarc, layouts, to_pymarc
from resolver.runs.summary import SharedNumbers
from tests.marc.exports import (
    EXPORTS,
    aleph,
    book,
    field,
    harvest,
    iso2709,
    marcxml,
    mrk,
    read,
    spans_of,
    written,
)

FORMATS = ["mrc", "xml", "mrk", "seq", "json"]
THREE = [book(f"b{number}", "500 __ $aA note", "650 _0 $aMénière") for number in range(3)]
LONG = book(
    "1", *(f"505 0_ $a{'Chapter -- ' * (800 + n * 20)}" for n in range(12)), "650 _0 $aCats", "700 1_ $aAnn"
)


@pytest.mark.parametrize(
    "entry",
    [
        lambda numbers: b"%04d%05d" % (numbers[0] % 10_000, numbers[1] % 100_000),
        lambda numbers: b"%04d%05d" % (min(numbers[0], 9_999), min(numbers[1], 99_999)),
        lambda numbers: (
            b"%04d%05d" % (numbers[0] * (numbers[0] < 10_000), numbers[1] * (numbers[1] < 100_000))
        ),
        lambda numbers: b"000000000",
        b"%04d%05d".__mod__,
    ],
    ids=["wrapped", "capped", "zeroed", "all zeroed", "widened"],
)
def test_a_record_past_the_limits_is_read_in_order_and_is_not_changed(entry):
    record, following = read(iso2709([LONG, THREE[0]], entry=entry))
    assert (record.fields(), following.fields()) == (LONG, THREE[0])
    with pytest.raises(CannotHold, match="holds 9,999"):
        record.edited({14: field("650 _0 $aCats$0id")})


def test_what_pymarc_writes_past_the_limits_is_read():
    [record] = read(to_pymarc("00000nam a2200000 a 4500", LONG).as_marc())
    assert (record.kind, record.leader[5:10], record.fields()) == (Kind.BIBLIOGRAPHIC, "nam a", LONG)


def test_a_record_may_grow_to_the_limit_and_no_further():
    [record] = read(iso2709([book("1", *[f"505 0_ $a{'x' * 9_000}"] * 11)]))
    room = 99_999 - len(record.raw) - 17
    assert len(record.edited({}, [field(f"650 _0 $a{'x' * room}")]).raw) == 99_999
    with pytest.raises(CannotHold, match="100,000 bytes, and a record holds 99,999"):
        record.edited({}, [field(f"650 _0 $a{'x' * (room + 1)}")])


def test_lengths_that_count_characters_are_right_after_an_edit():
    fields = book("1", "100 1_ $aMénière", "650 _0 $aCats")
    [record] = read(
        iso2709([fields], lambda text: text.encode("latin-1")).replace(
            "Ménière".encode("latin-1"), "Ménière".encode()
        )
    )
    assert record.edited({3: field("650 _0 $aDogs")}).raw == iso2709([[*fields[:3], field("650 _0 $aDogs")]])


@pytest.mark.parametrize("format", ["mrc", "xml", "json"])
def test_a_record_that_is_cut_short_is_kept_and_costs_no_other(format):
    content = EXPORTS[format](THREE)
    _, second, third = read(content)
    in_the_middle = content.replace(second.raw, second.raw[:-30])
    at_the_end = content[: content.index(third.raw) + len(third.raw) - 30]
    for damaged, numbers in ((in_the_middle, ["b0", None, "b2"]), (at_the_end, ["b0", "b1", None])):
        records = read(damaged)
        assert [each.number for each in records] == numbers
        assert records[numbers.index(None)].kind is Kind.UNREADABLE
        assert written([damaged]) == damaged
        assert [each.number for each in read(written([damaged, content]))] == [*numbers, "b0", "b1", "b2"]


@pytest.mark.parametrize("between", [b"", b"\r\n"])
def test_a_terminator_in_a_fields_text_does_not_end_the_record(between):
    quoted = book("b9", "500 __ $aA \x1dnote\x1d", "650 _0 $aCats")
    content = iso2709([THREE[0], quoted, THREE[1]], between=between)
    records = read(content)
    assert [each.fields() for each in records] == [THREE[0], quoted, THREE[1]]
    assert written([content]) == content
    dogs = field("650 _0 $aDogs")
    assert records[1].edited({3: dogs}).raw == iso2709([[*quoted[:3], dogs]])


def test_a_length_that_reaches_the_next_records_end_does_not_join_the_two():
    first, second = iso2709(THREE[:1])[:-20] + b"\x1d", iso2709(THREE[1:2])
    content = b"%05d" % len(first + second) + first[5:] + second
    assert [each.number for each in read(content)][1:] == ["b1"]


def test_xml_that_stops_between_records_is_not_taken_for_whole():
    with pytest.raises(InvalidInput, match="input: the XML is cut short"):
        read(marcxml(THREE).removesuffix(b"</collection>\n"))


@pytest.mark.parametrize(
    ("written_as", "read_as"),
    [
        ("a\x0bb&#11;", "a\x0bb\x0b"),
        ("AT&T &amp; caf&eacute;", "AT&T & café"),
        ("<1990- > Paris <France>", "<1990- > Paris <France>"),
        ("<![CDATA[</record> &amp;]]><!-- <record> --><i>x</i>", "</record> &amp;x"),
        ("&nonesuch;", None),
        ("&#xD800;", None),
    ],
)
def test_xml_that_is_not_well_formed_spoils_at_most_one_field(written_as, read_as):
    records = read(marcxml(THREE).replace(b"A note", written_as.encode(), 1))
    assert [each.field(3).get("a") for each in records] == ["Ménière"] * 3
    if read_as:
        assert records[0].field(2).get("a") == read_as
    else:
        with pytest.raises(UnreadableField, match="its 500 has the entity"):
            records[0].field(2)


@pytest.mark.parametrize(
    ("old", "new"), [(b"<datafield", b"<datafeld"), (b"tag='500'", b""), (b"<record>", b"")]
)
def test_xml_whose_fields_cannot_all_be_found_is_unreadable(old, new):
    assert [each.kind for each in read(marcxml(THREE).replace(old, new, 1))] == [
        Kind.UNREADABLE,
        *[Kind.BIBLIOGRAPHIC] * 2,
    ]


def test_harvests_join_into_one_collection_that_notes_their_deletions():
    page = harvest(THREE, deleted=["oai:x--y:9"])
    assert [(each.kind, each.number) for each in read(page)][-1] == (Kind.DELETION, "oai:x--y:9")
    assert written([page]) == page
    collection = etree.fromstring(written([page, page]))
    assert len(collection.findall("{http://www.loc.gov/MARC21/slim}record")) == 6
    assert sum("deleted: oai:x" in each.text for each in collection.iter(etree.Comment)) == 2


def test_a_file_of_no_records_is_valid():
    for content, parse in (
        (marcxml(THREE), etree.fromstring),
        (EXPORTS["json in an array"](THREE), json.loads),
    ):
        _, some = layouts(spans_of(content)[0], one_file=True)
        assert len(parse(some.header + some.join([]) + some.footer)) == 0


def test_text_records_are_told_apart_without_their_usual_marks():
    no_second_leader = mrk(THREE[:1]) + mrk(THREE[1:]).split(b"\n", 1)[1]
    no_blank_lines = mrk(THREE).replace(b"\r\n\r\n", b"\r\n")
    one_system_number = b"".join(aleph([each]) for each in THREE)
    for content in (no_second_leader, no_blank_lines, one_system_number):
        assert [each.fields() for each in read(content)] == THREE


@pytest.mark.parametrize(
    ("format", "old", "new"),
    [
        ("mrk", b"=500", b"500"),
        ("mrk", b"=500", b"  =500"),
        ("mrk", b"=500", b"=5 0"),
        ("seq", b"000000001 500", "000000001\xa0500".encode()),
        ("seq", b"000000001 500", b"00000001 500"),
        ("seq", b"000000001 500", b"000000001 5 0"),
    ],
)
def test_a_field_whose_line_has_a_damaged_start_is_not_passed_over(format, old, new):
    content = EXPORTS[format](THREE).replace(old, new, 1)
    damaged, *others = read(content)
    assert damaged.fault == "its line 4 has subfields, but does not start as a field does"
    assert [each.fields() for each in others] == THREE[1:]
    assert written([content]) == content


def test_a_wrapped_line_may_start_with_a_number():
    [record] = read(mrk([book("1", "100 1_ $aBredig, Georg,$d\r\n1868-1944,$eauthor,\r\n 123 $4aut")]))
    assert [code for code, _ in record.field(2).subfields] == list("ade4")


def test_a_line_that_stops_before_its_data_can_be_given_a_subfield():
    [record] = read(aleph([book("1")]) + b"000000001 650 0")
    assert record.edited({2: field("650 _0 $aCats")}).raw == aleph([book("1", "650 _0 $aCats")]).rstrip()


def test_a_records_number_falls_back_in_order():
    numbered = [field("035 __ $a(OCoLC)1"), field("907 __ $a.b1"), field("999 __ $c7")]
    content = iso2709([book("1") + numbered, numbered, numbered[:1], book(" ")])
    assert [each.number for each in read(content)] == ["1", ".b1", "(OCoLC)1", None]
    assert [each.number for each in read(content, record_id="999$c")] == ["7", "7", "(OCoLC)1", None]
    assert [each.number for each in read(aleph([book("1"), numbered]))] == ["1", "000000002"]
    assert read(aleph([book("1")]), record_id="SYS")[0].number == "000000001"


def test_a_shared_number_is_noticed_among_more_numbers_than_are_remembered():
    numbers = SharedNumbers()
    numbers.add(["0", *map(str, range(30_000)), None])
    assert numbers.warning() is None
    numbers.add("same" if each % 100 == 0 else f"b{each}" for each in range(30_000))
    assert re.match("At least 29. records share the number 'same'", numbers.warning())
    assert "--record-id" in numbers.warning()


@pytest.mark.parametrize("format", FORMATS)
def test_whatever_the_damage_every_byte_comes_back_and_every_record_can_be_asked(format):
    chance = random.Random(format)
    marks = [
        *(bytes([mark]) for mark in b'\x1b\x1d\x1e\x1f\xff\xe2"\\{}[]<>&\n0$='),
        b"<!--",
        b"</record>",
        b"",
    ]
    for _ in range(150):
        content = bytearray(EXPORTS[format](THREE))
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(100, len(content) + 1)
            content[at : at + chance.choice([0, 1, 9])] = chance.choice(marks)
        with contextlib.suppress(InvalidInput):
            assert written([bytes(content)]) == content
            for record in read(bytes(content)):
                assert len(record.fields(strict=False)) == len(record.tags)
                assert bool(record.fault) == (record.kind is Kind.UNREADABLE)
                with contextlib.suppress(CannotHold):
                    assert (
                        len(record.to_utf8().edited({}, [field("650 _0 $aÉ")]).tags) == len(record.tags) + 1
                    )


def test_real_records_are_read_as_pymarc_reads_them_in_every_format(real_data):
    [file] = [each.stream.read() for each in open_inputs(next((real_data / "marc").glob("SPOT*")))]
    wanted = [list(map(from_pymarc, each.fields)) for each in pymarc.MARCReader(file)]
    for format in FORMATS:
        assert [each.fields() for each in read(written([file], format=format))] == wanted
    assert written([written([file], format="xml")], format="mrc") == file
