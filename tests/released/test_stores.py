"""Stores that the release wrote."""

import pytest
from msgspec.structs import replace

from resolver.authorities.record import MarcHeading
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
