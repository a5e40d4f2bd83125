import pytest

from tests.api.serving import RECORDS, client_of
from tests.memory_store import MemoryStore


@pytest.fixture
def store():
    return MemoryStore(RECORDS)


@pytest.fixture
async def api(store):
    async with client_of(store) as client:
        yield client
