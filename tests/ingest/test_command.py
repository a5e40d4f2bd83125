"""`resolver ingest` as a process."""

import gzip
import os
import signal
import subprocess
import sys
from contextlib import suppress

import orjson
import psutil
import pytest

from benchmarks.ingest import measure
from tests.authorities.samples import BULK, TABLE

pytestmark = pytest.mark.slow


def command(*arguments):
    return [sys.executable, "-m", "resolver", "ingest", *map(str, arguments)]


def test_standard_input_is_loaded_and_its_skips_are_reported(cli, tmp_path):
    table = (TABLE + "ours-1,Café,,,,,,,\n").replace(",", ";").encode("cp1252")
    done = cli(
        "ingest", "-", "--encoding", "cp1252", "--store", tmp_path / "s.db", stdin=gzip.compress(table)
    )
    assert "3 loaded, 1 skipped\n  line 5 ('ours-1'): has no LC or MeSH identifier" in done.stdout
    found = orjson.loads(cli("lookup", "sh2008007279", "--store", tmp_path / "s.db").stdout)
    assert (found["status"], found["replacedBy"]) == ("deprecated", ["sh2006005259"])


def test_a_cut_file_exits_1_and_makes_no_store(cli, tmp_path):
    done = cli("ingest", "-", "--store", tmp_path / "s.db", stdin=BULK[:-9], status=1)
    assert "standard input: line 2: the file is cut short" in done.stderr
    assert not (tmp_path / "s.db").exists()


def test_every_real_file_loads_into_elasticsearch(cli, real_data, index_url):
    cli("ingest", real_data / "authorities", "--store", index_url)
    lines = cli("lookup", "n79007751", "n00000066-781", "Q000002", "sh85000000", "--store", index_url).stdout
    assert [(each["status"], each["label"]) for each in map(orjson.loads, lines.splitlines())] == [
        ("current", "New York (N.Y.)"),
        ("current", "Marienstatt (Germany)"),
        ("current", "abnormalities"),
        ("absent", None),
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_is_shown_progress(tmp_path):
    (tmp_path / "bulk").write_bytes(BULK)
    ours, theirs = os.openpty()
    arguments = command(tmp_path / "bulk", "--store", tmp_path / "s.db")
    with subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while more := terminal.read(4096):
                shown += more
    assert b"2 records read; updating the store" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_ingest_leaves_no_process_and_no_store(tmp_path, stop):
    arguments = command("-", "--processes", 2, "--store", tmp_path / "s.db")
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(BULK * 3000)  # More than a pipe holds, so it has begun to read.
        process.stdin.flush()
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.Signals[stop])
        # The processes share standard error, so it ends when the last of them does.
        assert b"Traceback" not in process.stderr.read()
    # Spawned processes come with a third, which tracks their resources.
    assert len(children) in (2, 3) and process.returncode != 0
    assert not (tmp_path / "s.db").exists()


def test_the_benchmark_measures_both_sides(tmp_path):
    result = measure(tmp_path, count=500, rounds=1)
    assert result.ratio > 0
    assert result.baseline.peak_megabytes > 0 and result.ingest.cpu_seconds > result.baseline.cpu_seconds
