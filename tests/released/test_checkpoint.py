"""The output folders that the release left, unfinished and finished."""

import json
import subprocess

import pytest

from tests.replay.backlog import contents, longer_than, numbered, saved, summary
from tests.servers.launch import wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def flags(released, tmp_path):
    store = tmp_path / "store.db"
    released("ingest", released.folder / "examples/authorities.csv", "--store", store)
    backlog = saved(tmp_path / "in.jsonl", numbered(2500))
    return ["replay", backlog, "--store", store, "--on", "unknown-identifier=demote"]


def test_a_killed_run_is_resumed_and_a_finished_one_is_opened(cli, released, flags, tmp_path):
    out, unbroken, finished = tmp_path / "out", tmp_path / "unbroken", tmp_path / "finished"
    slowly = released.command("-m", "resolver", *flags, "--out", out, "--rate", 600)
    with subprocess.Popen(slowly, env=released.env) as process:
        has_begun = longer_than(out / "works.jsonl", 600_000)
        wait_until(lambda: process.poll() is not None or has_begun(), "the release to begin")
        assert process.poll() is None
        process.kill()

    assert (
        "another policy"
        in cli(*flags, "--out", out, "--resume", "--map-type", "family=Agent", status=1).stderr
    )
    assert "An older resolver read the first" in cli(*flags, "--out", out, "--resume").stderr
    cli(*flags, "--out", unbroken)
    for name in ("works.jsonl", "findings.jsonl", "redirects.csv", "todo.csv"):
        assert contents(out)[name] == contents(unbroken)[name], name

    released(*flags, "--out", finished)
    before = contents(finished)
    old = json.loads(before["summary.json"])
    same = old.keys() - {"concepts", "redirects"}  # The release kept the minter's types distinct.
    assert {name: summary(out)[name] for name in same} == {name: old[name] for name in same}
    done = cli(*flags, "--out", finished, "--resume")
    assert "2,500  read" in done.stdout and "kept no record of its input" in done.stderr
    assert contents(finished) == before
