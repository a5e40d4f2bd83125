"""The servers that a benchmark runs against: those named in the tests' variables, or ones of its own."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tests.servers.elasticsearch import Elasticsearch, delete_store
from tests.servers.kafka import Kafka


@contextmanager
def kafka_brokers() -> Iterator[str]:
    with ExitStack() as stack:
        yield os.environ.get("TEST_KAFKA_BROKERS") or stack.enter_context(Kafka(optimised=True)).brokers


@contextmanager
def new_index() -> Iterator[str]:
    """The URL of a store that does not exist yet, and is deleted afterwards."""
    with ExitStack() as stack:
        server = os.environ.get("TEST_ELASTICSEARCH_URL") or stack.enter_context(Elasticsearch(heap="2g")).url
        url = f"{server}/benchmark-{uuid.uuid4().hex[:12]}"
        stack.callback(delete_store, url)
        yield url
