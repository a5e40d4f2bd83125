"""A run says what it covered, and never passes for more than it was."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from resolver.processes import start_method
from resolver.rules.resolve import Rules
from resolver.runs.folder import Folder
from tests.catalogue import subject, work
from tests.replay.backlog import contents, lines, longer_than, numbered, saved, summary
from tests.servers.launch import wait_until


@pytest.fixture
def backlog(tmp_path):
    return saved(tmp_path / "in.jsonl", numbered(8))


@pytest.fixture
def once_begun(monkeypatch):
    """Does something as the first chunk's results are written."""

    def arrange(action):
        write, actions = Folder.write, [action]

        def write_and_act(folder, processed):
            write(folder, processed)
            while actions:
                actions.pop()()

        monkeypatch.setattr(Folder, "write", write_and_act)

    return arrange


def test_the_summary_leads_with_coverage_and_the_command_that_would_check_the_rest(here, tmp_path, out):
    store, table = tmp_path / "small.db", [b"id,label,type", b"sh85083064,Medicine,Concept"]
    here("ingest", saved(tmp_path / "table.csv", table), "--store", store, "--processes", 1)
    headings = [
        ("lc-subjects:sh85083064", "Concept", "Medicine"),
        ("lc-subjects:sh85062258", "Concept", "Hospitals"),
        ("LC:n 81-39926", "Place", "Glasgow"),
        ("lc-names:n81039926", "Place", "Glasgow"),
        (None, "Concept", "Zebras"),
        ("viaf:1", "Person", "Someone"),
    ]
    works = [work(n, f"Title {n}", subjects=[subject(*each)]) for n, each in enumerate(headings)]
    backlog = saved(tmp_path / "in.jsonl", [json.dumps(each).encode() for each in works])
    printed = here("replay", backlog, "--store", store, "--out", out).stdout

    opening = [line.strip().partition(".")[0] for line in printed.splitlines()[:5]]
    assert opening == [
        "6  headings",
        "2  checked",
        "1  with no identifier",
        "1  in other vocabularies",
        "2  unchecked",
    ]
    assert "resolver ingest lcnaf --store " in printed and "Next, open" in printed
    assert (out / "unchecked.txt").read_bytes() == b"n81039926\n"
    written = summary(out)
    assert (written["inputs"], written["unidentified"], written["unchecked"]) == ([str(backlog)], 1, 2)
    assert written["authorities"]["sh"]["date"] <= written["startedAt"]
    assert "Title 1" not in (out / "findings.jsonl").read_text("utf-8")
    assert "Title 1" in (out / "report.html").read_text("utf-8")


def test_marc_is_counted_as_records_with_its_doubts_and_the_flags_that_settle_them(replay, tmp_path, out):
    def record(kind, own_number):
        return (
            f"=LDR  00000n{kind}m a2200000 a 4500\n=001  same\n=245  00$aMénière's disease\n"
            f"=650  \\0$aHospitals.$0(DLC)sh85062258\n=999  \\\\$c{own_number}\n\n"
        )

    export = tmp_path / "export.mrk"
    export.write_text("".join(map(record, "aaay", range(4))), "latin-1")
    done = replay(export)
    assert "MARC records\n         4  read" in done.stdout and "1  holdings records" in done.stdout
    assert "--record-id" in done.stderr and "--encoding" in done.stderr
    assert (summary(out)["format"], summary(out)["passedOver"]) == ("marc", {"holdings": 1})

    assert replay(export, "--overwrite", "--record-id", "999c", "--encoding", "latin-1").stderr == ""
    assert {each["work"].rpartition("/")[2] for each in lines(out / "findings.jsonl")} == {"0", "1", "2"}


def test_marc_fields_that_no_work_holds_are_reported_too(replay, tmp_path, out):
    export = tmp_path / "export.mrk"
    fields = ["=LDR  00000nam a2200000 a 4500", "=001  1", "=245  00$aWards", r"=751  \\$aX$0(DLC)sh85062258"]
    export.write_text("\n".join(fields), "utf-8")
    replay(export)
    [finding] = lines(out / "findings.jsonl")
    assert (finding["code"], finding["tag"]) == ("unknown-identifier", "751")
    assert (summary(out)["codes"], summary(out)["coverage"]["checked"]) == ({"unknown-identifier": 1}, 1)
    assert "Wards" in (out / "report.html").read_text("utf-8")


def test_a_finished_run_is_resumed_only_with_its_own_input_and_choices(cli, replay, backlog, tmp_path, out):
    replay(backlog)
    first = contents(out)
    again = replay(backlog, "--resume")
    assert "8  read" in again.stdout and "already finished" in again.stderr
    for name, *arguments in [
        ("input", saved(tmp_path / "other.jsonl", numbered(3))),
        ("policy", backlog, "--link"),
        ("--encoding", backlog, "--encoding", "cp1251"),
        ("--record-id", backlog, "--record-id", "999c"),
        ("--minter-types", backlog, "--minter-types", "distinct"),
    ]:
        assert f"another {name}." in replay(*arguments, "--resume", status=1).stderr
    assert contents(out) == first


def test_a_pipe_is_never_taken_for_a_finished_runs_input(replay, backlog, monkeypatch):
    with backlog.open(encoding="utf-8") as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        replay("-")
        assert "no telling" in replay("-", "--resume", status=1).stderr


def test_an_empty_input_is_a_warning(replay, tmp_path, out):
    assert "No Works were read" in replay(saved(tmp_path / "in.jsonl", [])).stderr
    assert "nothing was checked" in summary(out)["warnings"][0]


def test_an_input_that_shrinks_fails_the_run(replay, once_begun, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(80, "x" * 100_000))
    once_begun(lambda: os.truncate(backlog, 1000))
    said = replay(backlog, status=1).stderr
    assert "in.jsonl: the file went from 8," in said and "--overwrite" in said
    assert not (out / "summary.json").exists()


@pytest.mark.slow
def test_a_store_that_changes_is_a_warning(cli, replay, once_begun, example_store, tmp_path, out):
    store = shutil.copy(example_store, tmp_path / "store.db")
    table = saved(tmp_path / "table.csv", [b"id,label", b"sh85062258,Hospitals"])
    once_begun(lambda: cli("ingest", table, "--store", store, "--partial"))
    backlog = saved(tmp_path / "in.jsonl", numbered(80, "x" * 100_000))
    done = replay(backlog, "--store", store)
    assert "The store changed during the run" in done.stderr
    assert len(summary(out)["generations"]) == 2
    assert "not as it was for that run" in replay(backlog, "--resume").stderr


@pytest.mark.skipif(start_method() != "fork", reason="a spawned process would not have the fault")
def test_a_fault_in_the_rules_is_said_loudly(replay, backlog, monkeypatch):
    monkeypatch.setattr(Rules, "resolve", lambda *_: 1 / 0)
    done = replay(backlog)
    assert "THE RESOLVER FAILED on 8 of the Works" in done.stderr and "THE RESOLVER FAILED" in done.stdout


@pytest.mark.parametrize("address", ["http://search:9200/works", "https:/search", "me:secret@search:9200/w"])
def test_an_address_is_not_taken_for_a_folder(replay, backlog, tmp_path, monkeypatch, address):
    monkeypatch.chdir(tmp_path)
    said = replay(backlog, "--out", address, status=1).stderr
    assert "--to-index" in said and "secret" not in said
    assert list(tmp_path.iterdir()) == [backlog]


def test_decisions_in_the_runs_own_todo_csv_are_applied_and_kept(replay, backlog, out):
    replay(backlog)
    todo = out / "todo.csv"
    assert "holds no decisions" in replay(backlog, "--decisions", todo, "--dry-run").stderr
    rows = list(csv.DictReader(todo.read_text("utf-8-sig").splitlines()))
    with todo.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, [*rows[0]])
        writer.writeheader()
        writer.writerows(row | {"decision": "demote"} for row in rows if "sh85062258" in row.values())
    marked = todo.read_bytes()

    assert "another --decisions" in replay(backlog, "--decisions", todo, "--resume", status=1).stderr
    replay(backlog, "--decisions", todo, "--overwrite")
    assert b"sh85062258" not in (out / "works.jsonl").read_bytes()
    assert "override-applied" in {each["code"] for each in lines(out / "findings.jsonl")}
    assert (summary(out)["decisions"], (out / "decisions-1.csv").read_bytes()) == (1, marked)
    assert "already finished" in replay(backlog, "--decisions", todo, "--resume").stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and a limit on the size of files")
def test_a_full_disk_and_ctrl_c_name_the_place_and_say_how_to_resume(replay, example_store, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(600, "x" * 10_000))
    replay(backlog, "--out", tmp_path / "unbroken")
    flags = [*map(str, ["replay", backlog, "--store", example_store, "--out", out, "--processes", 1])]

    limited = (
        "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2_500_000,) * 2); import resolver.cli.main as m"
    )
    command = [sys.executable, "-c", f"{limited}; m.main()", *flags]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"RESOLVER_START_METHOD": "fork"})
    [line] = done.stderr.decode().splitlines()
    assert done.returncode == 1 and f"{out}: File too large" in line
    assert f"Works of {backlog}" in line and line.endswith("with --resume")

    command = [sys.executable, "-m", "resolver", *flags, "--resume", "--rate", "100"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        has_gone_on = longer_than(out / "works.jsonl", 2_500_000)
        wait_until(lambda: process.poll() is not None or has_gone_on(), "the run to go on")
        os.killpg(process.pid, signal.SIGINT)
        [line] = process.stderr.read().decode().splitlines()
    assert process.returncode == 130 and "interrupted" in line and line.endswith("with --resume.")

    replay(backlog, "--resume")
    assert contents(out) == contents(tmp_path / "unbroken")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs signals")
def test_ctrl_c_ends_a_run_that_is_waiting_for_its_pipe(example_store, tmp_path, out):
    backlog = saved(tmp_path / "in.jsonl", numbered(600, "x" * 10_000))
    command = [sys.executable, "-m", "resolver", "replay", "-", "--store", example_store, "--out", out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(backlog.read_bytes())
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        [line] = process.stderr.read().decode().splitlines()
    assert "interrupted" in line and "Works of standard input" in line
    assert not (out / "summary.json").exists()
