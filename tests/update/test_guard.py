"""An update is guarded and rolled back as any load is."""

import pytest

from resolver.ingest.guard import Guarding
from resolver.stores.loading import begin_load, read_manifest, roll_back
from resolver.stores.protocol import LoadRefused
from resolver.stores.rows import prepare
from resolver.update import run
from resolver.update.summary import summary
from tests.ingest.test_guard import GOOD, shifted
from tests.stores.loads import CATS, DOGS, held, load
from tests.update.lc_server import days_ago


async def test_the_stores_share_refuses_a_bad_feed_and_the_place_stays(sqlite, lc, update):
    async with begin_load(sqlite) as loading:
        loading.max_change = 0.05
        loading.date_source(["sh"], days_ago(9))
        await loading.add(prepare(GOOD))
    for record in shifted(51):
        lc.publish(record.id, f"150  $a{record.label}")
    with pytest.raises(LoadRefused, match="meaning of 51 of the 51"):
        await update(sqlite)
    assert (await read_manifest(sqlite)).holdings == loading.result.holdings

    await update(sqlite, guarding=Guarding(accept_changes=True))
    assert (await held(sqlite, GOOD[0]))[0].label == GOOD[1].label
    assert (await roll_back(sqlite))[0].holdings.families == loading.result.holdings.families


async def test_a_long_update_is_one_load_to_a_dry_run_and_to_a_rollback(sqlite, lc, update, monkeypatch):
    monkeypatch.setattr(run, "SAVE_SECONDS", 0)
    await load(sqlite, CATS)
    lc.publish(CATS.id, "150  $aFelines")
    lc.publish(DOGS.id, "150  $aDogs")
    before = sqlite.path.read_bytes()
    said = summary(await update(sqlite, guarding=Guarding(dry_run=True)))
    assert "sh: 1 would be added" in said and "'Cats' becomes 'Felines'" in said
    assert sqlite.path.read_bytes() == before

    assert len((await update(sqlite)).loads) == 2
    await roll_back(sqlite)
    assert await held(sqlite, CATS, DOGS) == [CATS, None]
