import os
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.kafka.topics import Topics
from tests.servers.elasticsearch import Elasticsearch, delete_store
from tests.servers.kafka import Kafka
from tests.worker.indices import Indices

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with SIGINT ignored, and the processes that we interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

SERVER_FIXTURES = {"elasticsearch_server", "kafka_server", "elasticsearch_url", "brokers"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each pytest-xdist process starts servers of its own, so tests that can share one stay together."""
    for item in items:
        servers = SERVER_FIXTURES & set(item.fixturenames)
        if servers:
            item.add_marker(pytest.mark.slow)
        if item.get_closest_marker("slow"):
            uses_kafka = servers & {"kafka_server", "brokers"} or item.path.parent.name in ("worker", "kafka")
            item.add_marker(pytest.mark.xdist_group("kafka" if uses_kafka else "others"))


@pytest.fixture(scope="session")
def elasticsearch_server():
    """A server of our own, for tests that stop it. They leave it running."""
    with Elasticsearch() as server:
        yield server


@pytest.fixture(scope="session")
def kafka_server():
    """A broker of our own, for tests that stop it. They leave it running."""
    with Kafka() as server:
        yield server


@pytest.fixture(scope="session")
def elasticsearch_url(request):
    return os.environ.get("TEST_ELASTICSEARCH_URL") or request.getfixturevalue("elasticsearch_server").url


@pytest.fixture(scope="session")
def brokers(request):
    return os.environ.get("TEST_KAFKA_BROKERS") or request.getfixturevalue("kafka_server").brokers


@pytest.fixture
def topics(brokers):
    """Makes topics, writes to them and reads them back."""
    made = Topics(brokers)
    yield made
    made.delete_all()


@pytest.fixture
def index_url(elasticsearch_url):
    """The URL of a store that does not exist yet."""
    url = f"{elasticsearch_url}/test-{uuid.uuid4().hex[:12]}"
    yield url
    delete_store(url)


@pytest.fixture
def indices(index_url, example_store, tmp_path):
    """A source and a target index, and the workers that a test starts between them."""
    with Indices(f"{index_url}-works", example_store, tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def real_data():
    """The folder of real authority files and catalogue records, which is not part of the repository."""
    folder = os.environ.get("TEST_DATA")
    if not folder:
        pytest.skip("TEST_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def cli():
    """Runs the `resolver` command, and checks its exit status and that it shows no traceback."""

    def run(*arguments, status=0, stdin=b"", env=None):
        command = [sys.executable, "-m", "resolver", *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, env={**os.environ, **(env or {})})
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def example_store(cli, tmp_path_factory):
    """The example authorities, in SQLite. Tests do not alter it."""
    store = tmp_path_factory.mktemp("store") / "authorities.db"
    cli("ingest", Path(__file__).parents[1] / "examples/authorities.csv", "--store", store)
    return store


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """Keeps the bookmarks of `replay --changed` out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RESOLVER_STATE_DIR", str(tmp_path_factory.mktemp("state")))
        yield
