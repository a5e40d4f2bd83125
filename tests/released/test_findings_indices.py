"""Findings indices that the release wrote."""

import json

import msgspec
import pytest

from resolver.report.index import open_findings
from resolver.report.index.protocol import Filter
from resolver.stores.protocol import StoreSettings
from tests.report.findings import NOON, SUPERSEDED, finding, message, update

pytestmark = pytest.mark.slow

_WRITE_AND_READ = """
import asyncio, sys, msgspec
from resolver.reporting.index.opening import open_findings
from resolver.reporting.index.protocol import Filter
from resolver.reporting.index.update import read_update
from resolver.stores.protocol import StoreSettings

async def main(location, time, *messages):
    index = open_findings(StoreSettings(location))
    identity = await index.identity()
    keys = [msgspec.json.decode(each)["work"].encode() for each in messages]
    await index.apply([read_update(key, each.encode(), int(time)) for key, each in zip(keys, messages)])
    tallies, tasks = sorted((await index.tallies()).items()), await index.tasks(Filter(), 0, 50)
    print(msgspec.json.encode([identity, tallies, await index.timeline(Filter()), tasks]).decode())
    await index.close()

asyncio.run(main(*sys.argv[1:]))
"""


def has_all_of(new, old):
    """Whether two JSON values are equal, but for keys that the new one has gained."""
    if isinstance(old, dict):
        return all(key in new and has_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(has_all_of, new, old))
    return new == old


@pytest.mark.parametrize("kind", ["sqlite", "elasticsearch"])
async def test_it_gives_the_same_answers_and_takes_new_findings(released, request, tmp_path, kind):
    location = str(tmp_path / "findings.db") if kind == "sqlite" else request.getfixturevalue("index_url")
    messages = [
        message(finding(1, "sh11111111"), finding(1, "sh2008007279", **SUPERSEDED)),
        message(finding(2, "sh11111111", label="Chats à part", tag="650")),
        message(finding(3, "sh22222222", "label-mismatch", authorityLabel="Dogs")),
    ]
    wrote = released.python("-c", _WRITE_AND_READ, location, NOON, *(each.decode() for each in messages))

    index = open_findings(StoreSettings(location))
    try:
        answers = [await index.identity(), sorted((await index.tallies()).items())]
        answers += await index.timeline(Filter()), await index.tasks(Filter(), 0, 50)
        assert has_all_of(json.loads(msgspec.json.encode(answers)), json.loads(wrote.stdout))
        assert (await index.tasks(Filter(search="chats"), 0, 50))[0] == 1

        await index.apply([update(work="sierra/b3"), update(finding(4, "sh11111111"))])
        _, tasks = await index.tasks(Filter(), 0, 50)
        assert [(each.value, each.works) for each in tasks] == [("sh11111111", 3)]
    finally:
        await index.close()
