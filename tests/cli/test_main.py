import json
import re
import sys
from importlib.metadata import version

import pytest

from resolver.cli.main import COMMANDS, main


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["resolver", *words])
        monkeypatch.setenv("COLUMNS", "120")
        with pytest.raises(SystemExit) as exited:
            main()
        assert not exited.value.code
        return capsys.readouterr().out

    return run


def test_the_version_is_the_packages_whatever_the_environment_says(run, monkeypatch):
    monkeypatch.setenv("RESOLVER_VERSION", "7")
    assert run("--version") == f"resolver {version('authoritative-id-resolver')}\n"
    assert "Usage" in run("lookup", "--help")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_opens_with_an_example_and_shows_no_python_type(run, command):
    text = run(command, "--help")
    opening = text.partition("Usage")[2].partition("\n")[2].partition("─")[0]
    assert f"resolver {command}" in opening
    assert not re.search(r"<[a-z]+[\[> ]", text)


def test_the_demo_mends_its_records_and_keeps_out_of_a_used_folder(cli, tmp_path):
    cli("demo", tmp_path)
    summary = json.loads((tmp_path / "mended/summary.json").read_bytes())
    assert {"heading-linked", "heading-updated", "label-mismatch", "link-suggested"} <= set(summary["codes"])
    assert "$aNoncitizens$xHistory." in (tmp_path / "mended/records.mrk").read_text(encoding="utf-8")
    assert "is not empty" in cli("demo", tmp_path, status=1).stderr
