import asyncio
import copy
import json

import pytest

from resolver import AsyncResolver, InvalidInput, Policy, Resolver, ResolverError
from tests.catalogue import contributor, work

WRONG = work(contributors=[contributor("lc:n81039926", "Organisation", "Glasgow")])
RIGHT = work(contributors=[contributor("lc-names:n81039926", "Place", "Glasgow")])


def test_a_batch_comes_back_in_order_with_its_findings_and_the_input_is_not_altered(example_store):
    given = copy.deepcopy(WRONG)
    with Resolver(example_store) as resolver:
        parsed, text, broken = resolver.resolve([given, json.dumps(RIGHT), b"{"])
        assert resolver.lookup(["n 81039926"])[0]["label"] == "Glasgow (Scotland)"
        with pytest.raises(TypeError, match="batch"):
            resolver.resolve(given)
        with pytest.raises(InvalidInput, match="Work 0"):
            resolver.resolve([{"data": object()}])
    assert given == WRONG
    assert (parsed.work, parsed.changed) == (RIGHT, True)
    assert [each["code"] for each in parsed.findings] == ["scheme-corrected", "type-corrected"]
    assert (text.document, text.findings) == (json.dumps(RIGHT).encode(), [])
    assert (broken.work, broken.rejected, broken.document) == (None, True, b"{")


async def test_it_works_inside_a_running_loop_and_from_concurrent_tasks(example_store):
    with Resolver(example_store) as resolver:
        assert resolver.resolve([WRONG])[0].work == RIGHT
    async with AsyncResolver(example_store, Policy(on={"type-corrected": "report"})) as resolver:
        results = await asyncio.gather(*(resolver.resolve([WRONG]) for _ in range(3)))
    assert [each.findings[1]["action"] for [each] in results] == ["reported"] * 3


def test_a_store_that_is_not_there_is_an_error_and_not_a_finding(tmp_path):
    with pytest.raises(ResolverError, match=r"none\.db"), Resolver(tmp_path / "none.db") as resolver:
        resolver.resolve([WRONG])
