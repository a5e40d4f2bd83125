import pytest

from resolver.stores.elasticsearch import lock, reader
from resolver.stores.protocol import StoreSettings
from tests.servers.elasticsearch import delete_store


@pytest.fixture
def sqlite(tmp_path):
    return StoreSettings(str(tmp_path / "authorities.db"))


@pytest.fixture
def elasticsearch(index_url, monkeypatch):
    monkeypatch.setattr(reader, "RECHECK_SECONDS", 0)
    yield StoreSettings(index_url)
    delete_store(index_url)


@pytest.fixture
def stale_lock(monkeypatch):
    """A load takes a silent one's lock at once."""
    monkeypatch.setattr(lock, "STALE_SECONDS", 0)


@pytest.fixture(params=["sqlite", pytest.param("elasticsearch", marks=pytest.mark.slow)])
def settings(request):
    """Each store that can be loaded, with nothing in it yet."""
    return request.getfixturevalue(request.param)
