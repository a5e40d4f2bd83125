"""Backfills from an Elasticsearch index of Works, and to one."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from resolver.replay.indices.client import Index
from resolver.stores.protocol import StoreSettings
from tests.replay.backlog import contents, killed_midway, lines, longer_than, numbered, numbers, summary
from tests.servers.elasticsearch import call, delete_store, indices_of
from tests.servers.launch import wait_until
from tests.worker.indices import create, held, id_of, put, stamped


@pytest.fixture
def source(index_url):
    return create(f"{index_url}-source")


@pytest.fixture
def target(index_url):
    return create(f"{index_url}-target")


def test_every_shard_behind_an_alias_is_read_and_a_killed_run_resumes(
    replay, example_store, index_url, tmp_path, out
):
    works = dict(enumerate(stamped(1500)))
    for part in (0, 1):
        create(f"{index_url}-{part}", 2, aliases={index_url.rpartition("/")[2]: {}})
        put(f"{index_url}-{part}", {n: each for n, each in works.items() if n % 2 == part})

    replay("--from-index", index_url, "--out", tmp_path / "unbroken")
    assert sorted(numbers(tmp_path / "unbroken/works.jsonl")) == list(range(1500))
    slowly = ["--from-index", index_url, "--store", example_store, "--out", out, "--rate", 300]
    killed_midway(slowly, longer_than(out / "works.jsonl", 200_000))

    create(f"{index_url}-2", aliases={index_url.rpartition("/")[2]: {}})
    assert "the alias was moved" in replay("--from-index", index_url, "--resume", status=1).stderr
    call("DELETE", f"{index_url}-2")
    replay("--from-index", index_url, "--resume")
    assert contents(out) == contents(tmp_path / "unbroken")


def test_what_would_lose_works_in_silence_is_refused_before_anything_is_written(
    replay, index_url, source, out
):
    put(source, dict(enumerate(stamped(2))))
    call("PUT", f"{source}/_alias/{index_url.rpartition('/')[2]}-alias")
    for said, *flags in [
        (f"{index_url}: no such index", "--from-index", index_url),
        (f"{index_url}: no such index", "--from-index", source, "--to-index", index_url),
        ("the index that is being read", "--from-index", source, "--to-index", f"{index_url}-alias"),
        ("--time-field", "--from-index", source, "--since", "2026-01-01", "--time-field", "state.when"),
        ("later than", "--from-index", source, "--since", "2026-01-02", "--until", "2026-01-01"),
        ("--to-index takes a URL", "--from-index", source, "--to-index", "works"),
        ("goes with --from-index", __file__, "--to-index", source),
    ]:
        assert said in replay(*flags, status=1).stderr
    assert len(indices_of(index_url)) == 1 and not list(out.glob("*"))


def test_a_window_or_a_list_of_ids_goes_to_the_target(replay, source, target, tmp_path, out):
    works = dict(enumerate(stamped(10)))
    del works[9]["indexed_at"]
    works[8]["indexed_at"] = datetime.now(UTC).isoformat()
    put(source, works)
    flags = ["--from-index", source, "--to-index", target, "--overwrite"]
    replay(*flags, "--dry-run")
    assert held(target) == {}

    done = replay(*flags, "--since", "2026-01-01T01:01+01:00", "--until", "2026-01-01T00:04")
    assert "1 documents" in done.stderr and "3  written to the target" in done.stdout
    found = held(target)
    assert found.keys() == {id_of(1), id_of(2), id_of(3)} and found[id_of(1)] == works[1] != found[id_of(2)]
    assert "sh85083064" not in json.dumps(found[id_of(2)]) and "Q000188" in json.dumps(found[id_of(2)])
    assert not (out / "works.jsonl").exists() and (out / "report.html").exists()
    replay(*flags, "--since", "now-15m")
    assert held(target).keys() - found.keys() == {id_of(8)}
    assert "no telling" in replay(*flags[:-1], "--since", "now-15m", "--resume", status=1).stderr

    put(source, {10: stamped(11)[10]}, refresh="false")
    (tmp_path / "ids.txt").write_text(
        f"{id_of(9)}\r\n\r\nWork[gone]\r\n{id_of(10)}\r\n{id_of(9)}", "utf-8-sig"
    )
    assert "'Work[gone]'" in replay(*flags, "--ids-file", tmp_path / "ids.txt").stderr
    assert held(target).keys() - found.keys() == {id_of(8), id_of(9), id_of(10)}
    assert (summary(out)["read"], (out / "missing-ids.txt").read_bytes()) == (2, b"Work[gone]\n")


def test_an_older_copy_never_overwrites_a_newer_one(replay, source, target, out):
    def copy(number, title, version, modified):
        each = json.loads(numbered(number + 1, title)[number]) | {"version": version}
        each["state"]["sourceModifiedTime"] = modified
        return {number: each}

    noon, later = "2026-01-01T12:00:00Z", "2026-01-01T11:30:00.123456789-01:00"
    cases = [  # The Work's version, its source's time and the _version, in the source and in the target.
        ((1, noon, 5), (1, noon, 9), "target"),
        ((1, noon, 9), (2, noon, 5), "target"),
        ((2, noon, 9), (1, later, 5), "target"),
        ((1, noon, 9), (1, noon, 5), "source"),
        ((1, noon, 5), (1, noon, 5), "source"),
        ((1, later, 1), (1, noon, 9), "source"),
    ]
    for number, (ours, theirs, _) in enumerate(cases):
        for url, title, (*age, version) in ((source, "source", ours), (target, "target", theirs)):
            put(url, copy(number, title, *age), version=version, version_type="external")
    replay("--from-index", source, "--to-index", target)
    found = held(target)
    assert [found[id_of(n)]["data"]["title"] for n in range(6)] == [winner for *_, winner in cases]
    assert (summary(out)["written"], summary(out)["newerInTarget"]) == (3, 3)


def test_a_work_that_was_deleted_from_the_target_is_written_and_stays_up_to_date(replay, source, target, out):
    works = dict(enumerate(stamped(4)))
    put(source, works)
    flags = ["--from-index", source, "--to-index", target, "--overwrite"]
    for _ in range(3):
        replay(*flags)
        assert (len(held(target)), summary(out)["written"], summary(out)["newerInTarget"]) == (4, 4, 0)
        call("DELETE", f"{target}/_doc/{quote(id_of(1), safe='')}")
    replay(*flags)
    put(source, {1: works[1] | {"note": "new"}})
    replay(*flags)
    assert held(target)[id_of(1)]["note"] == "new"


@pytest.mark.parametrize("remade", ["source", "target"])
def test_an_index_that_is_made_anew_in_mid_run_stops_it(cli, example_store, source, target, out, remade):
    put(source, dict(enumerate(stamped(600))))
    create(f"{source}-next")
    create(f"{target}-next")
    name = {"source": source, "target": target}[remade]
    server, _, index = name.rpartition("/")
    swap = [{"remove_index": {"index": index}}, {"add": {"index": f"{index}-next", "alias": index}}]
    flags = ["--from-index", source, "--to-index", target, "--store", example_store, "--out", out]
    with ThreadPoolExecutor() as threads:
        running = threads.submit(cli, "replay", *flags, "--processes", 1, "--rate", 200, status=1)
        wait_until(lambda: running.done() or longer_than(out / "findings.jsonl", 0)(), "the replay to begin")
        call("POST", f"{server}/_aliases", {"actions": swap})
        assert re.search(f"{name}: (the index was made anew|no such index)", running.result().stderr)


def test_a_run_is_not_resumed_into_a_target_that_has_lost_its_works(
    replay, example_store, source, target, out
):
    works = dict(enumerate(stamped(600)))
    put(source, works)
    flags = ["--from-index", source, "--to-index", target]
    slowly = [*flags, "--store", example_store, "--out", out, "--rate", 200]
    killed_midway(slowly, longer_than(out / "findings.jsonl", 50_000))
    for _ in ("unfinished", "finished"):
        call("DELETE", target)
        put(create(target), works)
        assert "made anew" in replay(*flags, "--resume", status=1).stderr
        replay(*flags, "--overwrite")
    assert "already finished" in replay(*flags, "--resume").stderr


async def test_an_index_tells_its_uuid_to_one_who_may_only_read(source, monkeypatch):
    async with Index(StoreSettings(source), 0) as index:
        uuids = await index.uuids()
        monkeypatch.setattr(index, "_may_read_settings", False)
        assert await index.uuids() == uuids != {}


def test_a_refused_work_is_rejected_alone_and_a_blocked_index_is_waited_for(replay, index_url, source, out):
    target = create(
        f"{index_url}-target", mappings={"dynamic": False, "properties": {"rank": {"type": "long"}}}
    )
    works = dict(enumerate(stamped(4))) | {4: {"half an emoji": "\ud83d"}}
    works[0]["rank"] = "first"
    put(source, works)
    flags = ["--from-index", source, "--to-index", target, "--on", "unknown-identifier=reject"]
    call("PUT", f"{target}/_settings", {"index.blocks.write": True})
    said = replay(*flags, "--store-wait", 0.1, status=1).stderr
    assert "cluster_block_exception" in said and "--resume" in said

    call("PUT", f"{target}/_settings", {"index.blocks.write": False})
    assert "refused 1 Works" in replay(*flags, "--resume").stderr
    assert held(target).keys() == {id_of(1), id_of(2)}
    refused, *others = lines(out / "rejected.jsonl")
    assert "[rank]" in refused["reason"] and json.loads(refused["original"]) == works[0]
    assert [each["place"].partition("_id ")[2] for each in others] == [id_of(3), id_of(4)]
    assert [summary(out)[name] for name in ("read", "resolved", "rejected", "written")] == [5, 2, 3, 2]
    assert summary(out)["codes"]["invalid-work"] == 2

    said = replay(*flags, "--overwrite", "--max-rejected", 0.59, status=1)
    assert (
        "3 of 5 Works were rejected, 1 of them by the target" in said.stderr and "2  written" in said.stdout
    )
    replay(*flags, "--resume", "--max-rejected", 0.59, status=1)
    replay(*flags, "--resume", "--max-rejected", 0.6)


def test_each_work_arrives_once_through_a_kill_and_a_restart_of_the_server(
    cli, elasticsearch_server, example_store, out
):
    prefix = f"{elasticsearch_server.url}/restarted"
    source, target = create(f"{prefix}-source", 2), create(f"{prefix}-target")
    put(source, dict(enumerate(stamped(3000))))
    flags = ["--from-index", source, "--to-index", target, "--store", example_store, "--out", out]
    flags += ["--processes", 1, "--rate", 1000]
    killed_midway(flags, longer_than(out / "findings.jsonl", 100_000))
    has_gone_on = longer_than(out / "findings.jsonl", (out / "findings.jsonl").stat().st_size + 50_000)
    with ThreadPoolExecutor() as threads:
        running = threads.submit(cli, "replay", *flags, "--resume")
        wait_until(lambda: running.done() or has_gone_on(), "the replay to go on")
        elasticsearch_server.kill()
        elasticsearch_server.start()
        assert "Waiting up to" in running.result().stderr

    found = held(target)
    assert {name: each["state"]["sourceIdentifier"]["value"] for name, each in found.items()} == {
        id_of(n): f"b{n}" for n in range(3000)
    }
    assert [summary(out)[name] for name in ("read", "written", "changed")] == [3000, 3000, 1500]
    delete_store(prefix)
