"""The changes over several loads, and a replay's bookmark in them."""

import pytest

from resolver.stores import history
from resolver.stores.bookmarks import Bookmark
from resolver.stores.protocol import StoreSettings, UnknownGeneration
from tests.servers.elasticsearch import call
from tests.stores.loads import CATS, DOGS, GLASGOW, MICE, changed, changed_since, load, name, subject


async def generation_of(settings, *records, partial=True):
    return (await load(settings, *records, partial=partial)).holdings.generation


async def test_every_load_since_a_generation_counts(settings):
    first = await generation_of(settings, CATS, DOGS)
    assert await changed_since(settings, None) == {CATS.key, DOGS.key}
    second = await generation_of(settings, MICE)
    third = await generation_of(settings, GLASGOW)
    fourth = await generation_of(settings, CATS, MICE, partial=False)
    last = await generation_of(settings, CATS)

    assert await changed(settings) == []
    assert await changed_since(settings, last) == await changed_since(settings, fourth) == set()
    assert await changed_since(settings, third) == {DOGS.key}
    assert await changed_since(settings, second) == {DOGS.key, GLASGOW.key}
    everything = {DOGS.key, GLASGOW.key, MICE.key}
    assert await changed_since(settings, first) == await changed_since(settings, None) == everything
    with pytest.raises(UnknownGeneration, match="another-stores"):
        await changed_since(settings, "another-stores")


async def test_the_loads_that_set_a_store_up_count_only_for_one_who_saw_it_earlier(sqlite):
    first = await generation_of(sqlite, CATS)
    await load(sqlite, GLASGOW)
    assert await changed_since(sqlite, None) == {GLASGOW.key}
    await load(sqlite, DOGS, partial=True)
    assert await changed_since(sqlite, None) == {DOGS.key}
    assert await changed_since(sqlite, first) == {GLASGOW.key, DOGS.key}


async def test_a_full_history_forgets_generations_but_no_change(sqlite, monkeypatch):
    monkeypatch.setattr(history, "MOST_LOADS", 3)
    records = [subject(1, "A"), subject(2, "B"), name(3, "C"), subject(4, "D"), subject(5, "E")]
    generations = [await generation_of(sqlite, record) for record in records]
    with pytest.raises(UnknownGeneration):
        await changed_since(sqlite, generations[1])
    assert await changed_since(sqlite, generations[2]) == {each.key for each in records[3:]}
    assert await changed_since(sqlite, None) >= {each.key for each in records[1:]}


async def test_a_deleted_change_log_is_not_taken_for_no_changes(elasticsearch):
    first = await generation_of(elasticsearch, CATS)
    second = await generation_of(elasticsearch, DOGS)
    call("DELETE", f"{elasticsearch.location}-{second}-changes")
    await load(elasticsearch, MICE, partial=True)
    assert await changed_since(elasticsearch, second) == {MICE.key}
    assert await changed_since(elasticsearch, None) >= {DOGS.key, MICE.key}
    with pytest.raises(UnknownGeneration):
        await changed_since(elasticsearch, first)


def test_each_store_and_backlog_has_its_own_bookmark_with_no_secret_in_it(tmp_path, monkeypatch):
    monkeypatch.setenv("RESOLVER_STATE_DIR", str(tmp_path))
    store = StoreSettings("http://me:sesame@127.0.0.1:9200/concepts")
    assert Bookmark(store, ["a"]).save("first") is None
    assert Bookmark(StoreSettings("http://127.0.0.1:9200/concepts"), ["a"]).read() == "first"
    assert Bookmark(store, ["b"]).read() is None
    assert Bookmark(StoreSettings("other.db"), ["a"]).read() is None

    (saved,) = tmp_path.glob("*/*")
    assert b"sesame" not in saved.read_bytes()
    saved.write_bytes(saved.read_bytes()[:-3])
    assert Bookmark(store, ["a"]).read() is None
    monkeypatch.setenv("RESOLVER_STATE_DIR", str(saved))
    assert "--changed-since second" in Bookmark(store, ["a"]).save("second")
