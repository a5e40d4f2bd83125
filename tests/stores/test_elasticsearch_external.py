"""An index with only Wellcome's four fields, on a real server."""

import pytest

from resolver.errors import InvalidSetting, StoreUnavailable
from tests.servers.elasticsearch import call
from tests.stores.loads import CATS, DOGS, MICE, held, name, opened, put_external, subject

GLASGOW = name(1, "Glasgow (Scotland)", variants=("Glaschu",))
MUNICH = name(2, "München (Germany)")
FIELDS = ("authority", "identifier", "label", "alternativeLabels")
MAPPINGS = {
    "dynamic": {},
    "keyword": {"properties": {field: {"type": "keyword"} for field in FIELDS}},
    "unindexed": {"dynamic": False},
}


@pytest.mark.parametrize("mapping", MAPPINGS)
async def test_it_holds_the_families_that_are_in_it_and_finds_what_its_mapping_allows(elasticsearch, mapping):
    call("PUT", elasticsearch.location, {"mappings": MAPPINGS[mapping]})
    put_external(elasticsearch.location, CATS, subject(9, "Cats in art"), GLASGOW)

    assert await held(elasticsearch, CATS, DOGS, GLASGOW) == [CATS, None, GLASGOW]
    async with opened(elasticsearch) as store:
        generation = await store.current()
        families = generation.holdings.families
        assert {name: (each.records, each.complete) for name, each in families.items()} == {
            "sh": (2, True),
            "n": (1, True),
        }
        expected = {
            "cats": [CATS],
            "glasgow scotland": [GLASGOW],
            "glaschu": [GLASGOW],
            "~glasgow": [GLASGOW],
        }
        found = await generation.find(
            [*expected, "scotland", "=n1", "", "c++ #(", "а " * 99, "+ " * 99, "猫" * 200]
        )
        assert found == ({} if mapping == "unindexed" else expected)
        assert await generation.starting_with("glasgow sc", 5) == (
            [] if mapping == "unindexed" else [GLASGOW]
        )


async def test_accents_and_vowel_signs_that_the_analyser_kept_are_matched(elasticsearch):
    india = name(3, "भारत")
    put_external(elasticsearch.location, MUNICH, india)
    async with opened(elasticsearch) as store:
        expected = {"munchen germany": [MUNICH], "भारत": [india]}
        assert await (await store.current()).find(list(expected)) == expected


async def test_its_generation_changes_when_a_document_does_and_only_then(elasticsearch):
    put_external(elasticsearch.location, CATS, DOGS)
    async with opened(elasticsearch) as store:

        async def generation():
            return (await store.current()).holdings.generation

        seen = [await generation(), await generation()]
        put_external(elasticsearch.location, subject(1, "Felines"))
        seen.append(await generation())
        call("DELETE", f"{elasticsearch.location}/_doc/{DOGS.key}?refresh=true")
        seen.append(await generation())
        with pytest.raises(InvalidSetting, match="lists no changes"):
            (await store.current()).changed()
    assert seen[0] == seen[1]
    assert len(set(seen)) == 3


async def test_an_alias_over_several_serves_and_one_closed_makes_it_unavailable(elasticsearch):
    url = elasticsearch.location
    for suffix, record in (("a", CATS), ("b", GLASGOW)):
        call("PUT", f"{url}-{suffix}", {"aliases": {url.rpartition("/")[2]: {}}})
        put_external(f"{url}-{suffix}", record)
    assert await held(elasticsearch, CATS, GLASGOW, MICE) == [CATS, GLASGOW, None]

    async with opened(elasticsearch) as store:
        generation = await store.current()
        call("POST", f"{url}-a/_close")
        for question in (generation.get([CATS.identifier]), generation.find(["cats"]), store.current()):
            with pytest.raises(StoreUnavailable, match="closed"):
                await question


async def test_an_index_made_anew_is_unavailable_while_it_is_empty(elasticsearch):
    put_external(elasticsearch.location, CATS)
    async with opened(elasticsearch) as store:
        generation = await store.current()
        call("DELETE", elasticsearch.location)
        call("PUT", elasticsearch.location)
        for question in (generation.get([CATS.identifier]), store.current()):
            with pytest.raises(StoreUnavailable, match="empty"):
                await question


async def test_null_and_single_values_are_read_and_an_index_of_something_else_is_refused(elasticsearch):
    call("PUT", f"{elasticsearch.location}/_doc/b1?refresh=true", {"title": "A Work"})
    with pytest.raises(InvalidSetting, match="no document with an _id like"):
        await held(elasticsearch, CATS)
    document = {"identifier": CATS.id, "label": None, "alternativeLabels": "Felines"}
    call("PUT", f"{elasticsearch.location}/_doc/{CATS.key}?refresh=true", document)
    assert await held(elasticsearch, CATS) == [subject(1, "", variants=("Felines",))]
