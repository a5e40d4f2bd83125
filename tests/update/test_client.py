"""Politeness, and a server that misbehaves."""

import json
import re
import time
from email.utils import formatdate
from itertools import pairwise

import pytest

from resolver.errors import InvalidInput, InvalidSetting
from resolver.update import client, feed
from resolver.update.client import LcUnavailable, checked_url
from resolver.update.summary import warnings
from tests.authorities.samples import marc, marcxml
from tests.stores.loads import CATS, DOGS, held, load, opened, subject
from tests.update.lc_server import ELSEWHERE, answer, cut_short, days_ago, endless, folder_of

WEB_PAGE = b"<!DOCTYPE html><html><body>Just a moment</body></html>"


@pytest.fixture
async def store(sqlite, lc):
    await load(sqlite, CATS)
    lc.publish(DOGS.id, "150  $aDogs", day=1)
    lc.publish(CATS.id, "150  $aFelines")
    return sqlite


async def generation_of(store):
    async with opened(store) as reading:
        return (await reading.current()).holdings.generation


async def test_one_connection_the_delay_and_our_name(store, lc, update):
    await update(store, delay=0.05)
    assert len(lc.requests) == 3
    assert len({each.port for each in lc.requests}) == 1
    assert all(later.time - earlier.time >= 0.03 for earlier, later in pairwise(lc.requests))
    assert all(each.agent.startswith("authoritative-id-resolver/") for each in lc.requests)


async def test_retry_after_is_waited_for_and_a_passing_fault_is_tried_again(store, lc, update):
    lc.faults[CATS.id] = [answer(429, Retry_After=1), answer(502)]
    await update(store)
    first, second, _ = lc.asked_for(CATS.id)
    assert second.time - first.time >= 0.95
    assert (await held(store, CATS))[0].label == "Felines"


REFUSALS = [
    ([answer(403, Retry_After=0)], LcUnavailable, "403, so it refuses us"),
    ([answer(429)], LcUnavailable, "429, so it refuses us"),
    ([answer(503, Retry_After=86_400)], LcUnavailable, "asks us to wait 86,"),
    ([answer(500, Retry_After=formatdate(time.time() + 86_400, usegmt=True))], LcUnavailable, "asks us"),
    ([answer(503)] * 3, LcUnavailable, "answered 503"),
]
BAD_ANSWERS = [
    ([answer(500)] * 3, LcUnavailable, "answered 500"),
    ([answer(400)], LcUnavailable, "answered 400"),
    ([answer(200, WEB_PAGE)], InvalidInput, "HTML"),
    ([answer(200)], InvalidInput, "is empty|cut short"),
    ([cut_short(True)], InvalidInput, "cut short"),
    ([cut_short(False)], InvalidInput, "cut short"),
    ([endless(b" " * 2**20)], InvalidInput, "over 16 MB"),
    ([lambda handler: handler.answer(302, Location=handler.path)] * 5, InvalidInput, "redirects it again"),
    ([endless(b" ", pause=0.01)], InvalidInput, "does not end within"),
]


@pytest.mark.parametrize(("place", "cases"), [("feed/1", REFUSALS + BAD_ANSWERS), (CATS.id, REFUSALS)])
async def test_a_refusal_or_a_bad_page_changes_nothing_and_loses_nothing(
    store, lc, update, monkeypatch, place, cases
):
    before = await generation_of(store)
    for faults, kind, message in cases:
        lc.faults[place], asked = list(faults), len(lc.asked_for(place))
        with monkeypatch.context() as patch, pytest.raises(kind, match=f"{place}.*({message})"):
            patch.setattr(client, "TIMEOUT", 1 if "within" in message else 60)
            await update(store)
        assert len(lc.asked_for(place)) == asked + len(faults)
        assert await generation_of(store) == before
    await update(store)
    assert [each.label for each in await held(store, CATS, DOGS)] == ["Felines", "Dogs"]


async def test_an_unreadable_record_holds_up_no_other_and_is_asked_for_again(store, lc, update):
    for number, (faults, _, message) in enumerate(BAD_ANSWERS[:-1]):
        lc.faults[DOGS.id] = list(faults)
        lc.publish(CATS.id, f"150  $aFelines {number}")
        (warning,) = warnings(await update(store))
        assert re.search(f"{DOGS.id}.*({message}).*asks again", warning)
        cats, dogs = await held(store, CATS, DOGS)
        assert (cats.label, dogs) == (f"Felines {number}", None)
        feed = lc.feeds[folder_of(DOGS.id)]
        feed[:] = [each for each in feed if each["published"] < str(days_ago(9))]
    await update(store)
    assert (await held(store, DOGS))[0].label == "Dogs"


async def test_many_unreadable_records_in_a_row_stop_one_run_and_not_the_next(store, lc, update):
    for number in range(100, 107):
        lc.publish(subject(number, "").id, "150  $aBroken", day=2)
    lc.faults["sh850001"] = [answer(200, WEB_PAGE)] * 100
    with pytest.raises(LcUnavailable, match=r"5 records in a row.*HTML"):
        await update(store)
    assert len(lc.asked_for("marcxml")) == 5
    assert len((await update(store)).unreadable) == 7
    assert [each.label for each in await held(store, CATS, DOGS)] == ["Felines", "Dogs"]


@pytest.mark.parametrize(
    ("following", "is_new", "message"),
    [
        ("1", True, "pages repeat"),
        ("{}", False, "pages repeat"),
        ("{}", True, "within 30 pages"),
        ("x", True, "next"),
    ],
)
async def test_a_feed_without_end_is_an_error(store, lc, update, monkeypatch, following, is_new, message):
    def page(handler):
        number = len(lc.requests)
        record = {"id": f"http://id.loc.gov/authorities/subjects/sh{86000000 + number * is_new}"}
        items = [{"published": str(days_ago(0)), "object": record}]
        link = f"{ELSEWHERE}/feed/{following.format(number + 1)}"
        handler.answer(200, json.dumps({"orderedItems": items, "next": link}).encode())

    monkeypatch.setattr(feed, "MOST_PAGES", 30)
    lc.faults["feed"] = [page] * 100
    with pytest.raises(InvalidInput, match=message):
        await update(store)
    assert lc.asked_for("marcxml") == []


@pytest.mark.parametrize(
    "file", ["marc/n2015013824.marcxml.xml", "lc-rdf/n83017570.jsonld", "lc-rdf/n79043402.rdf"]
)
async def test_a_real_record_that_is_cut_anywhere_is_an_error(real_data, file):
    whole = (real_data / "authorities" / file).read_bytes().strip()
    for length in range(len(whole) - 1, 0, -len(whole) // 20):
        for ending in (b"", b"\n"):
            with pytest.raises(InvalidInput):
                client._read(client.Answer("cut", 200, whole[:length] + ending))


async def test_a_redirect_stays_on_our_server_and_can_lead_to_a_successor(store, lc, update):
    lc.files["/moved"] = marcxml(marc(f"010  $a{DOGS.id}$z{CATS.id}", "150  $aPets")).encode()
    lc.faults[CATS.id] = [answer(301, Location=f"{ELSEWHERE}/moved")]
    await update(store)
    cats, dogs = await held(store, CATS, DOGS)
    assert (cats.label, cats.deprecated, cats.replaced_by, dogs.label) == ("Cats", True, (DOGS.id,), "Pets")


@pytest.mark.parametrize(
    "url", ["127.0.0.1:1", "file:///x", "http://me:sesame@127.0.0.1:1", "http://127.0.0.1:x"]
)
def test_an_unusable_address_is_refused_and_not_quoted(url):
    with pytest.raises(InvalidSetting, match="--lc-url must be") as refusal:
        checked_url(url)
    assert "sesame" not in str(refusal.value)
