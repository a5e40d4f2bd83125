import asyncio
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from resolver.errors import InvalidSetting, StoreUnavailable
from resolver.stores import rollback
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from resolver.stores.sqlite.file import file_uri
from resolver.stores.staging import Staging
from tests.stores.loads import CATS, DOGS, held, load, name, opened, subject

replaces_an_open_file = pytest.mark.skipif(sys.platform == "win32", reason="Windows does not allow it")


def test_a_store_on_a_windows_share_has_a_uri_with_no_host():
    assert file_uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
    assert file_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"


def test_a_missing_file_is_an_error_and_is_not_created(sqlite, tmp_path):
    with pytest.raises(InvalidSetting, match=r"authorities\.db: there is no such store"):
        open_store(sqlite)
    assert list(tmp_path.iterdir()) == []


async def test_a_file_that_is_no_store_is_refused_and_left_alone(tmp_path):
    (tmp_path / "table.csv").write_text("id,label\n" * 100, encoding="utf-8")
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE records (x)")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes()
        for attempt in (held, load):
            with pytest.raises(InvalidSetting, match="not an authority store"):
                await attempt(StoreSettings(str(path)), CATS)
        assert path.read_bytes() == before


async def test_a_file_cut_short_is_refused(sqlite):
    await load(sqlite, *(subject(number, "Cats") for number in range(500)))
    os.truncate(sqlite.location, os.path.getsize(sqlite.location) // 2)
    with pytest.raises(InvalidSetting, match="damaged or cut short"):
        await held(sqlite, CATS)


async def test_the_one_file_is_the_whole_store_even_while_it_is_being_read(sqlite, tmp_path):
    await load(sqlite, CATS)
    async with opened(sqlite) as store:
        await store.current()
        await load(sqlite, DOGS)
        shutil.copy(sqlite.location, tmp_path / "copy.db")
    assert await held(StoreSettings(str(tmp_path / "copy.db")), CATS, DOGS) == [None, DOGS]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["authorities.db", "copy.db"]


@replaces_an_open_file
async def test_a_deleted_file_is_unavailable_until_another_takes_its_place(sqlite):
    await load(sqlite, CATS)
    async with opened(sqlite) as store:
        generation = await store.current()
        os.remove(sqlite.location)
        with pytest.raises(StoreUnavailable):
            await generation.get([DOGS.identifier])
        await load(sqlite, DOGS)
        assert await (await store.current()).find(["cats", "dogs"]) == {"dogs": [DOGS]}


@replaces_an_open_file
async def test_a_file_being_copied_over_is_unavailable_and_then_serves(sqlite, tmp_path):
    await load(sqlite, CATS)
    await load(StoreSettings(str(tmp_path / "new.db")), DOGS)
    new = (tmp_path / "new.db").read_bytes()
    async with opened(sqlite) as store:
        await store.current()
        for size in (len(new) // 2, 0):
            Path(sqlite.location).write_bytes(new[:size])
            with pytest.raises(StoreUnavailable):
                await store.current()
        Path(sqlite.location).write_bytes(new)
        assert await (await store.current()).find(["cats", "dogs"]) == {"dogs": [DOGS]}


async def test_cancelling_interrupts_a_long_statement():
    staging = Staging(partial=False)
    endless = "WITH RECURSIVE every(n) AS (SELECT 1 UNION ALL SELECT n FROM every) SELECT count(*) FROM every"
    with closing(staging.database), pytest.raises(TimeoutError):
        await asyncio.wait_for(staging.in_thread(lambda: staging.database.execute(endless)), 0.01)


async def test_past_the_loads_that_it_keeps_the_file_grows_only_by_the_change_log(sqlite, monkeypatch):
    monkeypatch.setattr(rollback, "LOADS_BACK", 1)
    sizes = []
    for edition in range(7):
        await load(sqlite, *(subject(n, f"Cats {n}", official_types=(f"{edition}",)) for n in range(2000)))
        sizes.append(os.path.getsize(sqlite.location))
    logged = 4 * 2000 * len(f"{CATS.key} and its row")
    assert sizes[-1] - logged < 1.02 * sizes[2]


_FULL_DISK = """
import asyncio, os, resource, signal, sys
from resolver.stores.protocol import StoreSettings
from tests.stores.loads import load, name

# The load fits in SQLite's log, but the store's own file cannot grow.
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]),) * 2)
print(asyncio.run(load(StoreSettings(sys.argv[1]), *(name(n, f"Name {n}") for n in range(300)))).warning)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on the size of a process's files")
async def test_a_load_that_is_live_when_the_disk_fills_succeeds_with_a_warning(sqlite):
    await load(sqlite, *(subject(number, "Cats") for number in range(5000)))
    command = [sys.executable, "-c", _FULL_DISK, sqlite.location]
    assert b"the load took effect, but" in subprocess.check_output(command, cwd=Path(__file__).parents[2])
    assert await held(sqlite, name(299, "")) == [name(299, "Name 299")]
    assert not Path(f"{sqlite.location}-wal").exists()


_READ_ONLY_READER = """
import asyncio, os, sys
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings

store = open_store(StoreSettings(sys.argv[1]))

async def main():
    if os.geteuid() == 0:  # Permissions do not bind root.
        os.setuid(65534)
    for _ in sys.stdin:
        print(*await (await store.current()).find(["cats", "dogs"]), flush=True)

asyncio.run(main())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="uses the permissions of POSIX")
async def test_a_reader_that_cannot_write_reads_the_store_and_follows_a_reload():
    # Not tmp_path, which only its owner can reach.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "authorities.db")

        async def load_and_protect(record):
            os.chmod(folder, 0o755)
            path.touch()
            path.chmod(0o644)
            await load(StoreSettings(str(path)), record)
            path.chmod(0o444)
            os.chmod(folder, 0o555)

        def ask():
            print(file=reader.stdin, flush=True)
            return reader.stdout.readline()

        await load_and_protect(CATS)
        command = [sys.executable, "-c", _READ_ONLY_READER, path]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
            assert ask() == "cats\n"
            await load_and_protect(DOGS)
            assert ask() == "dogs\n"


@pytest.mark.slow
async def test_opening_a_file_imports_no_client_of_a_server(sqlite):
    await load(sqlite, CATS)
    script = (
        "import sys; from resolver.stores import opening, protocol;"
        "opening.open_store(protocol.StoreSettings(sys.argv[1])); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, sqlite.location], text=True).split()
    assert not {"elasticsearch", "aiohttp"} & set(modules)
