import pytest

from resolver.progress import ProgressLine
from resolver.update import client
from resolver.update.run import Update, Updater
from tests.stores.conftest import elasticsearch, settings, sqlite
from tests.update.lc_server import LcServer

__all__ = ["elasticsearch", "settings", "sqlite"]


@pytest.fixture
def lc(monkeypatch):
    monkeypatch.setattr(client, "PAUSES", (0, 0))
    with LcServer() as server:
        yield server


@pytest.fixture
def update(lc):
    async def run(store, delay=0, **options):
        updater = Updater(Update(store, lc.url, delay, **options), ProgressLine())
        await updater.run()
        return updater.updated

    return run
