"""The store's layout, and its faults, on a real server."""

import asyncio

import pytest

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.stores.elasticsearch import building, lock
from resolver.stores.protocol import StoreSettings
from tests.servers.elasticsearch import call, delete_store, indices_of
from tests.stores.loads import CATS, DOGS, GLASGOW, MICE, held, load, opened, stalled_load, subject


@pytest.fixture
def own_store(elasticsearch_server):
    """On a server that no one else is using."""
    location = f"{elasticsearch_server.url}/own-store"
    yield StoreSettings(location)
    delete_store(location)


def index_url_of(settings, ending):
    (index,) = [each for each in indices_of(settings.location) if each.endswith(ending)]
    return f"{settings.location.rpartition('/')[0]}/{index}"


def searched(settings, query=None):
    hits = call("POST", f"{settings.location}/_search", query and {"query": query})["hits"]["hits"]
    return sorted((hit["_id"], hit["_source"]["label"]) for hit in hits)


async def test_other_people_find_each_record_once_under_the_stores_name(elasticsearch):
    await load(elasticsearch, CATS, GLASGOW)
    await load(elasticsearch, subject(1, "Felines"), partial=True)

    assert searched(elasticsearch) == [(GLASGOW.key, GLASGOW.label), (CATS.key, "Felines")]
    (hit,) = call("GET", f"{elasticsearch.location}/_search?q=label:glasgow")["hits"]["hits"]
    wellcomes = {"authority": "lc-names", "identifier": GLASGOW.id, "alternativeLabels": []}
    assert hit["_source"].items() >= {**wellcomes, "type": "Place", "status": "current"}.items()


async def test_a_reload_writes_only_what_differs_and_leaves_no_old_index(elasticsearch):
    await load(elasticsearch, CATS, DOGS, GLASGOW)
    names = index_url_of(elasticsearch, "-n")
    await load(elasticsearch, CATS, DOGS, MICE)

    assert index_url_of(elasticsearch, "-n") == names
    statistics = call("GET", f"{index_url_of(elasticsearch, '-sh')}/_stats/indexing")
    assert statistics["_all"]["primaries"]["indexing"]["index_total"] == 1


def delete(index):
    call("DELETE", index)


def close(index):
    call("POST", f"{index}/_close")


@pytest.mark.parametrize("damage", [delete, close])
async def test_a_damaged_index_is_unavailable_until_its_family_is_loaded_in_full(elasticsearch, damage):
    await load(elasticsearch, CATS, GLASGOW)
    async with opened(elasticsearch) as store:
        generation = await store.current()
        damage(index_url_of(elasticsearch, "-sh"))
        for question in (
            generation.get([DOGS.identifier]),
            generation.find(["dogs"]),
            generation.starting_with("d", 1),
            store.current(),
            load(elasticsearch, DOGS, partial=True),
        ):
            with pytest.raises(StoreUnavailable) as outage:
                await question
            assert outage.type is StoreUnavailable
    await load(elasticsearch, CATS)
    assert await held(elasticsearch, CATS, GLASGOW) == [CATS, GLASGOW]


async def test_an_index_with_no_started_shard_is_unavailable(own_store):
    await load(own_store, CATS, GLASGOW)
    async with opened(own_store) as store:
        generation = await store.current()
        delete(index := index_url_of(own_store, "-sh"))
        nowhere = {"settings": {"index.routing.allocation.require._name": "no-such-node"}}
        call("PUT", f"{index}?wait_for_active_shards=0", nowhere)
        for question in (generation.get([CATS.identifier]), generation.find(["cats"])):
            with pytest.raises(StoreUnavailable, match="no_shard_available"):
                await question


async def test_through_a_restart_every_answer_is_right_or_unavailable(own_store, elasticsearch_server):
    await load(own_store, CATS, GLASGOW)
    async with opened(own_store) as store:
        generation = await store.current()
        elasticsearch_server.kill()
        starting = asyncio.create_task(asyncio.to_thread(elasticsearch_server.start))
        outages = 0
        while True:
            answers = await asyncio.gather(
                generation.get([CATS.identifier]), generation.find(["cats"]), return_exceptions=True
            )
            given = [answer for answer in answers if not isinstance(answer, StoreUnavailable)]
            assert all(answer in ({CATS.identifier: CATS}, {"cats": [CATS]}) for answer in given)
            if len(given) == 2:
                break
            outages += 1
            await asyncio.sleep(0.02)
        await starting
    assert outages


async def test_a_store_that_does_not_exist_is_unavailable_and_is_not_created(elasticsearch):
    with pytest.raises(StoreUnavailable, match="no such index"):
        await held(elasticsearch, CATS)
    assert indices_of(elasticsearch.location) == []


async def test_our_indices_without_their_manifest_do_not_pass_for_a_complete_vocabulary(elasticsearch):
    await load(elasticsearch, CATS, partial=True)
    delete(index_url_of(elasticsearch, "-manifest"))
    with pytest.raises(StoreUnavailable, match="manifest"):
        await held(elasticsearch, DOGS)


@pytest.mark.parametrize("as_alias", [False, True])
async def test_a_load_leaves_alone_an_index_that_has_the_name(elasticsearch, as_alias):
    url = elasticsearch.location
    if as_alias:
        call("PUT", f"{url}-theirs", {"aliases": {url.rpartition("/")[2]: {}}})
    call("PUT", f"{url}/_doc/1?refresh=true", {"label": "Theirs"})
    before = indices_of(url)
    with pytest.raises(InvalidSetting, match="left as it is"):
        await load(elasticsearch, CATS)
    assert (indices_of(url), searched(elasticsearch)) == (before, [("1", "Theirs")])


async def test_the_next_load_clears_up_after_a_killed_one_and_spares_a_neighbour(elasticsearch, stale_lock):
    neighbour = StoreSettings(f"{elasticsearch.location}-2")
    await load(neighbour, DOGS)
    await load(elasticsearch, CATS)
    before = indices_of(elasticsearch.location)
    with stalled_load(elasticsearch, "resolver.stores.elasticsearch.building.fill"):
        assert searched(elasticsearch) == [(CATS.key, "Cats")]
    assert indices_of(elasticsearch.location) != before

    await load(elasticsearch, CATS)
    assert indices_of(elasticsearch.location) == before


async def test_a_stalled_load_that_wakes_neither_commits_nor_deletes(elasticsearch, stale_lock, monkeypatch):
    monkeypatch.setattr(lock, "_RENEW_SECONDS", 600)
    fill = building.fill

    async def fill_and_be_overtaken(*arguments):
        await fill(*arguments)
        monkeypatch.setattr(building, "fill", fill)
        await load(elasticsearch, DOGS)

    monkeypatch.setattr(building, "fill", fill_and_be_overtaken)
    with pytest.raises(StoreUnavailable, match="another took the lock"):
        await load(elasticsearch, CATS)
    assert await held(elasticsearch, CATS, DOGS) == [None, DOGS]


async def test_an_index_deleted_in_mid_load_is_not_committed(elasticsearch, monkeypatch):
    await load(elasticsearch, CATS, DOGS)
    before = indices_of(elasticsearch.location)
    fill = building.fill

    async def delete_and_fill(client, index, *arguments):
        await client.indices.delete(index=index)
        await fill(client, index, *arguments)

    monkeypatch.setattr(building, "fill", delete_and_fill)
    with pytest.raises(StoreUnavailable, match="has 1 documents where the load expected 3"):
        await load(elasticsearch, CATS, DOGS, MICE)
    assert indices_of(elasticsearch.location) == before


async def test_a_cancelled_load_removes_its_indices_and_releases_the_lock(elasticsearch, monkeypatch):
    async def cancel(*_):
        asyncio.current_task().cancel()
        await asyncio.sleep(600)

    monkeypatch.setattr(building, "fill", cancel)
    with pytest.raises(asyncio.CancelledError):
        await asyncio.create_task(load(elasticsearch, CATS))
    assert len(indices_of(elasticsearch.location)) == 1
    assert call("GET", f"{index_url_of(elasticsearch, '-manifest')}/_source/manifest") == {"loader": None}


async def test_updates_do_not_pile_up_segments_for_every_look_up_to_try(elasticsearch):
    await load(elasticsearch, *(subject(number, "Cats") for number in range(100)))
    for number in (100, 101):
        await load(elasticsearch, subject(number, "Dogs"), partial=True)
    statistics = call("GET", f"{index_url_of(elasticsearch, '-sh')}/_stats/segments")
    assert statistics["_all"]["primaries"]["segments"]["count"] == 2
