"""Lets one load at a time change a store.

The manifest's document names the load that holds the lock. Every write to it is conditional on the version
that was read. A live load rewrites it every second or two. One that has stopped doing so loses the lock to
the next load, and if it then wakes up it can neither commit nor delete anything.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from elasticsearch import ApiError, AsyncElasticsearch, ConflictError, TransportError

from resolver.stores.elasticsearch.client import Refusal, create_if_missing
from resolver.stores.elasticsearch.layout import MANIFEST_ID

STALE_SECONDS = 10.0
_RENEW_SECONDS = 1.5
_POLL_SECONDS = 0.2


class LoadLock:
    def __init__(self, client: AsyncElasticsearch, index: str, loader: str) -> None:
        self._client = client
        self._index = index
        self._loader = loader
        self._writing = asyncio.Lock()

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        await create_if_missing(self._client, self._index)
        with suppress(ConflictError):
            await self._client.create(index=self._index, id=MANIFEST_ID, document={"loader": None})
        await self._wait_and_take()
        renewing = asyncio.create_task(self._keep_renewing())
        try:
            yield
        finally:
            async with self._writing:
                renewing.cancel()
            with suppress(ApiError, TransportError, Refusal):  # Then the lock lapses by itself.
                await self.write(loader=None)

    async def write(self, **changes: object) -> dict[str, Any]:
        """Rewrites the document and returns it, or raises if the lock has been lost."""
        async with self._writing:
            found = await self._client.get(index=self._index, id=MANIFEST_ID)
            if found["_source"].get("loader") != self._loader:
                raise Refusal("this load stalled, and another took the lock; run it again")
            return await self._replace(found, changes)

    async def _wait_and_take(self) -> None:
        # Only our own clock is used, since another machine's may differ.
        version, unchanged_since = None, time.monotonic()
        while True:
            found = await self._client.get(index=self._index, id=MANIFEST_ID)
            if found["_version"] != version:
                version, unchanged_since = found["_version"], time.monotonic()
            if not found["_source"].get("loader") or time.monotonic() - unchanged_since > STALE_SECONDS:
                with suppress(ConflictError):
                    await self._replace(found, {"loader": self._loader})
                    return
            await asyncio.sleep(_POLL_SECONDS)

    async def _keep_renewing(self) -> None:
        while True:
            await asyncio.sleep(_RENEW_SECONDS)
            with suppress(ApiError, TransportError, Refusal):  # The load's own next write will find out.
                await self.write()

    async def _replace(self, found: Any, changes: dict[str, object]) -> dict[str, Any]:
        document = {**found["_source"], **changes}
        await self._client.index(
            index=self._index,
            id=MANIFEST_ID,
            document=document,
            if_seq_no=found["_seq_no"],
            if_primary_term=found["_primary_term"],
        )
        return document
