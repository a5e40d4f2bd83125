"""The resolver as a Python object."""

import asyncio
import os
import threading
from collections.abc import Coroutine, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec

from resolver.errors import InvalidInput
from resolver.files.exact_json import encode
from resolver.rules.policy import Policy
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from resolver.works.outcome import Outcome
from resolver.works.resolver import WorkResolver

T = TypeVar("T")
WorkInput = Mapping[str, Any] | bytes | str
"""A parsed Work, or its JSON."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What became of one Work."""

    document: bytes
    """The resolved Work's JSON. The input, if it is unchanged or rejected."""
    findings: list[dict[str, Any]]
    changed: bool
    rejected: bool

    @property
    def work(self) -> dict[str, Any] | None:
        """The resolved Work, or None if it is rejected."""
        return (
            None
            if self.rejected
            else msgspec.json.Decoder(dict[str, Any], float_hook=float).decode(self.document)
        )


class AsyncResolver:
    """Resolves batches of Works against a store: a SQLite file's path, or the URL of an index or an API.

    An outage raises StoreUnavailable. Nothing has been decided then, and the call can be repeated.
    """

    def __init__(
        self,
        store: str | os.PathLike[str],
        policy: Policy | None = None,
        *,
        user: str | None = None,
        password: str | None = None,
        api_key: str | None = None,
        token: str | None = None,
        ca_cert: str | os.PathLike[str] | None = None,
        timeout: float = 30.0,
    ) -> None:
        certificate = Path(ca_cert) if ca_cert else None
        self._store = open_store(
            StoreSettings(os.fspath(store), user, password, api_key, token, certificate, timeout)
        )
        self._engine = WorkResolver(self._store, policy or Policy())

    async def resolve(self, works: Iterable[WorkInput]) -> list[Result]:
        """One result for each Work, in order. The Works passed in are not altered."""
        if isinstance(works, Mapping | bytes | str):
            raise TypeError("resolve() takes a batch: put a single Work in a list")
        batch = await self._engine.resolve([_document(work, index) for index, work in enumerate(works)])
        return [_result(outcome) for outcome in batch.outcomes]

    async def lookup(self, ids: Iterable[str]) -> list[dict[str, Any]]:
        """What `resolver lookup` prints for each identifier."""
        if isinstance(ids, str):
            raise TypeError("lookup() takes a batch: put a single identifier in a list")
        return await self._engine.describe(list(ids))

    async def close(self) -> None:
        await self._store.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class Resolver:
    """AsyncResolver for code that is not asynchronous. It takes the same arguments."""

    def __init__(
        self, store: str | os.PathLike[str], policy: Policy | None = None, **connection: Any
    ) -> None:
        self._resolver = AsyncResolver(store, policy, **connection)
        # A loop of its own, so that it also works where one is already running, as in a notebook.
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="resolver", daemon=True)
        self._thread.start()

    def resolve(self, works: Iterable[WorkInput]) -> list[Result]:
        """One result for each Work, in order. The Works passed in are not altered."""
        # A generator may be tied to this thread, as one over a database cursor is.
        return self._wait(
            self._resolver.resolve(works if isinstance(works, Mapping | bytes | str) else [*works])
        )

    def lookup(self, ids: Iterable[str]) -> list[dict[str, Any]]:
        """What `resolver lookup` prints for each identifier."""
        return self._wait(self._resolver.lookup(ids if isinstance(ids, str) else [*ids]))

    def close(self) -> None:
        if not self._loop.is_closed():
            self._wait(self._resolver.close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def _wait(self, call: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(call, self._loop).result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _document(work: WorkInput, index: int) -> bytes:
    if isinstance(work, bytes):
        return work
    if isinstance(work, str):
        return work.encode(errors="surrogatepass")
    try:
        return encode(dict(work) if isinstance(work, Mapping) else work)
    except (TypeError, ValueError, RecursionError) as error:
        raise InvalidInput(f"Work {index} of the batch cannot be written as JSON: {error}") from None


def _result(outcome: Outcome) -> Result:
    return Result(
        document=outcome.document,
        findings=msgspec.json.decode(encode(outcome.findings)),
        changed=outcome.changed,
        rejected=outcome.rejection is not None,
    )
