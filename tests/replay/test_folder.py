"""Replay from files to a folder, through the real command."""

import base64
import csv
import gzip
import json
import shutil
import sqlite3

import pytest

from tests.catalogue import subject, work
from tests.replay.backlog import (
    contents,
    killed_midway,
    lines,
    longer_than,
    numbered,
    numbers,
    saved,
    summary,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def replay(cli, example_store, out):
    return lambda *arguments, **more: cli(
        "replay", "--store", example_store, "--out", out, *arguments, **more
    )


def test_many_chunks_come_out_in_order_and_alike_on_any_number_of_processes(replay, tmp_path, out):
    documents = numbered(5000)
    backlog = saved(tmp_path / "in.jsonl", documents)
    printed = replay(backlog, "--processes", 3).stdout
    assert numbers(out / "works.jsonl") == list(range(5000))
    assert (out / "works.jsonl").read_bytes().splitlines()[1::2] == documents[1::2]
    wanted = {"read": 5000, "resolved": 5000, "changed": 2500, "rejected": 0, "unchecked": 0}
    assert wanted.items() <= summary(out).items()
    assert summary(out)["codes"] == {
        "constituent-identified": 2500,
        "scheme-corrected": 1250,
        "type-corrected": 1250,
        "unknown-identifier": 1250,
    }
    assert "1,250  unknown-identifier" in printed
    first = contents(out)
    assert set(first) == {
        *("works.jsonl", "rejected.jsonl", "findings.jsonl"),
        *("summary.json", "report.html", "todo.csv", "redirects.csv", "unchecked.txt"),
    }
    replay(backlog, "--processes", 2, "--overwrite", env={"RESOLVER_START_METHOD": "spawn"})
    assert contents(out) == first


def test_a_work_too_large_for_shared_memory_still_comes_through(replay, tmp_path, out):
    replay(saved(tmp_path / "in.jsonl", numbered(2, title="x" * 9_000_000)))
    assert (numbers(out / "works.jsonl"), summary(out)["changed"]) == ([0, 1], 1)


def test_bad_lines_are_rejected_with_their_bytes_and_place_and_can_be_replayed(
    cli, replay, example_store, out, tmp_path
):
    bad = [b"{not json", b'{"title": "caf\xe9"}', b'{"hello": 1}']
    good = numbered(4)
    replay(
        "-",
        stdin=gzip.compress(b"\n".join([good[1], *bad, good[3]])),
        env={"RESOLVER_ON": "unknown-identifier=reject"},
    )
    rejected = lines(out / "rejected.jsonl")
    originals = [
        each.get("original", "").encode() or base64.b64decode(each["originalBase64"]) for each in rejected
    ]
    assert originals == [*bad, good[3]]
    assert [each["place"] for each in rejected] == ["line 2", "line 3", "line 4", "line 5"]
    assert [each["reason"].split(":")[0] for each in rejected] == ["invalid-work"] * 3 + [
        "unknown-identifier"
    ]

    cli("replay", out / "rejected.jsonl", "--store", example_store, "--out", tmp_path / "again")
    assert (tmp_path / "again/works.jsonl").read_bytes() == good[3] + b"\n"
    assert summary(tmp_path / "again")["rejected"] == 3


def test_the_summary_and_redirects_say_what_the_minter_will_see(replay, tmp_path, out):
    headings = [
        ("lc-subjects:n81039926", "Place", "Glasgow"),
        ("lc-names:n81039926", "Organisation", "Glasgow"),
        ("lc-names:n81039926", "Place", "Glasgow"),
        ("lc-subjects:sh85083080", "Concept", "Medicine - History"),
        (None, "Concept", "History"),
        ("lc:=1+1", "Concept", "Sums"),
    ]
    replay(
        saved(
            tmp_path / "in.jsonl", [json.dumps(work(subjects=[subject(*each)])).encode() for each in headings]
        )
    )
    assert summary(out)["concepts"] == {"before": 7, "after": 6}
    assert sorted(map(",".join, csv.reader((out / "redirects.csv").read_text().splitlines()[1:]))) == [
        "label-derived,history,Concept,lc-subjects,sh99005024,Concept,no",
        "label-derived,medicine,Concept,lc-subjects,sh85083064,Concept,yes",
        "lc,'=1+1,Concept,label-derived,sums,Concept,yes",
        "lc-names,n81039926,Organisation,lc-names,n81039926,Place,yes",
        "lc-subjects,n81039926,Place,lc-names,n81039926,Place,yes",
    ]


def test_a_replay_killed_twice_and_resumed_gives_the_files_of_an_unbroken_one(
    cli, replay, example_store, tmp_path, out
):
    documents = numbered(20_000)
    documents[7::1000] = [b"broken"] * 20
    backlog = saved(tmp_path / "in.jsonl", documents)
    cli("replay", backlog, "--store", example_store, "--out", tmp_path / "unbroken")

    slowly = [backlog, "--store", example_store, "--out", out, "--rate", 3000]
    killed_midway(slowly, longer_than(out / "works.jsonl", 3_000_000))
    assert "--resume" in replay(backlog, status=1).stderr
    assert "another policy" in replay(backlog, "--resume", "--on", "label-mismatch=demote", status=1).stderr
    assert (
        "another input" in replay(saved(tmp_path / "other.jsonl", documents[:9]), "--resume", status=1).stderr
    )
    killed_midway([*slowly, "--resume"], longer_than(out / "works.jsonl", 7_000_000))
    replay(backlog, "--resume")
    assert contents(out) == contents(tmp_path / "unbroken")
    assert "20,000  read" in replay(backlog, "--resume").stdout


def test_a_second_replay_is_kept_out_of_a_folder_in_use(replay, example_store, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(400))

    def refused():
        return (
            longer_than(out / "works.jsonl", 0)()
            and "another replay" in replay(backlog, "--resume", status=1).stderr
        )

    killed_midway([backlog, "--store", example_store, "--out", out, "--rate", 5], refused)
    (out / "works.jsonl").write_bytes(b"")
    shutil.copy(out / "checkpoint.db", tmp_path / "kept.db")
    with sqlite3.connect(out / "checkpoint.db") as database:
        database.execute("PRAGMA user_version = 3")
    database.close()
    assert "newer resolver" in replay(backlog, "--resume", status=1).stderr
    assert (out / "checkpoint.db").exists()


def test_an_earlier_run_is_never_overwritten_unasked(replay, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(4))
    replay(backlog)
    first = contents(out)
    assert "--overwrite" in replay(backlog, status=1).stderr
    assert "its own input" in replay(out / "works.jsonl", "--overwrite", status=1).stderr
    assert "missing.jsonl" in replay(tmp_path / "missing.jsonl", "--overwrite", status=1).stderr
    assert "4  read" in replay(backlog, "--dry-run").stdout
    assert contents(out) == first


def test_a_dry_run_or_a_failed_start_leaves_nothing(cli, replay, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(4))
    assert "2 of them changed" in replay(backlog, "--dry-run").stdout
    assert "none.db" in cli("replay", backlog, "--store", tmp_path / "none.db", "--out", out, status=1).stderr
    assert not out.exists()


def test_a_cut_file_fails_the_run_and_has_no_summary(replay, tmp_path, out):
    packed = gzip.compress(b"\n".join(numbered(8000)))
    (tmp_path / "in.gz").write_bytes(packed[: len(packed) * 3 // 4])
    assert "in.gz" in replay(tmp_path / "in.gz", status=1).stderr
    assert not (out / "summary.json").exists()


def test_only_works_that_mention_the_identifiers_are_replayed(replay, tmp_path, out):
    (tmp_path / "ids.txt").write_text("Q000188\r\n\r\n", encoding="utf-16")
    backlog = saved(tmp_path / "in.jsonl", numbered(8))
    replay(backlog, "--mentioning", "n 81-39926", "--mentioning-file", tmp_path / "ids.txt")
    assert (numbers(out / "works.jsonl"), summary(out)["skipped"]) == ([0, 2, 4, 6], 4)
    assert "Glasgow" in replay(backlog, "--mentioning", "Glasgow", status=1).stderr


def test_only_works_touched_by_the_last_load_are_replayed(cli, example_store, tmp_path, out):
    store = shutil.copy(example_store, tmp_path / "store.db")
    update = saved(
        tmp_path / "update.csv",
        [
            b"id,label,type,usage",
            b"sh85062258,Hospitals,Concept,heading",
            b"sh99001366,Early works to 1800,Concept,subdivision",
        ],
    )
    cli("ingest", update, "--store", store, "--partial")
    compound = work(
        9, subjects=[subject("lc-subjects:sh2010105253", "Concept", "Pathology - Early works to 1800")]
    )
    backlog = saved(tmp_path / "in.jsonl", [*numbered(8), json.dumps(compound).encode()])
    cli("replay", backlog, "--store", store, "--out", out, "--changed")
    assert numbers(out / "works.jsonl") == [3, 7, 9]
