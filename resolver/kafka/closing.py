"""Gets rid of a client whose brokers may be down, which aiokafka's own `stop()` does not always do."""

import asyncio
from typing import Any

from aiokafka import AIOKafkaConsumer

from resolver.errors import KafkaUnavailable
from resolver.kafka.connecting import FAILURES
from resolver.kafka.internals import disconnect

_STOP_SECONDS = 3
_stopping: set[asyncio.Task[None]] = set()


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """If the brokers are down it finishes later. Cancelling it would leave its heartbeat running."""
    task = asyncio.create_task(_stop(consumer))
    _stopping.add(task)
    task.add_done_callback(_stopping.discard)
    await asyncio.wait([task], timeout=_STOP_SECONDS)


async def _stop(consumer: AIOKafkaConsumer) -> None:
    try:
        await consumer.stop()
    finally:
        # If a fetch is pausing after a failure, `stop()` cancels itself with it and leaves the client open.
        await disconnect(consumer)


def overlook_abandoned_failures() -> None:
    """A request that we gave up on can still fail, which asyncio reports whenever it is collected.

    That can be long after the outage, which was reported in its own time.
    """

    def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if not ("future" in context and isinstance(context.get("exception"), (*FAILURES, KafkaUnavailable))):
            loop.default_exception_handler(context)

    asyncio.get_running_loop().set_exception_handler(handle)
