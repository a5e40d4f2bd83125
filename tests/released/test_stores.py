"""Stores that the releases wrote."""

import asyncio

import pytest
from msgspec.structs import replace

from resolver.authorities.holdings import NOTES
from resolver.authorities.record import MarcHeading
from resolver.stores.loading import read_manifest
from tests.ingest.test_guard import GOOD, here, ingest, shifted  # noqa: F401
from tests.stores.conftest import elasticsearch, settings, sqlite  # noqa: F401
from tests.stores.loads import CATS, DOGS, GLASGOW, MICE, changed, changed_since, held, load, opened, subject

pytestmark = pytest.mark.slow

_LOADS = """
import asyncio, sys
from resolver.authorities.record import Authority
from resolver.stores.loading import begin_load, prepare
from resolver.stores.protocol import StoreSettings

async def load(records):
    async with begin_load(StoreSettings(sys.argv[1])) as loading:
        await loading.add(prepare(Authority(*fields) for fields in records))

for records in {!r}:
    asyncio.run(load(records))
"""


def loaded_by(released, store, *loads):
    fields = [[(each.scheme, each.id, each.label, each.kind) for each in records] for records in loads]
    released.python("-c", _LOADS.format(fields), store.location)


def linkable(holdings):
    return {name for name, family in holdings.families.items() if family.linkable}


async def test_it_serves_as_before_and_a_family_is_linkable_once_loaded_again(released, settings):  # noqa: F811
    loaded_by(released, settings, [CATS, GLASGOW], [CATS, DOGS])
    assert await held(settings, CATS, DOGS, MICE, GLASGOW) == [CATS, DOGS, None, GLASGOW]
    assert await changed(settings) == [DOGS.key]
    async with opened(settings) as store:
        generation = await store.current()
        assert await generation.find(["cats", "~glasgow"]) == {"cats": [CATS], "~glasgow": [GLASGOW]}
        assert generation.holdings.is_complete("sh")
        assert linkable(generation.holdings) == set()

        first = generation.holdings

    holdings = (await load(settings, MICE, partial=True)).holdings
    assert (linkable(holdings), holdings.is_complete("sh")) == (set(), True)
    assert holdings.families["sh"].fresh_at == first.families["sh"].loaded_at
    assert await changed_since(settings, first.generation) == {MICE.key}
    assert await changed_since(settings, None) == {DOGS.key, MICE.key}

    cats = replace(CATS, marc=MarcHeading("150", "  ", (("a", "Cats"),)), not_for=("name",))
    assert linkable((await load(settings, cats, subject(2, "Hounds"), MICE, keep_labels=True)).holdings) == {
        "sh"
    }
    assert await changed(settings) == [DOGS.key]
    # An excerpt is always loaded as partial.
    assert linkable((await load(settings, GLASGOW, partial=True)).holdings) == {"sh", "n"}
    hounds = subject(2, "Hounds", variants=("Dogs",))
    assert await held(settings, CATS, DOGS, MICE, GLASGOW) == [cats, hounds, MICE, GLASGOW]


@pytest.mark.parametrize("release", ["released", "released_0_2"])
def test_it_is_guarded_at_once_and_a_rollback_restores_it(request, release, settings, ingest, here):  # noqa: F811
    release = request.getfixturevalue(release)
    loaded_by(release, settings, GOOD)
    first = asyncio.run(read_manifest(settings))
    assert first.holdings.lacking(NOTES) == ["sh"]
    assert "no earlier generation" in here("rollback", "--store", settings.location, status=1).stderr
    ingest(settings, shifted(200), "--max-change", 0.05, status=1)
    assert GOOD[0].label in release("lookup", GOOD[0].id, "--store", settings.location).stdout

    ingest(settings, [*shifted(100), subject(900, "New")])
    assert asyncio.run(read_manifest(settings)).holdings.lacking(NOTES) == []
    warning = here("rollback", "--store", settings.location).stderr
    assert ("before you use --link" in warning) == (first.format == 1)
    assert asyncio.run(held(settings, *GOOD, subject(900, ""))) == [*GOOD, None]
    assert asyncio.run(read_manifest(settings)).holdings.families == first.holdings.families
