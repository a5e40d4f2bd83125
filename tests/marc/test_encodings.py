import pytest

from resolver.errors import InvalidSetting
from resolver.marc import CannotHold, ReadOptions, UnreadableField
from tests.marc.exports import (
    BOOK,
    EXPORTS,
    LATIN1,
    LEGACY,
    book,
    code_page,
    field,
    iso2709,
    marc8,
    mrk,
    read,
)


def subjects(*labels):
    return [book(number, f"650 _0 $a{label}") for number, label in enumerate(labels)]


def label(record):
    return record.field(2).get("a")


@pytest.mark.parametrize("leader", [BOOK, LEGACY])
@pytest.mark.parametrize("encode", [str.encode, marc8, LATIN1])
@pytest.mark.parametrize("text", ["Müller", "Café", "Brontë, Anne", "Ménière", "Andrés", "España", "Émile"])
def test_one_heading_is_enough_to_tell_the_encoding_whatever_is_declared(text, encode, leader):
    [record] = read(iso2709(subjects(text), encode, leader))
    assert label(record) == text


def test_bytes_that_fit_both_follow_their_neighbours():
    for encode in (marc8, LATIN1):
        labels = ["Behçet", "Ménière", "Máire", "Mössbauer", "Café"]
        assert list(map(label, read(iso2709(subjects(*labels), encode, LEGACY)))) == labels


def test_a_reading_that_the_bytes_do_not_prove_names_the_flag():
    [both] = read(iso2709(subjects("Behçet"), LATIN1, LEGACY))
    [latin1] = read(iso2709(subjects("Ménière"), LATIN1, LEGACY))
    assert "--encoding" in both.caution
    assert "Latin-1" in latin1.caution
    [named] = read(both.raw, encoding="latin-1")
    [proven] = read(iso2709(subjects("Ménière"), marc8, LEGACY))
    assert (label(named), named.caution, proven.caution) == ("Behçet", None, None)


@pytest.mark.parametrize(
    ("text", "name"),
    [("Москва", "cp1251"), ("Αθήνα", "iso-8859-7"), ("北京大学", "gbk"), ("Carlón", "cp850")],
)
def test_another_code_page_is_not_guessed_and_is_read_and_written_once_named(text, name):
    content = iso2709(subjects(text, text), code_page(name), LEGACY)
    record = read(content)[0]
    with pytest.raises(UnreadableField, match=r"its 650 .* --encoding"):
        label(record)
    assert record.field(1).get("a") == "A title."
    record = read(content, encoding=name)[0]
    assert label(record) == text
    assert record.edited({}, [field(f"700 1_ $a{text}")]).raw.count(text.encode(name)) == 2


def test_each_record_of_a_mixed_file_is_read_in_its_own_encoding():
    content = b"".join(iso2709(subjects("Ménière"), encode, LEGACY) for encode in (marc8, str.encode, LATIN1))
    assert list(map(label, read(content))) == ["Ménière"] * 3
    assert label(read(content, encoding="latin-1")[1]) == "Ménière"


def test_in_a_mixed_file_the_neighbours_do_not_vouch_for_bytes_that_fit_both():
    proven, both = iso2709(subjects("Ménière"), marc8, LEGACY), iso2709(subjects("Behçet"), LATIN1, LEGACY)
    cautions = [each.caution for each in read(iso2709(subjects("Ménière")) + proven + both)]
    assert cautions[:2] == [None, None] and "--encoding" in cautions[2]
    assert [each.caution for each in read(proven + both)] == [None, None]


@pytest.mark.parametrize("export", ["mrc", "mrc in MARC-8", "xml", "mrk", "seq", "json"])
def test_a_stray_byte_spoils_only_its_own_field_and_is_kept(export):
    content = EXPORTS[export]([book("1", "650 _0 $aMénière", "500 __ $aA n?te")]).replace(b"n?te", b"n\xffte")
    [record] = read(content)
    assert label(record) == "Ménière"
    with pytest.raises(UnreadableField, match="its 500"):
        record.field(3)
    assert b"n\xffte" in record.edited({2: field("650 _0 $aMénière$0id")}).raw


def test_text_that_was_encoded_twice_is_read_as_meant_and_keeps_its_bytes():
    [record] = read(iso2709(subjects("Ménière’s"), lambda text: text.encode().decode("cp1252").encode()))
    assert (label(record), "twice" in record.caution) == ("Ménière’s", True)
    assert "MÃ©niÃ¨re".encode() in record.edited({2: field("650 _0 $aMénière’s$0id")}).raw
    assert label(read(iso2709(subjects("“IRMÃ”")))[0]) == "“IRMÃ”"


@pytest.mark.parametrize(
    ("export", "text"), [("mrc in MARC-8", "ก"), ("mrc in Latin-1", "Ł"), ("mrk in mnemonics", "ก")]
)
def test_a_change_that_the_encoding_cannot_hold_is_refused_until_the_record_is_converted(export, text):
    [record] = read(EXPORTS[export](subjects("Ménière")))
    change = {2: field(f"650 _0 $a{text}")}
    with pytest.raises(CannotHold, match=f"cannot hold '{text}'.*--to-utf8"):
        record.edited(change)
    assert label(record.to_utf8().edited(change)) == text


@pytest.mark.parametrize("export", ["mrc in NFD", "mrc in Latin-1", "mrc in UTF-8 that declares MARC-8"])
def test_new_text_in_an_ascii_record_is_written_as_its_neighbours_are(export):
    record = read(EXPORTS[export](subjects("Cats", "Ménière")))[0]
    assert record.edited({2: field("650 _0 $aÉtude")}).raw == read(EXPORTS[export](subjects("Étude")))[0].raw


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("M{acute}eni{grave}ere", "Ménière"),
        ("M{eacute}ni{E1}ere", "Ménière"),
        ("{Lstrok}{acute}od{acute}z {dollar}5 {lcub}acute{rcub} {sic}", "Łódź $5 {acute} {sic}"),
        ("ø and {uml}u", "ø and u\u0308"),
        ("{esc}(NmOSKWA{esc}(B &#x0E01;", "Москва ก"),
        ("Two\r\n  lines", "Two lines"),
    ],
)
def test_mnemonics_are_read(written, meant):
    assert label(read(mrk(subjects(written)))[0]) == meant


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "cp037"},
        {"encoding": "hex"},
        {"record_id": "999"},
        {"record_id": "001a"},
    ],
)
def test_a_wrong_option_names_its_flag(options):
    with pytest.raises(InvalidSetting, match="--" + next(iter(options)).replace("_", "-")):
        ReadOptions(**options)
