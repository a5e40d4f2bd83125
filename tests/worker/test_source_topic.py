"""What Kafka can do to the topics under a worker. None of it may stall the worker, or pass unmentioned."""

import json
import signal

from tests.kafka.compaction import with_an_empty_control_batch
from tests.kafka.topics import NotUtf8, Topics, send_as_one_batch
from tests.replay.backlog import lines, numbered, numbers
from tests.servers.launch import wait_until
from tests.worker.test_worker import keyed


def keys(records):
    return {int(record.key) for record in records}


def test_the_worker_and_replay_read_past_an_empty_control_batch(cli, make_pipeline, kafka_server, tmp_path):
    pipeline = make_pipeline(on=Topics(kafka_server.brokers))
    pipeline.source = with_an_empty_control_batch(kafka_server, pipeline.topics, numbered(1)[0])
    pipeline.produce(keyed(numbered(20)))
    pipeline.start()
    flags = ["--brokers", kafka_server.brokers, "--store", pipeline.store, "--out", tmp_path / "out"]
    cli("replay", "--from-topic", pipeline.source, *flags)
    pipeline.wait_until_done()

    assert {each.key for each in pipeline.read("resolved")} == {b"key", *(b"%d" % n for n in range(20))}
    assert set(numbers(tmp_path / "out/works.jsonl")) == set(range(20))
    assert pipeline.read("rejected") == lines(tmp_path / "out/rejected.jsonl") == []
    pipeline.close()
    pipeline.topics.delete_all()


def test_each_offset_that_cannot_be_gone_on_from_is_reported(make_pipeline):
    pipeline = make_pipeline(partitions=5)
    messages = keyed(numbered(500))
    pipeline.produce(each | {"partition": n // 100} for n, each in enumerate(messages))
    removed, never_read, cut_back, of_an_earlier_topic, sound = range(5)
    offsets = {removed: 10, cut_back: 900, of_an_earlier_topic: (50, "topic-id=00ff"), sound: 70}
    pipeline.topics.commit(pipeline.group, pipeline.source, offsets)
    pipeline.topics.remove_before(pipeline.source, {removed: 60, never_read: 30, sound: 70})
    worker = pipeline.start()
    pipeline.wait_until_done()

    [gap] = worker.logged("error", "removed before they were read")
    assert [gap[name] for name in ("partition", "first_offset", "last_offset")] == [removed, 10, 59]
    assert worker.metric("resolver_skipped_messages_total") == 50
    assert [each["partition"] for each in worker.logged("warning", "already gone")] == [never_read]
    assert [each["partition"] for each in worker.logged("error", "cut back")] == [cut_back]
    assert [each["partition"] for each in worker.logged("error", "earlier topic")] == [of_an_earlier_topic]
    assert worker.metric("resolver_topic_resets_total", topic="source") == 2
    assert keys(pipeline.read("resolved")) == {*range(60, 100), *range(130, 400), *range(470, 500)}


def test_removal_is_noticed_by_a_group_that_had_passed_nothing_on(make_pipeline, index_url):
    pipeline = make_pipeline(partitions=1)
    pipeline.produce(keyed(numbered(30)))
    waiting = pipeline.start("--store", index_url)
    wait_until(lambda: waiting.metric("resolver_lag_messages") == 30, "the worker to take its partition")
    waiting.stop()
    pipeline.topics.remove_before(pipeline.source, {0: 20})
    worker = pipeline.start()
    pipeline.wait_until_done()
    assert worker.metric("resolver_skipped_messages_total") == 20


def test_a_deleted_topic_makes_it_unready_until_there_is_one_again(make_pipeline):
    pipeline = make_pipeline()
    worker = pipeline.start("--session-timeout", 10).wait_until_ready()
    for role in ("source", "rejected"):
        topic = getattr(pipeline, role)
        pipeline.topics.delete(topic)
        wait_until(lambda topic=topic: f"{topic} no longer exists" in worker.get("/readyz")[1], "the cause")
        worker.wait_until_paused("kafka")
        assert not pipeline.topics.exists(topic)
        pipeline.topics.create_again(topic)
        assert worker.wait_until_ready().metric("resolver_topic_resets_total", topic=role) == 1
    pipeline.produce(keyed(numbered(10)))
    pipeline.wait_until_done()
    assert keys(pipeline.read("resolved")) == set(range(10))


def test_a_topic_that_is_made_again_unseen_is_read_from_its_start(make_pipeline):
    pipeline = make_pipeline()
    messages = keyed(numbered(500))
    pipeline.produce(messages[:100])
    worker = pipeline.start()
    pipeline.wait_until_done()

    worker.process.send_signal(signal.SIGSTOP)
    pipeline.topics.delete(pipeline.source)
    pipeline.topics.create_again(pipeline.source)
    pipeline.produce(messages[100:])
    worker.process.send_signal(signal.SIGCONT)

    wait_until(lambda: keys(pipeline.read("resolved")) == set(range(500)), "every Work of both topics")
    assert [each["topic"] for each in worker.logged("error", "made again")] == [pipeline.source]


def test_a_message_with_a_header_name_that_is_not_utf8_is_rejected_by_itself(make_pipeline):
    pipeline = make_pipeline()
    sound, bad = [("é\\xff", b"1")], [("trace", None), (NotUtf8("x"), b"2")]
    messages = keyed([*numbered(99), None], headers=sound, timestamp=1_700_000_000_000)
    for number in (53, 54, 70, 99):
        messages[number] |= {"headers": bad}

    async def send(producer):
        for start, end, codec in ((0, 40, 0), (40, 60, 1), (60, 100, 0)):
            await send_as_one_batch(producer, pipeline.source, messages[start:end], codec)

    pipeline.topics.producing(send)
    pipeline.topics.abort(pipeline.source, 0)
    pipeline.start()
    pipeline.wait_until_done()

    resolved, rejected = pipeline.read("resolved"), sorted(pipeline.read("rejected"), key=lambda r: r.key)
    assert sorted(int(each.key) for each in resolved) == [n for n in range(99) if n not in (53, 54, 70)]
    assert {(each.headers, each.timestamp) for each in resolved} == {(tuple(sound), 1_700_000_000_000)}
    assert [each.value for each in rejected] == [messages[n]["value"] for n in (53, 54, 70, 99)]
    assert rejected[0].headers[:3] == (
        ("trace", None),
        ("bad\\xff", b"2"),
        ("resolver-reason", b"invalid-work: The message has a header whose name is not UTF-8: bad\\xff"),
    )
    findings = {int(each.key): json.loads(each.value)["findings"] for each in pipeline.read("findings")}
    assert (len(findings), [each["code"] for each in findings[53]]) == (100, ["invalid-work"])
