"""Short ways to make records, load them and read them back."""

import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from resolver.authorities.record import Authority
from resolver.stores.loading import begin_load
from resolver.stores.opening import open_store
from resolver.stores.rows import prepare
from tests.servers.elasticsearch import call


def subject(number, label, **more):
    return Authority("lc-subjects", f"sh{85000000 + number}", label, **more)


def name(number, label, **more):
    return Authority("lc-names", f"n{79000000 + number}", label, **more)


CATS, DOGS, MICE = subject(1, "Cats"), subject(2, "Dogs"), subject(3, "Mice")
GLASGOW = name(1, "Glasgow (Scotland)", kind="geographic")


async def load(settings, *records, partial=False, keep_labels=False):
    async with begin_load(settings, partial=partial) as loading:
        if keep_labels:
            loading.keeps_former_labels = True
        await loading.add(prepare(records))
    return loading.result


@asynccontextmanager
async def opened(settings):
    store = open_store(settings)
    try:
        yield store
    finally:
        await store.close()


async def held(settings, *records):
    """What a new reader finds under these records' identifiers, in their order."""
    async with opened(settings) as store:
        found = await (await store.current()).get([record.identifier for record in records])
    return [found.get(record.identifier) for record in records]


async def changed(settings):
    async with opened(settings) as store:
        return sorted([key async for key in (await store.current()).changed()])


async def changed_since(settings, generation):
    async with opened(settings) as store:
        return {key async for key in (await store.current()).changed_since(generation)}


@contextmanager
def stalled_load(settings, stall_in, work="load(settings, MICE)"):
    """A process that does the work, and hangs once a function has returned. It ends by SIGKILL."""
    script = f"""
import asyncio, inspect, pkgutil, time
from resolver.stores.loading import roll_back
from resolver.stores.protocol import StoreSettings
from tests.stores.loads import MICE, load

owner, _, attribute = {stall_in!r}.rpartition(".")
owner = pkgutil.resolve_name(owner)
original = getattr(owner, attribute)

def stall():
    print("stalled", flush=True)
    time.sleep(600)

async def stall_after(*arguments):
    await original(*arguments)
    stall()

is_async = inspect.iscoroutinefunction(original)
setattr(owner, attribute, stall_after if is_async else lambda *arguments: (original(*arguments), stall()))
settings = StoreSettings({settings.location!r})
asyncio.run({work})
"""
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=root) as process:
        try:
            assert process.stdout.readline() == b"stalled\n"
            yield
        finally:
            process.kill()


def put_external(index_url, *records, call=call):
    """Writes documents as Wellcome's own pipeline does."""
    for record in records:
        document = {
            "authority": record.scheme,
            "identifier": record.id,
            "label": record.label,
            "alternativeLabels": record.variants,
        }
        call("PUT", f"{index_url}/_doc/{record.key}?refresh=true", document)
