"""What a load promises, on both stores."""

import asyncio
import pickle

import pytest

from resolver.authorities.holdings import Override
from resolver.authorities.keys import naco_key
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput, InvalidSetting, StoreUnavailable
from resolver.stores import manifest
from resolver.stores.loading import begin_load
from resolver.stores.protocol import GenerationReplaced, StoreSettings
from resolver.stores.rows import prepare
from resolver.stores.staging import FamilyChange
from tests.stores.loads import CATS, DOGS, GLASGOW, MICE, changed, held, load, opened, stalled_load, subject

FELINES = subject(1, "Felines")
LAST_STEP = {
    "sqlite": "resolver.stores.sqlite.writer.encode_manifest",
    "elasticsearch": "resolver.stores.elasticsearch.building.fill",
}


async def test_a_full_load_replaces_its_own_family_and_keeps_the_others(settings):
    birds = subject(4, "Birds")
    await load(settings, CATS, DOGS, birds, GLASGOW)
    result = await load(settings, FELINES, MICE, birds)

    assert result.families == {"sh": FamilyChange(before=3, added=1, altered=1, dropped=1)}
    assert await held(settings, CATS, DOGS, MICE, birds, GLASGOW) == [FELINES, None, MICE, birds, GLASGOW]
    assert await changed(settings) == [CATS.key, DOGS.key, MICE.key]
    async with opened(settings) as store:
        generation = await store.current()
        assert generation.holdings == result.holdings
        assert await generation.find(["cats", "dogs", "felines"]) == {"felines": [FELINES]}


async def test_loading_the_same_records_again_changes_nothing_but_the_generation(settings):
    first = await load(settings, CATS, DOGS)
    second = await load(settings, DOGS, FELINES, CATS)
    assert await changed(settings) == []
    assert second.holdings.generation != first.holdings.generation


async def test_the_last_record_of_an_identifier_wins(settings):
    async with begin_load(settings) as loading:
        await loading.add(prepare([CATS, subject(1, "Kittens")]))
        await loading.add(pickle.loads(pickle.dumps(prepare([FELINES]))))
    assert loading.result.families["sh"].after == 1
    async with opened(settings) as store:
        assert await (await store.current()).find(["cats", "kittens", "felines"]) == {"felines": [FELINES]}


async def test_an_update_drops_nothing_and_leaves_completeness_as_it_was(settings):
    birds = subject(4, "Birds")
    await load(settings, CATS, DOGS, birds)
    result = await load(settings, FELINES, MICE, birds, GLASGOW, partial=True)

    assert await held(settings, CATS, DOGS, MICE, GLASGOW) == [FELINES, DOGS, MICE, GLASGOW]
    assert await changed(settings) == [GLASGOW.key, CATS.key, MICE.key]
    families = result.holdings.families
    assert {name: (each.records, each.complete, each.linkable) for name, each in families.items()} == {
        "sh": (4, True, True),
        "n": (1, False, True),
    }


async def test_a_family_marked_incomplete_drops_nothing_and_is_no_longer_complete(sqlite):
    await load(sqlite, CATS)
    async with begin_load(sqlite) as loading:
        loading.mark_incomplete("sh")
        await loading.add(prepare([DOGS]))
    assert await held(sqlite, CATS, DOGS) == [CATS, DOGS]
    assert not loading.result.holdings.is_complete("sh")


async def test_a_family_can_be_emptied_and_overrides_stay_until_they_are_set_again(settings):
    ours = Authority("ours", "1", "Ours")
    override = Override("lc-subjects", CATS.id, "accept", label="Kittens")
    async with begin_load(settings) as loading:
        await loading.add(prepare([ours]))
        loading.overrides = (override,)
    async with begin_load(settings) as loading:
        loading.replace_family("ours")

    assert await held(settings, ours) == [None]
    holdings = loading.result.holdings
    assert (holdings.local_schemes, holdings.is_complete("ours")) == ({"ours"}, True)
    async with opened(settings) as store:
        assert (await store.current()).holdings.overrides == (override,)
        async with begin_load(settings) as loading:
            loading.overrides = ()
        assert (await store.current()).holdings.overrides == ()


async def test_a_store_with_no_records_finds_none(settings):
    await load(settings)
    async with opened(settings) as store:
        generation = await store.current()
        assert await generation.get([CATS.identifier]) == {}
        assert await generation.find(["cats"]) == {}
        assert await generation.starting_with("c", 5) == []


async def test_an_exception_leaves_the_old_state_serving(settings):
    await load(settings, CATS)
    with pytest.raises(InvalidInput):
        async with begin_load(settings) as loading:
            await loading.add(prepare([DOGS]))
            raise InvalidInput("cut short")
    assert await held(settings, CATS, DOGS) == [CATS, None]


async def test_a_replaced_generation_says_so_and_never_answers_absent(settings):
    await load(settings, CATS)
    async with opened(settings) as store:
        old = await store.current()
        await load(settings, DOGS)
        for question in (old.get([CATS.identifier]), old.find(["cats"]), old.starting_with("c", 1)):
            with pytest.raises(GenerationReplaced):
                await question
        assert await (await store.current()).find(["dogs"]) == {"dogs": [DOGS]}


async def test_readers_see_one_whole_load_while_several_race(settings):
    def edition(label):
        return [Authority(record.scheme, record.id, label) for record in (CATS, DOGS, GLASGOW)]

    await load(settings, *edition("first"))
    identifiers = [record.identifier for record in edition("")]
    mesh = Authority("nlm-mesh", "D000001", "Calcimycin")
    loads = asyncio.gather(
        load(settings, *edition("second")), load(settings, mesh), load(settings, *edition("third"))
    )
    async with opened(settings) as store:
        while not loads.done():
            await asyncio.sleep(0.002)
            try:
                found = await (await store.current()).get(identifiers)
            except GenerationReplaced:
                continue
            assert sorted(found) == sorted(identifiers)
            assert len({record.label for record in found.values()}) == 1
    await loads
    assert await held(settings, CATS, DOGS, GLASGOW, mesh) in (
        [*edition("second"), mesh],
        [*edition("third"), mesh],
    )


@pytest.mark.slow
async def test_a_load_killed_just_before_its_commit_leaves_the_old_state_serving(settings, stale_lock):
    await load(settings, CATS)
    with stalled_load(settings, LAST_STEP[settings.kind]):
        assert await held(settings, CATS, MICE) == [CATS, None]
    assert await held(settings, CATS, MICE) == [CATS, None]
    await load(settings, DOGS, partial=True)
    assert await held(settings, CATS, DOGS, MICE) == [CATS, DOGS, None]


@pytest.mark.slow
async def test_a_killed_first_load_leaves_a_store_that_is_unavailable(settings):
    with stalled_load(settings, LAST_STEP[settings.kind]):
        pass
    with pytest.raises(StoreUnavailable):
        await held(settings, MICE)


async def test_a_store_of_another_format_is_neither_read_nor_loaded(settings, monkeypatch):
    await load(settings, CATS)
    monkeypatch.setattr(manifest, "FORMAT", manifest.FORMAT - 1)
    with pytest.raises(InvalidSetting, match="the store has format"):
        await held(settings, CATS)
    with pytest.raises(InvalidSetting, match="the store has format"):
        await load(settings, DOGS)


def test_a_local_scheme_cannot_take_the_name_of_an_official_family():
    with pytest.raises(InvalidInput, match="'sh' names a family"):
        prepare([Authority("sh", "1", "Ours")])


async def test_a_load_can_refuse_to_make_a_store_and_says_when_it_has(settings):
    with pytest.raises(InvalidSetting, match="there is no such store"):
        async with begin_load(settings, must_exist=True):
            pass
    assert (await load(settings)).is_new_store
    async with begin_load(settings, must_exist=True) as loading:
        pass
    assert not loading.result.is_new_store


@pytest.mark.parametrize(
    "location",
    [
        "user:sesame@host:9200/index",
        "user:ses/ame@host/index",
        "host:9200/index",
        "//host:9200",
        "[::1]:9200/index",
        "https:/user:sesame@host/index",
        "http//host/index",
    ],
)
async def test_an_address_with_no_scheme_makes_no_folder_and_is_not_quoted(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InvalidSetting, match="start it with http://") as refusal:
        await load(StoreSettings(location), CATS)
    assert "ame" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "path", [r"C:\me@work\a.db", "C:/me@work/a.db", "me@work/a.db", "at-12:30.db", "./a:1"]
)
def test_a_path_is_not_taken_for_an_address(path):
    assert StoreSettings(path).kind == "sqlite"


async def test_a_reload_keeps_every_former_label_and_the_same_file_changes_nothing(settings):
    async def variants_after(record):
        await load(settings, record, keep_labels=True)
        (stored,) = await held(settings, record)
        return stored.variants

    await load(settings, subject(1, "Aliens", variants=("Foreigners",)))
    assert await variants_after(subject(1, "Noncitizens")) == ("Aliens",)
    assert await variants_after(subject(1, "Noncitizens")) == ("Aliens",)
    assert await changed(settings) == []
    assert await variants_after(subject(1, "Non-nationals", variants=("Aliens",))) == (
        "Aliens",
        "Noncitizens",
    )
    assert await variants_after(subject(1, "Non-Nationals.", kind="topic")) == ("Aliens", "Noncitizens")
    async with opened(settings) as store:
        keys = ["aliens", naco_key("sh", "Noncitizens")]
        assert set(await (await store.current()).find([*keys, "foreigners"])) == set(keys)
    assert await variants_after(subject(1, "Aliens")) == ("Noncitizens", "Non-Nationals.")


async def test_the_concepts_api_cannot_be_loaded():
    with pytest.raises(InvalidSetting, match="no index name"):
        await load(StoreSettings("http://127.0.0.1:9200/"), CATS)
