import asyncio
from unittest.mock import Mock

import pytest

from resolver.worker import stage


async def test_a_signal_does_not_cut_short_the_leaving_of_the_group():
    leaving, left = asyncio.Event(), asyncio.Event()

    async def leave():
        leaving.set()
        await asyncio.sleep(0.01)
        left.set()

    closing = asyncio.create_task(
        stage.Stage(Mock(close=leave), "kafka", Mock(), Mock(), Mock(), Mock()).close(1)
    )
    await leaving.wait()
    closing.cancel()
    with pytest.raises(asyncio.CancelledError):
        await closing
    assert left.is_set()
