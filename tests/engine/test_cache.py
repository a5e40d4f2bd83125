import json

from resolver.engine.cache import Cache
from resolver.rules.policy import Policy
from resolver.works.resolver import WorkResolver
from tests.catalogue import subject, work
from tests.vocabulary import finish
from tests.works.test_resolver import GLASGOW, Watched


def entry(number):
    return b"%d" % number, "x" * (number % 7) + str(number)


def test_a_crowded_cache_forgets_but_never_gives_anothers_value():
    cache = Cache(tuple[bytes, str], 5000)
    for number in range(300):
        cache.put([entry(number)])
        assert cache.get([entry(number)[0]]) == [entry(number)[1]]
        for key, value in map(entry, range(1, 400, 3)):
            assert cache.get([key]) in ([None], [value])
    assert cache.get([entry(0)[0]]) == [None]


def test_keys_whose_hashes_clash_are_told_apart():
    assert hash(-1) == hash(-2)
    cache = Cache(tuple[int, str], 5000)
    cache.put([(-1, "first")])
    assert cache.get([-2, -1]) == [None, "first"]


def test_a_key_in_use_outlives_those_that_are_not():
    cache = Cache(tuple[bytes, str], 50_000)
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
