"""A run goes on only with the input and the decisions that it began with."""

import gzip
import os

import pytest

from resolver.errors import InvalidInput, InvalidSetting
from tests.replay.backlog import contents
from tests.runs.conftest import export


def test_a_pipe_must_hold_what_it_held(run, out):
    whole = export(400)
    unbroken = contents(run(piped=whole).path)
    run("--overwrite", piped=whole, stop_in="save")
    for other in (whole.replace(b"c7\x1e", b"d7\x1e"), export(3)):
        with pytest.raises(InvalidInput, match=r"standard input: .* another input"):
            run("--resume", piped=other)
    run("--resume", piped=gzip.compress(whole, 1))
    assert contents(out) == unbroken


def test_a_file_of_the_same_name_size_and_time_must_hold_what_it_held(run, tmp_path):
    def save(content):
        (tmp_path / "in.mrc").write_bytes(content)
        os.utime(tmp_path / "in.mrc", (0, 0))
        return tmp_path / "in.mrc"

    run(source=save(export(last="b1")), stop_in="save")
    with pytest.raises(InvalidInput, match="another input"):
        run("--resume", source=save(export(last="b2")))


def decisions(path, *rows):
    path.write_text("\n".join(["scheme,value,label,decision,use", *rows, ""]))
    return "--decisions", path


USE, DEMOTE = "lc-subjects,sh85083064,Hospitals,use,sh85062285", "lc-subjects,sh 85083064,hospitals.,demote,"
OTHER = "lc-names,no98020932,Royal College of Physicians,use,n00002585"


def test_every_file_of_decisions_applies_and_a_later_one_outranks_an_earlier(run, tmp_path, capsys):
    first, second = decisions(tmp_path / "a.csv", USE, OTHER), decisions(tmp_path / "b b.csv", DEMOTE)
    for flags, is_used in (
        ((*first, *second), False),
        ((*second, *first), True),
        ((*first, *second, *first), True),
    ):
        out = run("--overwrite", *flags)
        assert (b"sh85062285" in out[run.main_file]) == is_used
        assert out.summary["decisions"] == 2
        assert "sh85083064" not in [each["value"] for each in out.summary["unappliedDecisions"]]
        assert f"{flags[-1]} outranks 1 of the decisions" in capsys.readouterr().err


def test_the_variable_names_files_as_a_search_path_does(run, tmp_path, monkeypatch):
    files = decisions(tmp_path / "a a.csv", USE)[1], decisions(tmp_path / "b.csv", OTHER)[1]
    monkeypatch.setenv("RESOLVER_DECISIONS", os.pathsep.join(map(str, files)))
    assert run().summary["decisions"] == 2


def test_a_change_to_any_file_of_decisions_stops_a_resume(run, tmp_path):
    def flags(first=(USE, OTHER), second=(DEMOTE,)):
        return *decisions(tmp_path / "a.csv", *first), *decisions(tmp_path / "b.csv", *second)

    run(*flags(), stop_in="save")
    for change in ({"first": [USE]}, {"first": [OTHER]}, {"second": [USE]}):
        with pytest.raises(InvalidSetting, match="another --decisions"):
            run("--resume", *flags(**change))
    assert run("--resume", *flags()).summary["read"] == 1


def test_a_to_do_list_that_was_filled_in_again_is_not_taken_for_the_kept_one(run, out, tmp_path):
    source = tmp_path / "in.mrc"
    source.write_bytes(export())
    run(source=source)
    run("--overwrite", *decisions(out / "todo.csv", USE), source=source, stop_in="save")
    run("--resume", "--decisions", out / "todo.csv", source=source)
    with pytest.raises(InvalidSetting, match="another --decisions"):
        run("--resume", *decisions(out / "todo.csv", DEMOTE), source=source)
