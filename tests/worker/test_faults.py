"""The promise, through each fault: nothing lost, nothing wrongly rejected, each key's last version last.

Every Work cites a record of its own, and an unknown identifier is rejected. So the cache cannot hide an
outage of the store, and an outage that is taken for an absence shows on the rejected topic.
"""

import json
import random
import signal
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from tests.catalogue import contributor, work
from tests.kafka.topics import Topics
from tests.servers.elasticsearch import delete_store, indices_of
from tests.servers.launch import wait_until
from tests.worker.pipeline import SHORT_SESSION
from tests.worker.test_worker import POISON, noise

WORKS, KEYS = 4_000, 399
FLAGS = ("--on", "unknown-identifier=reject", "--breaker-share", 1, "--batch-size", 20)


def cited(number, as_type):
    return contributor(f"lc-names:n8{number:07}", as_type, f"Name {number}")


@pytest.fixture(scope="module")
def messages():
    """The title is the Work's number, and a key's versions come in that order."""
    works = (work(n % KEYS, str(n), contributors=[cited(n, "Agent")]) for n in range(WORKS))
    return [{"key": b"%d" % (n % KEYS), "value": json.dumps(each).encode()} for n, each in enumerate(works)]


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "names.csv"
    path.write_text("id,label,type\n" + "".join(f"n8{n:07},Name {n},Person\n" for n in range(WORKS)), "utf-8")
    return path


@pytest.fixture(scope="module")
def local_store(cli, names):
    """For the faults that do not concern the store."""
    cli("ingest", names, "--store", names.with_suffix(".db"))
    return names.with_suffix(".db")


@pytest.fixture(scope="module")
def store(cli, names, elasticsearch_server):
    url = f"{elasticsearch_server.url}/test-{uuid.uuid4().hex[:12]}"
    cli("ingest", names, "--store", url)
    yield url
    delete_store(url)


class Flow:
    """Feeds the Works in slices, so that each fault comes while some are on their way."""

    def __init__(self, pipeline, messages):
        self.pipeline = pipeline
        self.left = messages

    def start(self, *flags):
        return self.pipeline.start(*FLAGS, *flags)

    def feed(self, count):
        if count and self.left:
            self.pipeline.produce(self.left[:count])
        self.left = self.left[count:]

    def feed_until_busy(self, worker, count):
        before = worker.metric("resolver_works_total")
        self.feed(count)
        wait_until(lambda: worker.metric("resolver_works_total") > before, f"some output: {worker.log}")

    def finish(self, rejections=()):
        """Returns the findings of each Work by its number."""
        self.feed(len(self.left))
        self.pipeline.wait_until_done()
        for worker in self.pipeline.workers:
            if worker.process.poll() is None:
                worker.wait_until_ready().stop()

        last, seen = {}, set()
        for record in self.pipeline.read("resolved"):
            data = json.loads(record.value)["data"]
            last[record.key] = number = int(data["title"])
            assert data["contributors"] == [cited(number, "Person")]
            seen.add(number)
        assert seen == set(range(WORKS))
        newest = {b"%d" % (n % KEYS): n for n in range(WORKS)}
        assert last == newest
        assert {record.value for record in self.pipeline.read("rejected")} == set(rejections)

        last, findings = {}, {}
        for record in self.pipeline.read("findings"):
            if record.key in newest:
                [finding] = json.loads(record.value)["findings"]
                last[record.key] = number = int(finding["before"]["value"][2:])
                findings[number] = finding
        assert last == newest
        assert len(findings) == WORKS
        return findings


@pytest.fixture
def flow(make_pipeline, local_store, messages):
    return Flow(make_pipeline(local_store), messages)


@pytest.fixture
def index_flow(make_pipeline, store, messages):
    return Flow(make_pipeline(store), messages)


def assignments(worker):
    return [event for event in worker.events() if event["event"] == "assigned"]


def test_sigkill_at_random_moments(flow):
    chance = random.Random(54)
    for _ in range(4):
        worker = flow.start("--session-timeout", 2)
        flow.feed_until_busy(worker, 800)
        time.sleep(chance.uniform(0, 0.1))
        worker.kill()
    flow.start()
    flow.finish()


def test_a_second_worker_joins_and_leaves(flow):
    first = flow.start("--batch-size", 5)
    flow.feed_until_busy(first, 600)
    second = flow.start()
    # Some are held back, so that the second has Works to take however late it joins.
    while not second.metric("resolver_assigned_partitions"):
        flow.feed(40 if len(flow.left) > 1600 else 0)
        time.sleep(0.05)
    flow.feed_until_busy(second, 400)
    flow.feed(600)
    second.stop()
    flow.start()
    flow.finish()
    assert len(assignments(first)) >= 3


def test_a_frozen_worker_sends_nothing_stale_when_it_wakes(flow):
    frozen = flow.start(*SHORT_SESSION)
    flow.feed_until_busy(frozen, 1600)
    frozen.process.send_signal(signal.SIGSTOP)
    successor = flow.start()
    flow.feed(WORKS)
    flow.pipeline.wait_until_done()
    successor.stop()
    frozen.process.send_signal(signal.SIGCONT)
    wait_until(lambda: len(assignments(frozen)) > 1, "the worker to rejoin")
    flow.finish()


def test_a_broker_restart(make_pipeline, kafka_server, local_store, messages):
    flow = Flow(make_pipeline(local_store, on=Topics(kafka_server.brokers)), messages)
    worker = flow.start("--kafka-timeout", 5, *SHORT_SESSION)
    flow.feed_until_busy(worker, 2400)
    kafka_server.kill()
    try:
        worker.wait_until_paused("kafka")
    finally:
        kafka_server.start()
    flow.finish()


def test_a_frozen_broker(make_pipeline, kafka_server, local_store, messages):
    flow = Flow(make_pipeline(local_store, on=Topics(kafka_server.brokers)), messages)
    flow.feed(WORKS)
    worker = flow.start(*SHORT_SESSION)
    wait_until(lambda: worker.metric("resolver_works_total"), "some output")
    with kafka_server.frozen():
        worker.wait_until_paused("kafka")
    flow.finish()
    assert "never retrieved" not in worker.log.read_text("utf-8")


def test_an_elasticsearch_restart(index_flow, elasticsearch_server):
    flow = index_flow
    worker = flow.start()
    flow.feed_until_busy(worker, 2400)
    elasticsearch_server.kill()
    try:
        flow.feed(1000)
        assert "127.0.0.1" in worker.wait_until_paused("store")
    finally:
        elasticsearch_server.start()
    flow.finish()
    assert len(assignments(worker)) == 1


def test_a_closed_index_a_deleted_one_and_a_frozen_server(
    index_flow, cli, names, store, elasticsearch_server
):
    flow = index_flow
    worker = flow.start("--store-timeout", 2)
    flow.feed_until_busy(worker, 800)
    for index in indices_of(store):
        elasticsearch_server.call("POST", f"/{index}/_close")
    flow.feed(400)
    assert "closed" in worker.wait_until_paused("store")
    elasticsearch_server.call("POST", f"/{','.join(indices_of(store))}/_open")

    flow.feed_until_busy(worker.wait_until_ready(), 4000)
    delete_store(store)
    flow.feed(400)
    worker.wait_until_paused("store")
    cli("ingest", names, "--store", store)

    flow.feed_until_busy(worker.wait_until_ready(), 4000)
    with elasticsearch_server.frozen():
        flow.feed(400)
        worker.wait_until_paused("store")
    flow.finish()
    assert len(assignments(worker)) == 1


def test_a_reload_under_load(index_flow, cli, names, store, tmp_path):
    flow = index_flow
    renamed = tmp_path / "names.csv"
    renamed.write_text(names.read_text("utf-8").replace(",Name ", ",NAME "), "utf-8")
    worker = flow.start()
    flow.feed_until_busy(worker, 400)
    with ThreadPoolExecutor() as threads:
        loading = threads.submit(cli, "ingest", renamed, "--store", store)
        while not loading.done() and len(flow.left) > 400:
            flow.feed(40)
            time.sleep(0.05)
        loading.result()
    wait_until(lambda: sum("generation" in event for event in worker.events()) == 2, "the new generation")
    findings = flow.finish()

    old, new = findings[0]["generation"], findings[WORKS - 1]["generation"]
    seen = {(each["generation"], each["authorityLabel"][:4]) for each in findings.values()}
    assert seen == {(old, "Name"), (new, "NAME")}


def test_a_refused_send(flow):
    def configure(topic, settings):
        resource = ConfigResource(ConfigResourceType.TOPIC, topic, configs=settings)
        flow.pipeline.topics.admin(lambda admin: admin.alter_configs([resource]))

    worker = flow.start()
    flow.feed_until_busy(worker, 1200)
    configure(flow.pipeline.findings, {"max.message.bytes": "80"})
    flow.feed(1200)
    assert "max.message.bytes" in worker.wait_until_paused("kafka")
    configure(flow.pipeline.findings, {})
    flow.finish()


def test_oversized_and_poison_messages(make_pipeline, local_store, messages):
    roomy = {"max.message.bytes": "5000000"}
    bad = [*POISON, json.dumps(work(0, noise(2_000_000))).encode()]
    mixed = list(messages)
    for place, value in enumerate(bad):
        mixed.insert(place * 401, {"key": b"bad %d" % place, "value": value})
    flow = Flow(make_pipeline(local_store, source=roomy, rejected=roomy), mixed)
    flow.start()
    flow.finish(rejections=bad)
