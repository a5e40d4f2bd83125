import gc
import json
import random
import weakref
from functools import partial
from zlib import crc32

import pytest

from resolver.engine.cache import Cache
from resolver.processes import Pool, SharedMemory
from resolver.rules.facts import Facts
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.resolve import Rules
from resolver.works.resolver import WorkResolver
from tests.catalogue import subject, work
from tests.vocabulary import finish
from tests.works.test_resolver import GLASGOW, Watched


def entry(number):
    return b"%d" % number, "x" * (number % 7) + str(number)


def test_a_crowded_cache_forgets_but_never_gives_anothers_value():
    cache = Cache(str, "1", 5000)
    for number in range(300):
        cache.put([entry(number)])
        assert cache.get([entry(number)[0]]) == [entry(number)[1]]
        for key, value in map(entry, range(1, 400, 3)):
            assert cache.get([key]) in ([None], [value])
    assert cache.get([entry(0)[0]]) == [None]


def test_a_cache_with_room_keeps_nearly_every_entry():
    chance = random.Random(54)
    entries = {chance.randbytes(20): chance.randbytes(500) for _ in range(5000)}
    cache = Cache(bytes, "1", 5_000_000)
    cache.put(entries.items())
    assert cache.get(list(entries)).count(None) < len(entries) / 100


def test_keys_with_one_checksum_are_told_apart():
    first, second = b"plumless", b"buckeroo"
    assert crc32(first) == crc32(second)
    cache = Cache(str, "1", 5000)
    cache.put([(first, "first")])
    assert cache.get([second, first]) == [None, "first"]


def put_or_get(shared, task):
    generation, key, value = task
    cache = Cache(str, generation, 5000, shared.view())
    return cache.put([(key, value)]) if value else cache.get([key])


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_share_the_entries_of_one_generation(monkeypatch, method):
    monkeypatch.setenv("RESOLVER_START_METHOD", method)
    shared = SharedMemory(50_000)
    put_or_get(shared, ("1", b"Aliens", "Noncitizens"))
    with Pool(partial(put_or_get, shared), 1) as pool:
        tasks = [("1", b"Aliens", None), ("2", b"Aliens", None), ("1", b"Slaves", "Enslaved persons")]
        assert list(pool.map(tasks)) == [["Noncitizens"], [None], None]
    assert put_or_get(shared, ("1", b"Slaves", None)) == ["Enslaved persons"]


def test_an_entry_that_another_process_has_written_over_is_absent():
    memory = bytearray(5000)
    Cache(str, "1", 5000, memory).put([(b"Aliens", "Noncitizens")])
    memory[memory.index(b"citizens")] = ord("z")
    assert Cache(str, "1", 5000, memory).get([b"Aliens"]) == [None]


def test_a_key_in_use_outlives_those_that_are_not():
    cache = Cache(str, "1", 50_000)
    cache.put([entry(0)])
    for number in range(1, 2000):
        cache.put([entry(number)])
        assert cache.get([entry(0)[0], entry(number)[0]]) == [entry(0)[1], entry(number)[1]]
    assert cache.get([entry(1)[0]]) == [None]


def test_a_heading_first_seen_in_a_rejected_work_asks_the_store_nothing_and_loses_no_move():
    store, glasgow = Watched(), subject(*GLASGOW)
    unknown = subject("lc-subjects:sh85999999", "Concept", "Unknown")
    policy = Policy(on={"unknown-identifier": "reject"})
    used, fresh = (WorkResolver(store, policy, track_moves=True) for _ in range(2))
    finish(used.resolve([json.dumps(work(subjects=[glasgow, unknown])).encode()]))
    trips, documents = store.trips, [json.dumps(work(subjects=[glasgow])).encode()]
    cached = finish(used.resolve(documents))
    assert store.trips == trips
    alone = finish(fresh.resolve(documents))
    assert (cached.outcomes, cached.moves, cached.tallies) == (alone.outcomes, alone.moves, alone.tallies)


@pytest.mark.parametrize("on", [{}, {"label-mismatch": "demote"}])
def test_old_facts_are_freed_without_the_garbage_collector_which_seldom_runs(on):
    facts = Facts(finish(Watched().current()).holdings)
    kept = weakref.ref(facts)
    gc.disable()
    try:
        Rules(Policy(link=True, on=on), Overrides([], frozenset()), facts)
        del facts
        assert kept() is None
    finally:
        gc.enable()
