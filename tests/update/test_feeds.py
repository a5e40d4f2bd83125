"""What following the feeds does to a store."""

import json
import time
from datetime import date

import pytest

from resolver.errors import InvalidSetting
from resolver.stores.loading import begin_load
from resolver.stores.rows import prepare
from resolver.update import run
from resolver.update.client import LcUnavailable
from resolver.update.summary import summary, warnings
from tests.stores.loads import (
    CATS,
    DOGS,
    GLASGOW,
    MICE,
    changed,
    changed_since,
    held,
    load,
    name,
    opened,
    subject,
)
from tests.update.lc_server import answer, days_ago, folder_of


async def labels(store, *records):
    return [each and each.label for each in await held(store, *records)]


async def families(store):
    async with opened(store) as reading:
        return (await reading.current()).holdings.families


async def load_file_of(store, day, *records):
    async with begin_load(store) as loading:
        await loading.add(prepare(records))
        loading.date_source(["n", "sh"], days_ago(day))


async def test_changes_are_loaded_under_a_reader_and_listed_over_several_updates(settings, lc, update):
    first = (await load(settings, CATS, DOGS, GLASGOW)).holdings
    lc.publish(subject(9, "").id, "150  $aLong ago", day=30)
    lc.publish(CATS.id, "150  $aFelines")
    lc.publish(name(2, "").id, "1001 $aNew, Name", kind="Add")
    async with opened(settings) as store:
        await store.current()
        text = summary(await update(settings))
        found = await (await store.current()).find(["felines", "new name", "long ago"])
        assert set(found) == {"felines", "new name"}
    assert "2 records fetched" in text and "--changed" in text
    assert lc.asked_for("genreForms") == []

    lc.publish(CATS.id, "150  $aHouse cats")  # On the same day.
    lc.publish(DOGS.id, kind="Remove")
    await update(settings)
    cats, dogs, new, old = await held(settings, CATS, DOGS, name(2, ""), subject(9, ""))
    assert (cats.label, cats.variants) == ("House cats", ("Cats", "Felines"))
    assert (dogs.label, dogs.deprecated, new.label, old) == ("Dogs", True, "New, Name", None)

    before = time.time()
    await update(settings)
    assert await changed(settings) == []
    for since in (first.generation, None):
        assert await changed_since(settings, since) == {CATS.key, DOGS.key, new.key}
    assert all(each.complete and each.fresh_at >= before for each in (await families(settings)).values())


async def test_it_starts_from_the_files_day_and_again_after_a_full_load_of_an_older_file(sqlite, lc, update):
    await load_file_of(sqlite, 40, CATS)
    await load(sqlite, MICE, partial=True)
    lc.publish(DOGS.id, "150  $aDogs", day=42)
    lc.publish(CATS.id, "150  $aFelines", day=20)
    for _ in range(2):
        await update(sqlite)
        assert await labels(sqlite, CATS, DOGS) == ["Felines", "Dogs"]
        assert (await families(sqlite))["sh"].feed_place.day == days_ago(20)
        await load_file_of(sqlite, 40, CATS)


async def test_a_full_load_during_a_run_keeps_its_own_place(sqlite, lc, update, monkeypatch):
    await load(sqlite, CATS)
    lc.publish(DOGS.id, "150  $aDogs")
    fetch = run.fetch_records

    async def fetch_during_a_load(*arguments):
        await load_file_of(sqlite, 40, CATS)
        return await fetch(*arguments)

    monkeypatch.setattr(run, "fetch_records", fetch_during_a_load)
    await update(sqlite)
    assert (await families(sqlite))["sh"].feed_place.day == days_ago(40)


async def test_future_dates_and_a_late_feed_do_not_move_the_place_past_a_change(sqlite, lc, update):
    await load(sqlite, CATS)
    lc.publish(CATS.id, "150  $aFelines", day=100)
    lc.publish(DOGS.id, "150  $aDogs", day=-400)
    await update(sqlite, since=days_ago(100))
    lc.publish(MICE.id, "150  $aMice", day=102)
    await update(sqlite)
    assert await labels(sqlite, CATS, DOGS, MICE) == ["Felines", "Dogs", "Mice"]


@pytest.mark.parametrize("shift", ["forward", "back"])
async def test_pages_that_shift_lose_nothing_and_old_pages_are_not_read(sqlite, lc, update, shift):
    await load(sqlite, CATS)
    records = [subject(number, f"Subject {number}") for number in range(10, 40)]
    for number, record in enumerate(records):
        lc.publish(record.id, f"150  $a{record.label}", day=0 if number >= 20 else 50)

    def shift_and_serve(handler):
        if shift == "forward":
            lc.publish(DOGS.id, "150  $aDogs")
        else:
            del lc.feeds[folder_of(CATS.id)][:2]
        handler.serve()

    lc.faults["feed/2.json"] = [shift_and_serve]
    await update(sqlite)
    assert await labels(sqlite, *records) == [None] * 20 + [each.label for each in records[20:]]
    assert len(lc.asked_for("marcxml")) == len({each.path for each in lc.asked_for("marcxml")})
    assert lc.asked_for("feed/6.json") == []


@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize("fault", ["is empty", "is empty and last", "repeats", "ends the", "leaves pages"])
async def test_a_feed_with_a_gap_leaves_the_place_where_it_was(sqlite, lc, update, fault, passes):
    await load_file_of(sqlite, 40, CATS)
    before = (await families(sqlite))["sh"]
    records = [subject(number, f"Subject {number}") for number in range(10, 22)]
    for number, record in enumerate(records):
        lc.publish(record.id, f"150  $a{record.label}", day=36 - 3 * number)
    first, second, third = (
        json.loads(lc.content(f"{folder_of(CATS.id)}/activitystreams/feed/{n}.json")) for n in (1, 2, 3)
    )
    page = {
        "is empty": second | {"orderedItems": []},
        "is empty and last": {"orderedItems": []},
        "repeats": second | {"orderedItems": first["orderedItems"]},
        "ends the": {"orderedItems": second["orderedItems"]},
        "leaves pages": second | {"next": third["next"]},
    }[fault]
    lc.faults["feed/2.json"] = [answer(200, json.dumps(page).encode())] * passes
    (warning,) = warnings(await update(sqlite))
    assert "feed/2.json" in warning and fault.removesuffix(" and last") in warning
    after = (await families(sqlite))["sh"]
    assert (after.feed_place, after.fresh_at) == (before.feed_place, before.fresh_at)
    assert await labels(sqlite, records[-1]) == [records[-1].label]

    assert list(warnings(await update(sqlite))) == []
    assert await labels(sqlite, *records) == [each.label for each in records]
    assert (await families(sqlite))["sh"].feed_place.day == days_ago(3)


async def test_an_item_in_an_unknown_shape_holds_up_nothing(sqlite, lc, update, capsys):
    await load(sqlite, CATS)
    lc.publish(DOGS.id, "150  $aDogs")
    lc.feeds[folder_of(DOGS.id)][0]["published"] = 20260409
    lc.feeds[folder_of(DOGS.id)].insert(0, {"object": None})
    lc.publish(CATS.id, "150  $aFelines")
    await update(sqlite)
    assert await labels(sqlite, CATS, DOGS) == ["Felines", "Dogs"]
    assert "1 of the feed's items" in capsys.readouterr().err


async def test_the_record_is_believed_whatever_the_items_type(sqlite, lc, update, capsys):
    birds, fish = subject(4, "Birds"), subject(5, "Fish")
    await load(sqlite, CATS, DOGS, MICE, birds, GLASGOW)
    lc.publish(CATS.id, "150  $aFelines", kind="Delete")
    lc.feeds[folder_of(DOGS.id)].insert(
        0, {"type": ["Update"], "object": f"http://id.loc.gov/authorities/{DOGS.id}"}
    )
    lc.faults[DOGS.id] = [answer(410)]
    lc.announce(GLASGOW.id + "-781", kind="Remove")
    lc.announce(birds.id)
    lc.files[f"{folder_of(fish.id)}/{fish.id}.marcxml.xml"] = (
        f"id,label\n{MICE.id},Not the record that was asked for\n".encode()
    )
    lc.announce(fish.id)
    lc.announce("sh-collection_Something")
    updated = await update(sqlite)

    found = await held(sqlite, CATS, DOGS, MICE, birds, GLASGOW)
    assert [(each.label, each.deprecated) for each in found[:2]] == [("Felines", False), ("Dogs", True)]
    assert found[2:] == [MICE, birds, GLASGOW]
    assert sorted(updated.missing) == [GLASGOW.id, birds.id, fish.id]
    assert birds.id in next(warnings(updated))
    assert "1 of the feed's items are of no family" in capsys.readouterr().err


async def test_a_record_that_comes_after_its_item_is_asked_for_until_it_does(sqlite, lc, update):
    await load_file_of(sqlite, 30, CATS)
    lc.announce(DOGS.id, day=20, kind="Add")
    lc.publish(CATS.id, "150  $aFelines")
    await update(sqlite)
    lc.publish(DOGS.id, "150  $aDogs")
    del lc.feeds[folder_of(DOGS.id)][0]
    await update(sqlite)
    assert await labels(sqlite, DOGS) == ["Dogs"]
    assert (await families(sqlite))["sh"].feed_place.awaited == ()


async def test_a_long_run_keeps_its_earlier_part_and_the_next_goes_on_from_there(
    sqlite, lc, update, monkeypatch
):
    monkeypatch.setattr(run, "SAVE_SECONDS", 0)
    await load_file_of(sqlite, 40, GLASGOW, subject(9, "Other"))
    loaded = await families(sqlite)
    for record, day in ((CATS, 30), (DOGS, 20), (MICE, 10)):
        lc.publish(record.id, f"150  $a{record.label}", day=day)
    lc.faults[MICE.id] = [answer(403)]
    with pytest.raises(LcUnavailable):
        await update(sqlite)
    assert await labels(sqlite, CATS, DOGS, MICE) == ["Cats", "Dogs", None]
    assert (await families(sqlite))["sh"].fresh_at == loaded["sh"].fresh_at

    await update(sqlite)
    assert await labels(sqlite, MICE) == ["Mice"]
    assert len(lc.asked_for(CATS.id)) == 1


async def test_a_run_of_more_than_a_day_is_advised_against(sqlite, lc, update, monkeypatch, capsys):
    monkeypatch.setattr(run, "_DAY_SECONDS", 0)
    await load(sqlite, CATS)
    lc.publish(CATS.id, "150  $aFelines")
    await update(sqlite, delay=0.001)
    assert capsys.readouterr().err.count("load its newest bulk file") == 1


async def test_what_cannot_work_is_refused_before_any_request(sqlite, lc, update):
    with pytest.raises(InvalidSetting, match="there is no such store"):
        await update(sqlite)
    await load(sqlite)
    with pytest.raises(InvalidSetting, match="holds none of LC's"):
        await update(sqlite)
    with pytest.raises(InvalidSetting, match="lies in the future"):
        await update(sqlite, since=days_ago(-5))
    assert lc.requests == []


async def test_lcs_own_page_and_records_are_read(sqlite, lc, update, real_data):
    await load(sqlite, CATS, GLASGOW)
    page = json.loads((real_data / "feeds/lc-names-page-1.json").read_bytes())
    lc.feeds["/authorities/names"] = page["orderedItems"]
    expected = {}
    for file in ("marc/n2015013824.marcxml.xml", "marc/sh2001011656.marcxml.xml", "lc-rdf/n79043402.rdf",
                 "lc-rdf/sh85062079.rdf", "lc-rdf/n83017570.jsonld"):  # fmt: skip
        served = file.partition("/")[2].removesuffix("ld")
        value = served.partition(".")[0]
        lc.files[f"{folder_of(value)}/{served}"] = (real_data / "authorities" / file).read_bytes()
        lc.announce(value)
        expected[value] = f"{'lc-names' if value[0] == 'n' else 'lc-subjects'}:{value}"
    updated = await update(sqlite, since=date(2026, 4, 9))
    assert await changed(sqlite) == sorted(expected.values())
    assert len(updated.missing) == 13
