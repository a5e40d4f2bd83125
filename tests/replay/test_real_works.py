from functools import cache

import pytest

from tests.replay.backlog import lines, summary

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def replay(here, real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    here("ingest", real_data / "vocabularies", "--store", folder / "store.db")

    @cache
    def run(name):
        here("replay", real_data / name, "--store", folder / "store.db", "--out", folder / name)
        return folder / name

    return run


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("source.jsonl", 7),
        ("merged-c4zj63fx.json", 1),
        ("snapshot.jsonl", 46),
        ("api-results.json", 25),
        ("image-zswkgyan.json", 1),
    ],
)
def test_wellcomes_works_replay_unchanged(replay, name, count):
    out = replay(f"works/{name}")
    assert {"read": count, "resolved": count, "changed": 0}.items() <= summary(out).items()
    assert {each["action"] for each in lines(out / "findings.jsonl")} <= {"reported"}


def test_the_planted_errors_are_reported(replay):
    def reported(name):
        return {(each["label"].lower(), each["code"]) for each in lines(replay(name) / "findings.jsonl")}

    assert reported("works/merged-with-planted-errors.jsonl") >= {
        ("wrong label", "label-mismatch"),
        ("lcsh with wrong identifier", "malformed-identifier"),
        ("lc-names with mesh identifier", "scheme-corrected"),
    }
    assert ("wrong label", "label-mismatch") in reported("works/snapshot-with-planted-errors.jsonl")


def test_every_marc_record_replays(replay):
    out = replay("marc")
    assert {"read": 8450, "resolved": 8450}.items() <= summary(out).items()
    assert b'"id":"lc"' not in (out / "works.jsonl").read_bytes()
    assert all(each["tag"].isdigit() for each in lines(out / "findings.jsonl"))
