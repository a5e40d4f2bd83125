"""A real worker writes the findings topic, and `resolver serve` follows it into each kind of index."""

import csv
import io
import json
from contextlib import ExitStack, closing

import httpx
import pytest

from tests.api.serving import served
from tests.catalogue import subject, work
from tests.servers.elasticsearch import call
from tests.servers.launch import free_port, wait_until
from tests.worker.pipeline import Pipeline

pytestmark = pytest.mark.slow

HOSPITALS, ABSENT, ALSO_ABSENT = "sh85062285", "sh99999998", "sh99999999"


def message(number, value, keyed=True):
    document = work(number, subjects=[subject(f"lc-subjects:{value}", "Concept", "Hospitals")])
    return {"key": b"key-%d" % number if keyed else None, "value": json.dumps(document).encode()}


def view(url):
    return httpx.get(url + "/findings", timeout=60).json()


def test_the_live_list_follows_the_worker(topics, brokers, index_url, example_store, tmp_path):
    def all_list(urls, expected):
        for url in urls:
            wait_until(
                lambda url=url: [(task["value"], task["works"]) for task in view(url)["tasks"]] == expected,
                f"{url} to list {expected}",
            )
            assert sum(count for *_, count in view(url)["cells"]) == sum(works for _, works in expected)

    with ExitStack() as stack:
        # With one partition, a message that has been seen vouches for all those before it.
        pipeline = stack.enter_context(closing(Pipeline(topics, example_store, tmp_path, partitions=1)))
        pipeline.start()
        flags = ["--store", example_store, "--brokers", brokers, "--findings-topic", pipeline.findings]
        urls = [stack.enter_context(served(*flags, *more)) for more in ([], ["--findings", index_url])]

        first = [message(1, ABSENT), message(2, ABSENT), message(3, ABSENT, keyed=False)]
        pipeline.produce(first)
        all_list(urls, [(ABSENT, 3)])

        topics.produce(pipeline.findings, [{"key": b"key-1", "value": b"not a findings message"}])
        pipeline.produce([*first, message(4, ALSO_ABSENT)])
        all_list(urls, [(ABSENT, 3), (ALSO_ABSENT, 1)])

        mended = [message(1, HOSPITALS), message(3, HOSPITALS, keyed=False)]
        pipeline.produce([*mended, {"key": b"key-4", "value": None}])
        all_list(urls, [(ABSENT, 1)])

        call("DELETE", index_url)
        wait_until(lambda: view(urls[1]).get("tasks") == view(urls[0])["tasks"], "the index to be refilled")
        for url in urls:
            [row] = csv.DictReader(io.StringIO(httpx.get(url + "/findings.csv").content.decode("utf-8-sig")))
            assert (row["suggestion"], row["source_records"]) == (
                f"lc-subjects:{HOSPITALS}",
                "sierra-system-number/b2",
            )


def test_with_kafka_down_it_serves_concepts_and_says_that_the_list_is_stale(example_store):
    with served("--store", example_store, "--brokers", f"127.0.0.1:{free_port()}") as url:
        assert httpx.get(f"{url}/concepts/{HOSPITALS}").status_code == 200
        assert "may be out of date" in wait_until(lambda: view(url)["problem"], "the page to say so")
