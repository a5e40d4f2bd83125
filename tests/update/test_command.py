"""`resolver update` as a process."""

import asyncio
import subprocess
import sys

import pytest

from tests.stores.loads import CATS, DOGS, held, load
from tests.update.lc_server import answer

pytestmark = pytest.mark.slow


def test_a_killed_run_and_a_refused_one_lose_nothing(sqlite, lc, cli):
    asyncio.run(load(sqlite, CATS))
    lc.publish(DOGS.id, "150  $aDogs", day=1)
    lc.publish(CATS.id, "150  $aFelines")
    arguments = ["update", "--store", sqlite.location, "--lc-url", lc.url, "--delay", "0"]
    lc.faults[CATS.id] = [lambda _: process.kill(), answer(403)]
    with subprocess.Popen(
        [sys.executable, "-m", "resolver", *arguments], stderr=subprocess.DEVNULL
    ) as process:
        assert process.wait() != 0

    refused = cli(*arguments, status=1).stderr
    assert "2 records to fetch; time left" in refused and "The store is as it was" in refused
    assert asyncio.run(held(sqlite, CATS, DOGS)) == [CATS, None]
    assert "2 records fetched" in cli(*arguments).stdout
    assert [each.label for each in asyncio.run(held(sqlite, CATS, DOGS))] == ["Felines", "Dogs"]
