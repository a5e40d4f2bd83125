"""Seeded properties that hold for every serialisation in every encoding."""

import io
import random
import shutil
import subprocess
import warnings

import pymarc
import pytest
from msgspec.structs import replace

from resolver.marc import FORMATS, Field, Kind, from_pymarc
from resolver.marc.formats import text
from tests.marc.exports import EXPORTS, book, composed, field, read, without_lengths, written

WORDS = [
    "Ménière's",
    "Müller,",
    "Behçet",
    "España",
    "Émile",
    "R&D",
    "<1990- >",
    '"so"',
    "US$5",
    "a;b",
    "1868-",
]


def some_words(chance):
    return " ".join(chance.choices(WORDS, k=chance.randint(1, 3)))


def some_field(chance, tag):
    subfields = tuple((chance.choice("abx0"), some_words(chance)) for _ in range(chance.randint(1, 4)))
    return Field(tag, chance.choice([" 0", "1 ", "17"]), subfields)


def some_records(chance, count=6):
    tags = ["100", "500", "650", "650", "700", "999"]
    return [
        [field(f"001 b{number}"), field("008 750101s1975    nyu  "), field("020 __ $aMössbauer, Ménière")]
        + [some_field(chance, tag) for tag in sorted(chance.sample(tags, chance.randint(1, 5)))]
        for number in range(count)
    ]


def some_edit(chance, fields):
    """The changes, the added fields, and what the fields should then be."""
    changes, added = {}, []
    for position in chance.sample(range(3, len(fields)), chance.randint(0, min(2, len(fields) - 3))):
        subfields = list(fields[position].subfields)
        at = chance.randrange(len(subfields))
        subfields[at : at + chance.randint(0, 1)] = [("0", some_words(chance))]
        changed = Field(
            fields[position].tag, chance.choice([fields[position].indicators, "2 "]), tuple(subfields)
        )
        changes[position] = chance.choice([changed, changed, None])
    wanted = [each for at, old in enumerate(fields) if (each := changes.get(at, old))]
    if chance.random() < 0.5:
        added = [field("005 20261224120000.0"), some_field(chance, "040")]
        wanted = sorted(wanted + added, key=lambda each: each.tag)
    return changes, added, wanted


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_and_comes_back_as_the_same_bytes(export, monkeypatch):
    records = some_records(random.Random(export))
    content = EXPORTS[export](records)
    for size in (1 << 20, 97):  # Wherever the file is cut.
        monkeypatch.setattr(text, "SPAN", size)
        found = read(content)
        assert [composed(each.fields()) for each in found] == list(map(composed, records))
        assert [(each.format, each.kind, each.number, each.ordinal) for each in found] == [
            (export.split()[0].strip(","), Kind.BIBLIOGRAPHIC, f"b{number}", number + 1)
            for number in range(6)
        ]
        assert written([content]) == content


@pytest.mark.parametrize("export", EXPORTS)
def test_an_edit_gives_the_intended_fields_and_leaves_the_others_bytes(export):
    chance = random.Random(export)
    records = some_records(chance, 25)
    edits = [some_edit(chance, fields) for fields in records]
    content = EXPORTS[export](records)
    output = written([content], lambda record: record.edited(*edits[record.ordinal - 1][:2]))
    for before, after, (changes, _, wanted) in zip(read(content), read(output), edits, strict=True):
        assert composed(after.fields()) == composed(wanted)
        assert (after.encoding, after.before, after.leader[5:12]) == (
            before.encoding,
            before.before,
            before.leader[5:12],
        )
        assert {each for at, each in enumerate(before.contents) if at not in changes} <= set(after.contents)


@pytest.mark.parametrize("export", EXPORTS)
def test_an_edit_gives_the_bytes_that_the_system_would_have_exported(export):
    """So the other subfields keep their bytes, and new text has the file's encoding, form and layout."""
    records = [book(n, "650 _0 $aMénière's disease.$0old$xÉtude", "700 1_ $aMüller") for n in "12"]
    wanted = [book(n, "650 _0 $aMénière's disease.$0Behçet$xÉtude$2fast") for n in "12"]
    output = written([EXPORTS[export](records)], lambda record: record.edited({2: wanted[0][2], 3: None}))
    expected = EXPORTS[export](wanted)
    assert output.replace(b'"', b"'") == expected.replace(b'"', b"'")


def test_a_subfield_that_stays_is_not_written_anew():
    content = EXPORTS["mrc in MARC-8"]([book("1", "650 _0 $aM&#x00FC;ller$xété")]).replace(
        b"\x1fx", b"\x1f\x1fx"
    )
    [record] = read(content)
    subject = record.field(2)
    edited = record.edited({2: replace(subject, subfields=(*subject.subfields, ("0", "id")))})
    assert without_lengths(edited.raw) == without_lengths(content).replace(b"\x1e\x1d", b"\x1f0id\x1e\x1d")


@pytest.mark.parametrize("export", EXPORTS)
def test_an_edit_that_changes_nothing_gives_the_record_itself(export):
    for record in read(EXPORTS[export](some_records(random.Random(export)))):
        assert record.edited(dict(enumerate(record.fields()))) is record


@pytest.mark.parametrize("export", EXPORTS)
def test_any_export_converts_to_utf8_once_and_for_all(export):
    records = some_records(random.Random(export))
    output = written([EXPORTS[export](records)], lambda record: record.to_utf8(), to_utf8=True)
    assert "{acute}" not in output.decode("utf-8")
    found = read(output)
    assert [composed(each.fields()) for each in found] == list(map(composed, records))
    assert all(each.to_utf8() is each and each.leader[9] == "a" for each in found)


def everything(format):
    chance = random.Random(format)
    records = {export: some_records(chance, 2) for export in EXPORTS}
    contents = [EXPORTS[export](each) for export, each in records.items()]
    output = written(contents, lambda record: record.to_utf8(), format=format, to_utf8=True)
    return output, [composed(fields) for each in records.values() for fields in each]


@pytest.mark.parametrize("format", FORMATS)
def test_every_export_can_be_written_into_one_file_of_any_format(format):
    output, wanted = everything(format)
    assert [composed(each.fields()) for each in read(output)] == wanted


@pytest.mark.parametrize(
    ("format", "reader"),
    [
        ("mrc", lambda output: pymarc.MARCReader(output)),
        ("xml", lambda output: pymarc.parse_xml_to_array(io.BytesIO(output), strict=True)),
        ("json", lambda output: pymarc.JSONReader(output.decode())),
    ],
)
def test_pymarc_reads_what_we_write(format, reader, caplog):
    output, wanted = everything(format)
    with warnings.catch_warnings(action="error"):
        assert [composed(map(from_pymarc, each.fields)) for each in reader(output)] == wanted
    assert not caplog.records


def yaz(folder, content, *flags):
    if not shutil.which("yaz-marcdump"):
        pytest.skip("needs yaz-marcdump, from the package yaz")
    (folder / "in").write_bytes(content)
    done = subprocess.run(["yaz-marcdump", *flags, folder / "in"], capture_output=True, check=True)
    assert (done.stderr, b"<!--" in done.stdout) == (b"", False)
    return done.stdout


@pytest.mark.parametrize(("format", "name"), [("mrc", "marc"), ("xml", "marcxml")])
def test_yaz_reads_what_we_write(tmp_path, format, name):
    output, wanted = everything(format)
    assert [
        composed(each.fields()) for each in read(yaz(tmp_path, output, "-i", name, "-o", "marcxml"))
    ] == wanted


SCRIPTS = [
    "Чайковский, Пётр Ильич",
    "Ґ ї Ђ",
    "Αθηνα",
    "שלום",
    "محمد پ",
    "北京 大學",
    "H₂O x²",
    "Łódź Nguyễn Phở",
    "i︠a︡ ß €",
]


def test_marc8_in_other_scripts_agrees_with_yaz_in_both_directions(tmp_path):
    notes = [field(f"500 __ $a{each}$bend") for each in SCRIPTS]
    wanted = composed(book("1") + notes)
    [record] = read(EXPORTS["mrc in MARC-8"]([book("1")]))
    ours = record.edited({}, notes)
    assert composed(ours.fields()) == wanted
    [back] = read(yaz(tmp_path, ours.raw, "-f", "marc8", "-t", "utf8", "-o", "marcxml"))
    assert composed(back.fields()) == [each.replace("i︠a︡", "i͡a") for each in wanted]
    [theirs] = read(
        yaz(tmp_path, ours.to_utf8().raw, "-f", "utf8", "-t", "marc8", "-l", "9=32", "-o", "marc")
    )
    # yaz drops the Latin letters that it would have to take apart.
    assert [each for each in composed(theirs.fields()) if "Łód" not in each] == [
        each for each in wanted if "Łód" not in each
    ]
