"""A URL that ends in /concepts. test_elasticsearch_security.py has an index of that name."""

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from resolver.stores.protocol import StoreSettings
from tests.stores.loads import opened


@pytest.mark.parametrize("status", [401, 404])
async def test_a_server_that_refuses_as_the_concepts_api_does_is_taken_for_it(status):
    async def handle(request):
        if request.path.endswith("/holdings"):
            return web.json_response({"generation": "from-the-api", "families": {}})
        return web.json_response({"detail": "No"}, status=status)

    async with (
        RawTestServer(handle, host="127.0.0.1") as server,
        opened(StoreSettings(f"http://127.0.0.1:{server.port}/concepts")) as store,
    ):
        assert (await store.current()).holdings.generation == "from-the-api"
