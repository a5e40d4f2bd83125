import csv
import gzip
import json
import subprocess
import sys

import pytest

from resolver.errors import InvalidInput, InvalidSetting
from tests.correct.conftest import Out, resolver
from tests.marc.exports import BOOK, LATIN1, LEGACY, book, composed, field, harvest, iso2709, marcxml, read

MERGED = "710 2_ $aRoyal College of Physicians,$0(DLC)no98020932$eauthor."
MENDED = "710 2_ $aRoyal College of Physicians,$0(DLC)n79129204$eauthor."
RIGHT = "650 _0 $aMedicine.$0(DLC)sh 85083064"
WRONG = "650 _0 $aHospitals.$0(DLC)sh85083064"
HOLDINGS = iso2709([[field("001 h1"), field("852 0_ $bmain")]], leader="00000nx  a2200000un 4500")


def headings(content):
    return [composed(each.fields()[2:]) for each in read(content)]


def test_a_run_gives_every_record_the_changed_ones_their_originals_and_a_list(correct, capsys):
    right, wrong = iso2709([book("b1", RIGHT)]), iso2709([book("b3", WRONG, "700 1_ $aNobody.")])
    before, after = (
        [field("001 b2"), field("245 10 $a=1+1 /$cme."), field(each)] for each in (MERGED, MENDED)
    )
    before, after, damaged = iso2709([before]), iso2709([after]), iso2709([book("b4", RIGHT)])[:-9]
    out = correct(right + HOLDINGS + before + wrong + damaged)

    assert out["records.mrc"] == right + HOLDINGS + after + wrong + damaged
    assert (out["changed.mrc"], out["originals.mrc"]) == (after, before)
    [row] = out.rows("changes.csv")
    assert list(row.values()) == ["b2", "'=1+1", "710", "identifier-superseded", MERGED, MENDED]
    assert [(each["work"], each["code"]) for each in out.lines("findings.jsonl")][:2] == [
        ("marc-control-number/b2", "identifier-superseded"),
        ("marc-control-number/b3", "label-mismatch"),
    ]
    [rejected] = out.lines("rejected.jsonl")
    assert (rejected["place"], rejected["original"].encode()) == ("record 5", damaged)
    summary = out.summary
    assert [summary[name] for name in ("read", "resolved", "changed", "rejected")] == [5, 3, 1, 1]
    assert summary["passedOver"] == {"holdings": 1}
    assert [summary["coverage"][name] for name in ("total", "checked", "unidentified")] == [4, 3, 1]
    assert "changed.mrc" in capsys.readouterr().out
    assert b"</html>" in out["report.html"]


def test_a_rejected_record_is_still_written_as_it_came(correct):
    content = iso2709([book("b1", MERGED, WRONG)])
    out = correct(content, "--on", "label-mismatch=reject")
    assert (out["records.mrc"], out["changed.mrc"], out.rows("changes.csv")) == (content, b"", [])
    assert out.lines("rejected.jsonl")[0]["reason"].startswith("label-mismatch")


def test_a_heading_that_cannot_be_decoded_is_not_skipped_in_silence(correct):
    content = iso2709([book("b1", "650 _0 $aCaf?.", MERGED), book("b2", "880 10 $6245-01$aCaf?", MERGED)])
    out = correct(content.replace(b"?", b"\xff"), "--encoding", "utf-8")
    [rejected] = out.lines("rejected.jsonl")
    assert rejected["work"].endswith("/b1")
    assert "its 650" in rejected["reason"]
    assert [row["record"] for row in out.rows("changes.csv")] == ["b2"]


def test_folders_archives_and_formats_are_gathered_into_one_file(correct, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/1.mrc.gz").write_bytes(gzip.compress(iso2709([book("b1", MERGED)])))
    (tmp_path / "in/2.xml").write_bytes(marcxml([book("b2", RIGHT)]))
    (tmp_path / "3.xml").write_bytes(marcxml([book("b3", MERGED)]))
    out = correct(tmp_path / "in", tmp_path / "3.xml")
    assert headings(out["records.mrc"]) == [[MENDED], [RIGHT], [MENDED]]
    assert headings(out["originals.mrc"]) == [[MERGED], [MERGED]]


@pytest.mark.parametrize("format", ["xml", "mrk", "json", "seq"])
def test_another_format_takes_letters_that_the_input_could_not(correct, format):
    content = iso2709(
        [book("b1", "500 __ $aDéjà vu à côté", "700 1_ $aLasco, Johannes,$d1499-1560")], LATIN1, LEGACY
    )
    out = correct(content, "--format", format, "--link", "--update-headings", "--identifier-style", "number")
    assert headings(out[f"records.{format}"]) == [
        ["500 __ $aDéjà vu à côté", "700 1_ $aŁaski, Jan,$d1499-1560.$0(DLC)n90000011"]
    ]
    assert headings(out[f"originals.{format}"]) == headings(content)


def test_to_utf8_converts_every_record_and_keeps_the_originals_of_changed_ones(correct):
    records = [book("b1", "500 __ $aDéjà vu à côté"), book("b2", "700 1_ $aLasco, Johannes,$d1499-1560")]
    flags = ("--link", "--update-headings", "--encoding", "latin-1")
    content = iso2709(records, LATIN1, LEGACY)
    refused = correct(content, *flags)
    assert refused["records.mrc"] == content
    assert "--to-utf8" in refused.lines("findings.jsonl")[0]["message"]
    out = correct(content, *flags, "--to-utf8")
    assert out["records.mrc"] == iso2709(records[:1], leader=BOOK) + out["changed.mrc"]
    assert "Łaski".encode() in out["changed.mrc"]
    assert out["originals.mrc"] == iso2709(records[1:], LATIN1, LEGACY)


def test_a_record_that_another_format_cannot_hold_is_kept_and_the_user_is_told(correct, capsys):
    out = correct(marcxml([book("b1", "505 0_ $a" + "x" * 10_000, MERGED), book("b2")]), "--format", "mrc")
    assert [each.number for each in read(out["records.mrc"])] == ["b2"]
    assert "x" * 10_000 in out.lines("rejected.jsonl")[0]["original"]
    assert "left out of records.mrc" in capsys.readouterr().err


def test_a_deletion_in_a_harvest_is_no_error(correct):
    content = harvest([book("b1", RIGHT)], deleted=["oai:x:9"])
    out = correct(content)
    assert (out["records.xml"], out.summary["rejected"]) == (content, 0)


def test_a_cataloguers_decisions_are_made_in_the_marc(correct, tmp_path):
    content = iso2709([book("b1", WRONG, "700 1_ $aGoad, Philip.")])
    rows = correct(content, "--link").rows("todo.csv")
    for row in rows:
        row["decision"], row["use"] = (
            "use",
            {"Hospitals": "sh85062285", "Goad, Philip.": "n00002585"}[row["label"]],
        )
    with (tmp_path / "todo.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    out = correct(
        content, "--decisions", tmp_path / "todo.csv", "--identifier-style", "number", "--agency", "UkLW"
    )
    [record] = read(out["changed.mrc"])
    assert composed(record.fields({"040", "650", "700"})) == [
        "040 __ $dUkLW",
        "650 _0 $aHospitals.$0(DLC)sh85062285",
        "700 1_ $aGoad, Philip.$0(DLC)n00002585",
    ]


def test_a_dry_run_writes_nothing(correct, capsys):
    assert not correct(iso2709([book("b1", MERGED)]), "--dry-run").path.exists()
    assert "1 of them changed" in capsys.readouterr().out


def test_works_are_refused_with_a_pointer_to_replay(correct, tmp_path):
    with pytest.raises(InvalidInput, match="resolver replay"):
        correct(json.dumps({"type": "Visible", "state": {}, "data": {}}).encode())
    assert not (tmp_path / "out-0").exists()


@pytest.mark.parametrize(
    "flags",
    [("--format", "csv"), ("--identifier-style", "urn"), ("--agency", "a b"), ("--link-main-headings",)],
)
def test_a_bad_setting_is_named(correct, flags):
    with pytest.raises(InvalidSetting, match=flags[0]):
        correct(iso2709([book("b1")]), *flags)


KILLED_AT_THIRD_CHUNK = """
import itertools, psutil
from resolver.cli.main import main
from resolver.runs.folder import Folder

def write(folder, processed, write=Folder.write, chunks=itertools.count(1)):
    write(folder, processed)
    if next(chunks) == 3:
        psutil.Process().kill()

Folder.write = write
main()
"""


def test_killed_and_resumed_it_gives_the_same_files(store, tmp_path):
    lines = (MERGED, WRONG, "650 _0 $aAliens.", RIGHT)
    source = tmp_path / "export.xml"
    source.write_bytes(marcxml([book(f"b{n}", lines[n % 4], "500 __ $a" + "x" * 9000) for n in range(480)]))
    whole, resumed = tmp_path / "whole", tmp_path / "resumed"
    arguments = [
        "correct",
        source,
        "--store",
        store,
        "--link",
        "--update-headings",
        "--format",
        "json",
        "--out",
    ]
    subprocess.run([sys.executable, "-c", KILLED_AT_THIRD_CHUNK, *map(str, arguments), resumed], check=False)
    assert (resumed / "records.json").stat().st_size
    assert not (resumed / "summary.json").exists()
    resolver(*arguments, resumed, "--resume", "--processes", 1)
    resolver(*arguments, whole, "--processes", 1)
    assert {each.name: each.read_bytes() for each in resumed.iterdir()} == {
        each.name: each.read_bytes() for each in whole.iterdir()
    }
    assert Out(whole).summary["changed"] == 240


def test_a_doubtful_reading_is_counted_for_every_record_and_not_only_the_first(correct):
    garbled = "650 _0 $aMénière's disease.$0sh85083516".encode().decode("latin-1")
    out = correct(iso2709([book(f"b{n}", garbled) for n in range(3)]))
    [warning] = out.summary["warnings"]
    assert warning.startswith("3 of the records")
    assert out["findings.jsonl"] == b""


def test_a_replay_of_the_same_records_has_the_same_findings_and_coverage(correct):
    content = iso2709(
        [
            book("b1", WRONG, "830 _0 $aPapers ;$v1.$0n79129204", "650 _4 $aWards.", "730 0_ $aBeowulf."),
            book("b2", "700 1_ $aTwain, Mark.$1http://id.loc.gov/rwo/agents/n90000012"),
        ]
    )
    runs = correct(content), correct(content, command="replay")
    first, second = (
        sorted((f["work"], f["tag"]) for f in out.lines("findings.jsonl") if f["severity"] == "warning")
        for out in runs
    )
    assert first == second
    assert [tag for _, tag in first] == ["650", "830", "700"]
    assert runs[0].summary["coverage"] == runs[1].summary["coverage"]


def test_the_summary_counts_refused_changes_and_dropped_fields_apart(correct, capsys):
    long = "650 _0 $aAliens$x" + "x" * 9985
    records = iso2709([book("b1", long), book("b2", "650 _0 $aAliens$xLaw.", "650 _0 $aNoncitizens$xLaw.")])
    summary = correct(records, "--link", "--update-headings").summary
    assert (summary["codes"], summary["notMade"]) == ({"heading-updated": 1}, {"heading-updated": 1})
    assert summary["fieldsDropped"] == 1
    printed = capsys.readouterr().out
    assert "1  fields dropped" in printed
    assert "Changes that could not be made" in printed


@pytest.mark.parametrize(
    "lines",
    [["650 _0 $aAliens$x" + "x" * 9985], [f"650 _0 $aHospitals.$8{number}" for number in range(2000)]],
    ids=["field", "record"],
)
def test_another_format_lifts_the_limits_of_iso_2709(correct, lines):
    out = correct(iso2709([book("b1", *lines)]), "--link", "--update-headings", "--format", "xml")
    assert (out.summary["notMade"], out.summary["fieldsChanged"]) == ({}, len(lines))
    [mended] = headings(out["records.xml"])
    assert [str(each) for each in mended] == [row["after"] for row in out.rows("changes.csv")]


def test_records_from_several_files_get_system_numbers_of_their_own(correct, tmp_path):
    (tmp_path / "in").mkdir()
    for name, export in enumerate((iso2709, marcxml, iso2709)):
        (tmp_path / f"in/{name}").write_bytes(export([book("b1", RIGHT), book("b2", MERGED)]))
    changed = read(correct(tmp_path / "in", "--format", "seq")["changed.seq"], record_id="SYS")
    assert [int(each.number) for each in changed] == [2, 4, 6]
