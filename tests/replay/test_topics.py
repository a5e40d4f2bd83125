"""Backfills from a topic and to one."""

import json
import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from resolver.replay.topics import Bound
from tests.kafka.topics import NotUtf8, Topics, send_as_one_batch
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
from tests.servers.launch import wait_until

NOON = 1_893_499_200_000
"""2030-01-01T12:00Z. The messages are stamped a second apart from here."""


@pytest.fixture
def replay(cli, brokers, example_store):
    return lambda *flags, **more: cli(
        "replay", "--brokers", brokers, "--store", example_store, *flags, **more
    )


def filled(topics, documents):
    [topic] = topics.create({"message.timestamp.after.max.ms": str(2**62)}, partitions=2)
    topics.produce(
        topic,
        [
            {"key": b"%d" % n, "value": value, "partition": n % 2, "timestamp_ms": NOON + 1000 * n}
            for n, value in enumerate(documents)
        ],
    )
    return topic


def test_a_whole_topic_is_replayed_and_no_group_appears(topics, replay, tmp_path):
    pretty = json.dumps(json.loads(numbered(5)[4]), indent=2).encode()
    topic = filled(topics, [*numbered(4), pretty, b"junk", None])
    groups = topics.admin(lambda admin: admin.list_consumer_groups())
    replay("--from-topic", topic, "--out", tmp_path / "out")

    assert numbers(tmp_path / "out/works.jsonl") == [0, 2, 4, 1, 3]
    [rejected] = lines(tmp_path / "out/rejected.jsonl")
    assert (rejected["source"], rejected["place"]) == (f"topic {topic}", "partition 1, offset 2")
    assert [summary(tmp_path / "out")[name] for name in ("read", "tombstones")] == [7, 1]
    new = set(topics.admin(lambda admin: admin.list_consumer_groups())) - set(groups)
    assert not [group for group, _ in new if any(each.topic == topic for each in topics.committed(group))]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--from-offset", 1, "--from-offset", "1:3", "--to-offset", "0:3"], [2, 4, 7, 9]),
        (["--since", "2030-01-01T13:00:03+01:00", "--until", "2030-01-01T12:00:06"], [4, 3, 5]),
        (["--since", "2031-01-01", "--to-offset", 99], []),
    ],
)
def test_a_range_of_offsets_or_times(topics, replay, tmp_path, flags, expected):
    replay("--from-topic", filled(topics, numbered(10)), "--out", tmp_path / "out", *flags)
    assert numbers(tmp_path / "out/works.jsonl") == expected


def test_a_time_before_now_is_the_same_choice_when_a_run_is_resumed(monkeypatch):
    first = Bound.parse(None, "now-1h")
    monkeypatch.setattr("resolver.replay.times.time.time", lambda: NOON / 1000)
    later = Bound.parse(None, "now-1h")
    assert (later.time_ms, later.identity()) == (NOON - 3_600_000, first.identity())
    assert Bound.parse(None, "2030-01-01T12:00").identity() == {"offsets": {}, "time_ms": NOON}


def test_a_misspelt_topic_is_reported_and_not_created(topics, replay, tmp_path):
    done = replay("--from-topic", "misspelt", "--out", tmp_path / "out", status=1)
    assert "misspelt does not exist" in done.stderr
    assert "misspelt" not in topics.admin(lambda admin: admin.list_topics())


def test_a_resumed_run_ends_where_the_first_would_have(topics, replay, brokers, example_store, tmp_path):
    topic, out = filled(topics, numbered(3000)), tmp_path / "out"
    replay("--from-topic", topic, "--out", tmp_path / "unbroken")
    flags = ["--from-topic", topic, "--out", out]
    slowly = [*flags, "--brokers", brokers, "--store", example_store, "--rate", 300]
    killed_midway(slowly, longer_than(out / "works.jsonl", 200_000))
    topics.produce(topic, [{"value": b"later"}])
    for name in ("ranges-only", "removed", "replaced"):
        shutil.copytree(out, tmp_path / name)
    replay(*flags, "--resume")
    assert contents(out) == contents(tmp_path / "unbroken")

    # A checkpoint of version 1 has only the ranges.
    [checkpoint] = (tmp_path / "ranges-only").glob("checkpoint*.db")
    with closing(sqlite3.connect(checkpoint)) as database, database:
        progress = json.loads(database.execute("SELECT json FROM progress").fetchone()[0])
        ranges = progress["position"] = progress["position"]["ranges"]
        database.execute("UPDATE progress SET json = ?", [json.dumps(progress).encode()])
    replay(*flags, "--out", tmp_path / "ranges-only", "--resume")
    assert numbers(tmp_path / "ranges-only/works.jsonl") == numbers(out / "works.jsonl")

    topics.remove_before(topic, {1: 1490})
    error = replay(*flags, "--out", tmp_path / "removed", "--resume", status=1).stderr
    assert f"partition 1: offsets {ranges[1][0]} to 1489 were removed" in error
    assert "--from-offset 0:1500,1:1490" in error
    assert numbers(tmp_path / "removed/works.jsonl")[:1500] == list(range(0, 3000, 2))

    topics.delete(topic)
    topics.create_again(topic)
    topics.produce(topic, [{"value": b"other", "partition": n % 2} for n in range(3000)])
    assert "made again" in replay(*flags, "--out", tmp_path / "replaced", "--resume", status=1).stderr


def test_a_range_that_reaches_into_what_was_removed_is_warned_of(topics, replay, tmp_path):
    topic = filled(topics, numbered(10))
    topics.remove_before(topic, {1: 3})
    done = replay("--from-topic", topic, "--from-offset", 1, "--out", tmp_path / "out")
    assert "partition 1: offsets 1 to 2 are gone" in done.stderr
    assert numbers(tmp_path / "out/works.jsonl") == [2, 4, 6, 8, 7, 9]
    warnings = replay("--from-topic", topic, "--since", "2029-01-01", "--dry-run").stderr
    assert "partition 1: the offsets before 3 are gone" in warnings
    assert "partition 0" not in warnings


def test_a_header_name_that_is_not_utf8_is_rejected_or_sent_on_as_escapes(topics, replay, tmp_path):
    source, target = topics.create({}, {}, partitions=1)
    messages = [{"value": each, "timestamp": 1_700_000_000_000 + n} for n, each in enumerate(numbered(3))]
    messages[1]["headers"] = [(NotUtf8("x"), b"1")]
    topics.producing(lambda producer: send_as_one_batch(producer, source, messages))

    replay("--from-topic", source, "--out", tmp_path / "out")
    assert numbers(tmp_path / "out/works.jsonl") == [0, 2]
    [rejected] = lines(tmp_path / "out/rejected.jsonl")
    assert (rejected["place"], rejected["original"].encode()) == (
        "partition 0, offset 1",
        messages[1]["value"],
    )
    assert "not UTF-8" in rejected["reason"]

    assert "not UTF-8" in replay("--from-topic", source, "--to-topic", target).stderr
    assert [each.headers for each in topics.read(target)] == [(), (("bad\\xff", b"1"),), ()]


def test_a_feed_keeps_each_timestamp(topics, replay):
    source = filled(topics, numbered(4))
    [target] = topics.create({"message.timestamp.after.max.ms": str(2**62)})
    replay("--from-topic", source, "--to-topic", target)
    assert {int(each.key): each.timestamp for each in topics.read(target)} == {
        n: NOON + 1000 * n for n in range(4)
    }


def test_a_file_is_fed_to_a_topic_by_name_with_no_gap_after_a_kill(cli, topics, brokers, tmp_path):
    [topic] = topics.create({})
    documents = numbered(2000)
    flags = [saved(tmp_path / "in.jsonl", documents), "--to-topic", topic, "--brokers", brokers]
    assert "2,000  would be sent" in cli("replay", *flags, "--dry-run").stdout
    assert topics.count(topic) == 0

    flags += ["--out", tmp_path / "out"]
    killed_midway([*flags, "--rate", 200], lambda: topics.count(topic) > 100)
    cli("replay", *flags, "--resume")
    sent = topics.read(topic)
    assert {each.key: each.value for each in sent} == {
        b"sierra-system-number/b%d" % n: document for n, document in enumerate(documents)
    }
    assert len(sent) <= 2020


def test_an_outage_ends_a_replay_with_one_line_that_says_where(cli, kafka_server, example_store, tmp_path):
    topics = Topics(kafka_server.brokers)
    documents, out = numbered(8000, "A long title " * 200), tmp_path / "out"
    source, [target] = filled(topics, documents), topics.create({})
    flags = ["--brokers", kafka_server.brokers, "--kafka-timeout", 2, "--processes", 1]
    reading = ["--from-topic", source, "--store", example_store, "--out", out, *flags]
    feeding = [saved(tmp_path / "in.jsonl", numbered(3000)), "--to-topic", target, "--out", tmp_path / "fed"]
    with ThreadPoolExecutor() as threads:
        runs = [threads.submit(cli, "replay", *feeding, *flags, "--rate", 20, status=1)]
        wait_until(lambda: runs[0].done() or topics.count(target), "the feed to begin")
        runs.append(threads.submit(cli, "replay", *reading, "--rate", 1000, status=1))
        wait_until(lambda: runs[1].done() or longer_than(out / "works.jsonl", 0)(), "the replay to begin")
        with kafka_server.frozen():
            [fed], [read] = (each.result().stderr.splitlines() for each in runs)
    assert re.match(rf"resolver: topic {source}, partition \d, offset \d+: .*Kafka.*--resume", read)
    assert re.match(rf"resolver: .*in.jsonl, line \d+: cannot send .* {target}: Kafka.*--resume", fed)

    cli("replay", *feeding, "--brokers", kafka_server.brokers, "--resume")
    assert len({each.key for each in topics.read(target)}) == 3000
    topics.delete_all()


def test_a_feed_stops_when_its_topic_is_deleted(cli, topics, brokers, tmp_path):
    [topic] = topics.create({})
    flags = [saved(tmp_path / "in.jsonl", numbered(100)), "--to-topic", topic, "--brokers", brokers]
    with ThreadPoolExecutor() as threads:
        running = threads.submit(cli, "replay", *flags, "--rate", 5, "--kafka-timeout", 5, status=1)
        wait_until(lambda: running.done() or topics.count(topic), "the feed to begin")
        topics.delete(topic)
        assert f"{topic} was deleted during this run" in running.result().stderr


def test_a_filtered_feed_keeps_its_tombstones(topics, replay):
    source, [target] = filled(topics, [*numbered(4), None]), topics.create({})
    replay("--from-topic", source, "--to-topic", target, "--mentioning", "n 81039926")
    assert {each.key: each.value for each in topics.read(target)} == {b"0": numbered(1)[0], b"4": None}


def test_a_document_that_the_topic_refuses_stops_the_feed_and_is_named(topics, replay, tmp_path):
    [topic] = topics.create({"max.message.bytes": "200"})
    done = replay(saved(tmp_path / "in.jsonl", numbered(1)), "--to-topic", topic, status=1)
    assert "in.jsonl, line 1: the document is too large" in done.stderr
