"""The worker between two indices, as a process against a real server."""

import json
import re
import shutil
import signal
import urllib.request
from pathlib import Path

from resolver.replay.indices.target import _is_same
from tests.api.serving import served
from tests.servers.elasticsearch import call
from tests.servers.launch import wait_until
from tests.worker.indices import create, held, id_of, put, stamped
from tests.worker.pipeline import Worker

AUTHORITIES = Path(__file__).parents[2] / "examples/authorities.csv"
SHORT_LEASE = ("--session-timeout", 2)


def titles(indices):
    return {name: each["data"]["title"] for name, each in indices.resolved().items()}


def titled(works, title):
    return {n: each | {"data": each["data"] | {"title": title}} for n, each in works.items()}


def test_it_writes_what_replay_would_whatever_the_timestamps_and_nothing_twice(
    cli, indices, index_url, tmp_path
):
    call("DELETE", indices.source)
    create(indices.source, shards=2)
    call("PUT", f"{indices.source}/_settings", {"refresh_interval": -1})
    works = dict(enumerate(stamped(60)))
    for number in range(20):
        works[number]["indexed_at"] = "2026-06-01T00:00:00Z"
    del works[59]["indexed_at"]
    indices.put({n: works[n] for n in range(30)})
    worker = indices.start("--batch-size", 7, "--session-timeout", 600)  # A clean stop gives up the lease.
    indices.put({n: works[n] for n in range(30, 60)}, refresh="false")
    indices.wait_until_done()
    assert len(indices.resolved()) == 30
    call("POST", f"{indices.source}/_refresh")
    indices.wait_until_done()

    replayed = create(f"{index_url}-replayed")
    flags = ["--store", indices.store, "--out", tmp_path / "out", "--processes", 1]
    cli("replay", "--from-index", indices.source, "--to-index", replayed, *flags)
    assert indices.resolved() == held(replayed) and worker.writes() == {"written": 60}
    assert worker.metric("resolver_works_total", outcome="changed") == 30
    assert worker.metric("resolver_assigned_partitions") == 2
    worker.wait_until_ready().stop()

    before = indices.writes()
    stamped_again = {1: works[1] | {"indexed_at": "2027-01-01"}, 2: dict(reversed(works[2].items()))}
    indices.put(stamped_again | titled({3: works[3]}, "New"))
    worker = indices.start()
    indices.wait_until_done()
    assert worker.writes() == {"same": 2, "written": 1}
    assert dict(indices.writes().items() - before.items()).keys() == {id_of(3)}


def test_a_load_a_rollback_and_a_publication_have_their_works_resolved_again(cli, indices, tmp_path):
    indices.store = shutil.copy(indices.store, tmp_path / "authorities.db")
    indices.put(dict(enumerate(stamped(8))))
    findings = f"{indices.target}-findings"
    flags = ["--findings", findings, "--link"]
    worker = indices.start(*flags)
    indices.wait_until_done()
    first = indices.resolved()

    def touched_by(*command):
        """The Works that are written, and those whose findings are."""
        writes, listed = indices.writes(), held(findings)
        cli(*command, "--store", indices.store)
        if worker.process.poll() is not None:
            indices.start(*flags)
        indices.wait_until_done()
        now = held(findings)
        renewed = {(listed | now)[key]["work"] for key in listed | now if listed.get(key) != now.get(key)}
        written = {name for name, _ in indices.writes().items() - writes.items()}
        return [{int(re.search(r"/b(\d)", name)[1]) for name in names} for names in (written, renewed)]

    (tmp_path / "bad.csv").write_text(
        "id,label,type\nsh85083064,Zebras,Concept\nsh85000001,Topic 4,Concept\n"
    )
    assert touched_by("ingest", tmp_path / "bad.csv", "--partial") == [{4}, {1, 4, 5}]
    assert "sh85000001" in json.dumps(indices.resolved()[id_of(4)])
    wait_until(lambda: worker.metric("resolver_loads_total") == 1, "the load to be counted")
    assert worker.metric("resolver_warnings_total") > 0

    worker.stop()
    written, renewed = touched_by("rollback")
    assert written == {4} and renewed >= {1, 4, 5} and indices.resolved() == first

    registry = ["--registry", tmp_path / "registry.db"]
    cli("registry", "override", "lc-subjects:sh85062258", "use", "lc-subjects:sh85062285", *registry)
    assert touched_by("registry", "publish", *registry) == [{3, 7}, {3, 7}]


def test_it_waits_for_its_store_and_for_a_closed_source(cli, indices, index_url):
    indices.store = f"{index_url}-store"
    works = dict(enumerate(stamped(8)))
    indices.put(works)
    # As in Kubernetes, where every command is given the brokers.
    flags = [*indices.flags(), "--brokers", "127.0.0.1:1"]
    names = [f"RESOLVER_{flag[2:].upper().replace('-', '_')}" for flag in flags[::2]]
    worker = Worker([], indices.folder, env=dict(zip(names, flags[1::2], strict=True)))
    indices.workers.append(worker)
    worker.wait_until_paused("store")
    cli("ingest", AUTHORITIES, "--store", indices.store)
    indices.wait_until_done()
    assert worker.writes() == {"written": 8}

    call("POST", f"{indices.source}/_close")
    assert indices.source in worker.wait_until_paused("index")
    call("POST", f"{indices.source}/_open")
    indices.put(titled({0: works[0]}, "New"))
    indices.wait_until_done()
    assert worker.writes() == {"written": 9}


def test_a_stamp_that_the_target_adds_is_no_reason_to_write_again():
    ours = b'{"a": 1.10, "b": true, "state": {"at": 1, "c": "\\u00e9"}}'
    theirs = '{"state":{"c":"é","at":2},"indexed_at":3,"b":true,"a":1.1}'.encode()
    assert _is_same(ours, theirs, ["indexed_at", "state.at"])
    assert not _is_same(ours, theirs, ["indexed_at"]) and not _is_same(ours, ours.replace(b"true", b"1"), [])


def test_what_could_lose_works_stops_it_at_the_start(cli, indices):
    def refusal(*flags):
        return cli("worker", *indices.flags(), *flags, status=1).stderr.splitlines()[-1]

    indices.put(dict(enumerate(stamped(1))))
    assert "no such index" in refusal("--to-index", f"{indices.target}-mistyped")
    assert "Check --time-field" in refusal("--time-field", "state")
    assert "an index of its own" in refusal("--findings", indices.target)
    assert "cannot go with --brokers" in refusal("--brokers", "127.0.0.1:1")
    call("PUT", indices.place_url(), {"format": 2})
    assert "the place has format 2" in refusal()


def test_an_index_that_is_blocked_or_made_anew_loses_nothing(indices):
    works = dict(enumerate(stamped(6)))
    indices.put(works)
    indices.put(works)
    findings = f"{indices.target}-findings"
    call("PUT", f"{indices.target}/_settings", {"index.blocks.write": True})
    # Its one Work to demote comes with each attempt, and must not open the breaker.
    breaker = ["--on", "unknown-identifier=demote", "--breaker-window", 12, "--breaker-share", 0.1]
    worker = indices.start("--findings", findings, *breaker)
    assert "cluster_block_exception" in worker.wait_until_paused("index")
    wait_until(lambda: len(worker.logged("info", "following")) > 2, "more attempts")
    assert worker.metric("resolver_lag_messages") == 6 and worker.metric("resolver_lag_seconds") > 0
    call("PUT", f"{indices.target}/_settings", {"index.blocks.write": False})
    indices.wait_until_done()
    listed = held(findings).keys()
    assert len(indices.resolved()) == 6 and listed

    # Both its sequence numbers and its `_version`s are now lower than those that were passed on.
    call("DELETE", indices.source)
    put(create(indices.source), titled(works, "Rebuilt"))
    indices.wait_until_done()
    assert set(titles(indices).values()) == {"Rebuilt"}

    call("DELETE", indices.target)
    wait_until(lambda: "no such index" in worker.get("/readyz")[1], "the worker to miss the target")
    create(indices.target)
    indices.wait_until_done()
    assert len(indices.resolved()) == 6

    call("DELETE", findings)
    wait_until(lambda: worker.writes().get("same") == 6, "the findings to be filled again")
    indices.wait_until_done()
    assert held(findings).keys() == listed
    assert [worker.metric("resolver_topic_resets_total", topic=each) for each in ("source", "resolved")] == [
        1,
        1,
    ]
    wait_until(lambda: worker.metric("resolver_lag_messages") == 0, "the lag to be measured")
    worker.wait_until_ready().stop()


def test_one_replica_works_and_the_other_takes_over_when_it_is_frozen_or_killed(indices):
    works = dict(enumerate(stamped(40)))
    indices.put(works)
    first = indices.start(*SHORT_LEASE).wait_until_ready()
    second = indices.start(*SHORT_LEASE).wait_until_ready()
    indices.wait_until_done()
    assert (first.writes(), second.writes()) == ({"written": 40}, {})
    assert [each.metric("resolver_assigned_partitions") for each in (first, second)] == [1, 0]

    first.process.send_signal(signal.SIGSTOP)
    indices.put(titled(works, "Second"))
    indices.wait_until_done()
    first.process.send_signal(signal.SIGCONT)
    wait_until(lambda: first.logged("info", "standing by"), "the first to give way")
    assert first.writes()["written"] == second.writes()["written"] == 40

    second.kill()
    indices.put(titled(works, "Third"))
    indices.wait_until_done()
    assert list(titles(indices).values()) == ["Third"] * 40 and first.writes()["written"] == 80


def test_a_bad_work_is_rejected_alone_and_serve_shows_the_findings(indices, tmp_path):
    call("PUT", f"{indices.target}/_mapping", {"properties": {"rank": {"type": "long"}}})
    works = dict(enumerate(stamped(4))) | {4: {"hello": 1}}
    works[0]["rank"] = "first"
    works[2]["note"] = "\ud800"
    indices.put(works)
    odd = {"deep": b'{"a":' + b"[" * 995 + b"]" * 995 + b"}", "remark": b'{"a": {"_source": 1} /* } " */}'}
    for name, body in odd.items():
        url, headers = f"{indices.source}/_doc/{name}?refresh=true", {"Content-Type": "application/json"}
        urllib.request.urlopen(urllib.request.Request(url, body, headers)).close()
    worker = indices.start("--findings", tmp_path / "findings.db")
    indices.wait_until_done()
    assert indices.resolved().keys() == {id_of(1), id_of(3)}
    assert worker.writes() == {"written": 2, "refused": 1}
    [logged] = worker.logged("info", "rejected")
    assert logged["ids"] == [id_of(0), id_of(2), id_of(4), *odd] and "[rank]" in logged["first_reason"]

    with served("--store", indices.store, "--findings", tmp_path / "findings.db") as url:
        listed = call("GET", f"{url}/findings")
    assert "sh85062258" in json.dumps(listed["tasks"]) and listed["problem"] is None
