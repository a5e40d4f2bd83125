"""No run destroys a file that someone else wrote or changed."""

import json
import sqlite3
from contextlib import closing

import pytest

from resolver.errors import InvalidInput, InvalidSetting
from tests.correct.conftest import resolver
from tests.replay.backlog import contents
from tests.runs.conftest import export

FLAGS = pytest.mark.parametrize("flags", [(), ("--overwrite",), ("--resume",)])


def fill_in(out):
    filled = (out / "todo.csv").read_bytes().replace(b",,,", b",demote,,", 1)
    assert b"demote" in filled
    (out / "todo.csv").write_bytes(filled)
    return filled


def test_a_filled_in_to_do_list_is_kept_each_time_and_an_untouched_one_is_not(run, out, capsys):
    run()
    run("--overwrite")
    first = contents(out)
    assert "decisions-1.csv" not in first
    filled = fill_in(out)
    run("--overwrite")
    assert f"kept as {out / 'decisions-1.csv'}" in capsys.readouterr().err
    (out / "todo.csv").write_text("Asked Ann about row 2", encoding="utf-16")
    run("--overwrite")
    notes = "Asked Ann about row 2".encode("utf-16")
    assert contents(out) == first | {"decisions-1.csv": filled, "decisions-2.csv": notes}


@pytest.mark.parametrize("flag", ["--resume", "--overwrite"])
def test_a_to_do_list_that_is_filled_in_before_the_run_has_finished_is_kept(run, out, flag):
    run(stop_in="finish")
    filled = fill_in(out)
    assert run(flag)["decisions-1.csv"] == filled
    assert len([name for name in contents(out) if name[-5].isdigit()]) == 1


def test_a_file_that_is_saved_into_the_folder_during_a_run_is_kept(run, out):
    run(stop_in="save")
    (out / "report.html").write_bytes(b"Mine")
    assert run("--resume")["report-kept-1.html"] == b"Mine"


@pytest.mark.parametrize("stop_in", [None, "save"])
def test_an_output_that_someone_has_edited_is_kept(run, out, stop_in):
    edited = run(stop_in=stop_in)[run.main_file].replace(b"Hospitals", b"Hospices.")
    (out / run.main_file).write_bytes(edited)
    if stop_in:
        with pytest.raises(InvalidInput, match="has changed since the run stopped"):
            run("--resume")
    assert run("--overwrite")[run.main_file.replace(".", "-kept-1.")] == edited


@FLAGS
@pytest.mark.parametrize("name", [None, "todo.csv", "summary.json", ".numbers"])
def test_a_users_own_file_is_not_taken_for_an_earlier_run(run, out, name, flags):
    name = name or run.main_file
    (out / name).write_bytes(b'{"files": ["notes.txt"]}')
    (out / "notes.txt").touch()
    before = contents(out)
    with pytest.raises(InvalidSetting, match=f"holds {name}, which") as refusal:
        run(*flags)
    assert "earlier run" not in str(refusal.value) and contents(out) == before


@FLAGS
def test_a_users_own_database_is_not_taken_for_a_checkpoint(run, out, flags):
    with closing(sqlite3.connect(out / "checkpoint.db")) as database:
        database.executescript("CREATE TABLE loans (id); INSERT INTO loans VALUES (1)")
    before = contents(out)
    with pytest.raises(InvalidInput, match="some other database"):
        run(*flags)
    assert contents(out) == before


def test_only_the_earlier_runs_own_files_are_replaced(store, out, tmp_path):
    (tmp_path / "in.mrc").write_bytes(export())
    flags = (tmp_path / "in.mrc", "--store", store, "--out", out, "--processes", 1, "--overwrite")
    resolver("replay", *flags)
    summary = json.loads((out / "summary.json").read_bytes())
    summary["checksums"]["../in.mrc"] = 0
    (out / "summary.json").write_text(json.dumps(summary))
    (out / "originals.mrc").write_bytes(b"Mine")
    before = contents(out)
    with pytest.raises(InvalidSetting, match=r"holds originals\.mrc, which"):
        resolver("correct", *flags)
    assert contents(out) == before
    resolver("correct", *flags, "--format", "xml")
    assert before.keys() - contents(out).keys() == {"works.jsonl", "redirects.csv"}
    assert (contents(out)["originals.mrc"], (tmp_path / "in.mrc").read_bytes()) == (b"Mine", export())
