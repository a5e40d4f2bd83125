"""TLS, passwords and privileges, on a real server."""

import asyncio
from dataclasses import replace
from urllib.parse import quote

import pytest

from resolver.errors import InvalidSetting
from resolver.stores.protocol import StoreSettings
from tests.servers.elasticsearch import SecureElasticsearch
from tests.stores.loads import CATS, DOGS, changed, held, load, opened, put_external

pytestmark = pytest.mark.slow

PASSWORD = SecureElasticsearch.PASSWORD
ROLES = {
    "loader": [{"names": ["concepts*"], "privileges": ["read", "write", "manage"]}],
    "reader": [{"names": ["concepts*"], "privileges": ["read"]}],
    "exact": [{"names": ["concepts", "theirs"], "privileges": ["read"]}],
}


@pytest.fixture(scope="module")
def server():
    with SecureElasticsearch(ROLES) as server:
        for records in ([CATS], [CATS, DOGS]):
            asyncio.run(load(signed_in(server, "loader"), *records))
        yield server


def signed_in(server, user, index="concepts"):
    return StoreSettings(f"{server.url}/{index}", user=user, password=PASSWORD, ca_cert=server.ca_cert)


async def test_the_read_privilege_is_enough_for_every_look_up(server):
    settings = signed_in(server, "reader")
    assert await held(settings, CATS) == [CATS]
    assert await changed(settings) == [DOGS.key]
    async with opened(settings) as store:
        generation = await store.current()
        assert await generation.find(["dogs"]) == {"dogs": [DOGS]}
        assert await generation.starting_with("d", 5) == [DOGS]


async def test_a_four_field_index_needs_only_read_on_its_own_name(server):
    put_external("/theirs", CATS, call=server.call)
    settings = signed_in(server, "exact", "theirs")
    assert await held(settings, CATS, DOGS) == [CATS, None]
    async with opened(settings) as store:
        assert await (await store.current()).find(["cats"]) == {"cats": [CATS]}


async def test_a_password_can_be_in_the_url(server):
    location = f"https://reader:{quote(PASSWORD, safe='')}@127.0.0.1:{server.port}/concepts"
    assert await held(StoreSettings(location, ca_cert=server.ca_cert), CATS) == [CATS]


@pytest.mark.parametrize("attempt", [held, load])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"password": "wrong-secret"}, "refused the credentials"),
        ({"user": None, "password": None}, "refused the credentials"),
        ({"user": "exact"}, "lack a privilege"),
        ({"ca_cert": None}, "TLS failed"),
    ],
)
async def test_a_mistake_is_a_wrong_setting_and_not_an_outage(server, attempt, mistake, message):
    with pytest.raises(InvalidSetting, match=message) as refusal:
        await attempt(replace(signed_in(server, "loader"), **mistake), CATS)
    assert "wrong-secret" not in str(refusal.value)


async def test_a_reader_cannot_load(server):
    with pytest.raises(InvalidSetting, match="lack a privilege"):
        await load(signed_in(server, "reader"), DOGS)
