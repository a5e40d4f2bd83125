import pytest

from resolver.stores.memory import MemoryStore
from tests.api.serving import RECORDS, client_of


@pytest.fixture
def store():
    return MemoryStore(RECORDS)


@pytest.fixture
async def api(store):
    async with client_of(store) as client:
        yield client
