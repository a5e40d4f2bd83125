"""What a real server cannot be made to do on demand, against a local stub."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.stores.elasticsearch import building
from resolver.stores.elasticsearch.client import connect, get_sources, search, translated
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from tests.servers.launch import free_port
from tests.stores.loads import CATS, held

PRODUCT = {"X-Elastic-Product": "Elasticsearch"}
FOUND = {"docs": [{"found": True, "_source": {}}]}


def answer(body, status=200, headers=PRODUCT):
    return web.json_response(body, status=status, headers=headers)


@asynccontextmanager
async def stub(*answers, url="http://{}/index", **settings):
    """A client of a server that gives these answers in order, and then none. Also its requests."""
    requests = []

    async def handle(request):
        requests.append(request)
        if len(requests) > len(answers):
            await asyncio.Event().wait()
        return answers[len(requests) - 1]

    async with RawTestServer(handle, host="127.0.0.1") as server:
        settings = StoreSettings(url.format(f"127.0.0.1:{server.port}"), **settings)
        client, _ = connect(settings)
        async with client:
            with translated(settings):
                yield client, requests


@pytest.mark.parametrize("api_key", ["aWQ6c2VjcmV0", "aWQ6c2VjcmV0\n", "id:secret"])
async def test_an_api_key_is_sent_in_its_header(api_key):
    async with stub(answer(FOUND), api_key=api_key) as (client, requests):
        await get_sources(client, [("index", "1")])
    assert requests[0].headers["Authorization"] == "ApiKey aWQ6c2VjcmV0"


async def test_a_proxys_path_before_the_index_is_kept():
    async with stub(answer(FOUND), url="http://{}/search/index") as (client, requests):
        await get_sources(client, [("index", "1")])
    assert requests[0].path == "/search/_mget"


@pytest.mark.parametrize(
    ("body", "status", "kind"),
    [
        ({"docs": [{"error": {"type": "no_shard_available_action_exception"}}]}, 200, StoreUnavailable),
        ({"docs": [{"_id": "1"}]}, 200, StoreUnavailable),
        ({"docs": []}, 200, StoreUnavailable),
        ({"docs": [{"error": {"type": "security_exception"}}]}, 200, InvalidSetting),
        ({"error": {"type": "cluster_block_exception"}}, 403, StoreUnavailable),
        ({"error": {"type": "circuit_breaking_exception"}}, 429, StoreUnavailable),
        ("Bad gateway", 502, StoreUnavailable),
        ("Forbidden", 403, InvalidSetting),
    ],
)
async def test_a_failed_mget_is_never_an_absence(body, status, kind):
    with pytest.raises(kind):
        async with stub(answer(body, status)) as (client, _):
            await get_sources(client, [("index", "1")])


@pytest.mark.parametrize(("timed_out", "successful", "failed"), [(True, 2, 0), (False, 1, 1), (False, 1, 0)])
async def test_a_partial_search_is_unavailable(timed_out, successful, failed):
    shards = {"total": 2, "successful": successful, "failed": failed}
    with pytest.raises(StoreUnavailable, match="only part of a search"):
        async with stub(answer({"timed_out": timed_out, "_shards": shards})) as (client, _):
            await search(client, "index")


async def test_opensearch_is_named_at_once():
    refusal = {"error": "Content-Type header [application/vnd.elasticsearch+json] is not supported"}
    with pytest.raises(InvalidSetting, match="as OpenSearch does"):
        async with stub(answer(refusal, 406, headers={})) as (client, _):
            await get_sources(client, [("index", "1")])


async def test_a_silent_server_is_unavailable():
    with pytest.raises(StoreUnavailable, match=r"no answer within 0\.05 seconds"):
        async with stub(timeout=0.05) as (client, _):
            await search(client, "index")


@pytest.mark.parametrize(("scheme", "message"), [("http", "not Elasticsearch"), ("https", "TLS failed")])
async def test_another_kind_of_server_is_a_wrong_setting(scheme, message):
    with pytest.raises(InvalidSetting, match=message):
        async with stub(answer({}, headers={}), url=scheme + "://{}/index") as (client, _):
            await search(client, "index")


async def test_a_bulk_is_sent_again_if_the_server_was_busy_and_not_if_it_was_refused():
    def failed(kind):
        return answer({"errors": True, "items": [{"index": {"error": {"type": kind}}}]})

    answers = failed("es_rejected_execution_exception"), failed("document_parsing_exception")
    with pytest.raises(StoreUnavailable, match="document_parsing_exception"):
        async with stub(*answers) as (client, requests):
            await building.fill(client, "index", [("key", b"{}")], 1)
    assert len(requests) == 2


async def test_a_server_that_is_down_is_unavailable_and_its_password_is_not_shown():
    with pytest.raises(StoreUnavailable, match="cannot reach") as outage:
        await held(StoreSettings(f"http://user:secret@127.0.0.1:{free_port()}/index"), CATS)
    assert "secret" not in str(outage.value)


@pytest.mark.parametrize(
    ("location", "more", "message"),
    [
        ("http://user:secret@127.0.0.1:1/index*", {}, "one index's name"),
        ("http://127.0.0.1:1/a,b", {}, "one index's name"),
        ("http://127.0.0.1:1/_all", {}, "one index's name"),
        ("http://127.0.0.1:1/Index", {}, "one index's name"),
        ("http://user:secret/x@127.0.0.1:1/index", {}, "percent-encode"),
        ("http://user:12/secret@127.0.0.1:1/index", {}, "percent-encode"),
        ("ftp://127.0.0.1:1/index", {}, "a file's path or a URL"),
        ("http://127.0.0.1:1/index", {"password": "secret"}, "needs a user"),
        ("http://127.0.0.1:1/index", {"user": "me", "api_key": "secret"}, "not both"),
        ("http://127.0.0.1:1/index", {"api_key": "secret\nkey"}, "characters"),
        ("http://127.0.0.1:1/index", {"ca_cert": "ca.pem"}, "needs an https"),
        ("https://127.0.0.1:1/index", {"ca_cert": "no-such.pem"}, "cannot read a PEM"),
    ],
)
def test_a_wrong_setting_is_named_before_any_request(location, more, message):
    with pytest.raises(InvalidSetting, match=message) as refusal:
        open_store(StoreSettings(location, **more))
    assert "secret" not in str(refusal.value)
