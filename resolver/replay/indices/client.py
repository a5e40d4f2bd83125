"""Asks an index of Works. Each Work stays the bytes that the index holds."""

import re
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Final, Self, TypeVar

from elasticsearch import ApiError, AuthorizationException, BadRequestError
from elasticsearch.serializer import JsonSerializer
from msgspec import Raw, Struct, field, json

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.exact_json import UNREADABLE
from resolver.runs.store import waiting_out
from resolver.stores.elasticsearch.client import Refusal, connect, translated, whole
from resolver.stores.protocol import StoreSettings

T = TypeVar("T")
_NO_SOURCE: Final = Raw(b"null")


class Hit(Struct, gc=False):
    """A document that a search or an mget gave."""

    id: str = field(name="_id")
    index: str = field(name="_index")
    source: Raw = field(name="_source", default=_NO_SOURCE)
    version: int = field(name="_version", default=0)
    term: int = field(name="_primary_term", default=0)
    sort: tuple[int, ...] = ()
    found: bool = True
    error: Any = None


MADE_ANEW: Final = (
    "the index was made anew, or the alias was moved, since the run began. Start again with --overwrite"
)


class _Hits(Struct):
    hits: list[Hit] = []
    total: Any = None


_members = json.Decoder(dict[str, Raw]).decode
_DECODERS: Mapping[str, Callable[[Raw], Any]] = {
    "hits": json.Decoder(_Hits).decode,
    "docs": json.Decoder(list[Hit]).decode,
}
_TOKEN = re.compile(rb'"_source":|"[^"\\]*(?:\\.[^"\\]*)*"|/\*.*?\*/|//[^\n]*|[{}]', re.DOTALL)


class _Serializer(JsonSerializer):
    def json_loads(self, data: bytes) -> Any:
        try:
            return _decode(data)
        except UNREADABLE:
            # Elasticsearch keeps what we cannot read, such as half an emoji. That must cost only one Work.
            rest, sources = _without_sources(data)
            answer = _decode(rest)
            for hit in answer["docs"] if "docs" in answer else answer.get("hits", _Hits()).hits:
                if hit.source != _NO_SOURCE:
                    hit.source = Raw(sources[int(bytes(hit.source))])
            return answer


def _decode(data: bytes) -> dict[str, Any]:
    return {name: _DECODERS.get(name, json.decode)(each) for name, each in _members(data).items()}


def _without_sources(data: bytes) -> tuple[bytes, list[bytes]]:
    """An answer that has a number in place of each `_source`, and those in order."""
    rest: list[bytes] = []
    sources: list[bytes] = []
    start, depth = 0, None
    for token in _TOKEN.finditer(data):
        if depth is None and token[0] == b'"_source":':
            rest += [data[start : token.end()], b"%d" % len(sources)]
            start, depth = token.end(), 0
        elif depth is not None and token[0] in (b"{", b"}"):
            depth += 1 if token[0] == b"{" else -1
            if not depth:
                sources.append(data[start : token.end()])
                start, depth = token.end(), None
    return b"".join([*rest, data[start:]]), sources


class Index:
    """An index, or an alias of one or more."""

    def __init__(self, settings: StoreSettings, wait: float) -> None:
        """`wait` is the seconds for which an outage is waited out."""
        self.client, self.name = connect(settings, _Serializer())
        self.url = settings.public_url
        self.wait = wait
        self._settings = settings
        self._may_read_settings = True

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.client.close()

    async def ask(self, request: Callable[[], Awaitable[T]]) -> T:
        async def once() -> T:
            with translated(self._settings), self._refusing_at_once():
                return await request()

        answer: T = await waiting_out(self.wait)(once)
        return answer

    @contextmanager
    def _refusing_at_once(self) -> Iterator[None]:
        """A store that is missing may yet be loaded. No one is about to make an index of Works."""
        try:
            yield
        except (ApiError, Refusal) as error:
            body = error.body if isinstance(error, ApiError) else {"error": error.error}
            refusal = Refusal(body.get("error") if isinstance(body, dict) else body)
            if refusal.type == "index_not_found_exception":
                raise InvalidSetting(
                    f"{self.url}: no such index. Make it first, since the resolver cannot know its mapping"
                ) from None
            is_bad_request = isinstance(error, ApiError) and error.status_code == 400
            if is_bad_request and refusal.type != "index_closed_exception":
                raise InvalidSetting(f"{self.url}: Elasticsearch refused a request: {refusal}") from None
            raise

    async def search(self, **request: Any) -> Any:
        async def search() -> Any:
            return whole(await self.client.search(**request))

        return await self.ask(search)

    async def get(self, index: str, ids: list[str], **request: Any) -> dict[str, Hit]:
        """Those that exist, even if they were written a moment ago. Call it within `ask`."""
        hits: list[Hit] = (await self.client.mget(index=index, ids=ids, **request))["docs"]
        for hit in hits:
            if hit.error:
                raise Refusal(hit.error)
        return {hit.id: hit for hit in hits if hit.found}

    async def shards(self) -> dict[str, set[str]]:
        """Of each index behind the name, as `[node][index][shard]`. It takes only the `read` privilege."""
        query = {"ids": {"values": ["-"]}}
        found = await self.search(index=self.name, size=0, query=query, profile=True, preference="resolver")
        shards: dict[str, set[str]] = {}
        for shard in found.get("profile", {}).get("shards", ()):
            name = shard["id"].partition("][")[2].rpartition("][")[0]
            shards.setdefault(name, set()).add(shard["id"])
        return shards

    async def count(self, query: Any = None, name: str | None = None) -> int:
        found = await self.search(index=name or self.name, query=query, size=0, track_total_hits=True)
        return int(found["hits"].total["value"])

    async def uuids(self) -> dict[str, str]:
        """Of each index behind the name. One that is made anew keeps its name, and gets another UUID."""
        if self._may_read_settings and (uuids := await self.ask(self._uuids_in_settings)) is not None:
            return uuids
        self._may_read_settings = False
        return {name: await self.ask(partial(self._uuid_in_refusal, name)) for name in await self.shards()}

    async def require_still(self, uuids: Mapping[str, str]) -> None:
        """What was read or written before this call was in those indices. An alias may have gained others."""
        if not uuids.items() <= (await self.uuids()).items():
            raise InvalidInput(f"{self.url}: {MADE_ANEW}")

    async def _uuids_in_settings(self) -> dict[str, str] | None:
        try:
            found = await self.client.indices.get_settings(index=self.name, name="index.uuid")
        except AuthorizationException:
            return None
        return {name: each["settings"]["index"]["uuid"] for name, each in found.body.items()}

    async def _uuid_in_refusal(self, name: str) -> str:
        """With only the `read` privilege, an index tells its UUID when it refuses a query."""
        try:
            await self.client.search(index=name, query={"range": {"_seq_no": {"gt": "uuid"}}})
        except BadRequestError as error:
            if uuid := error.body["error"]["root_cause"][0].get("index_uuid"):
                return str(uuid)
        raise InvalidSetting(f"{self.url}: these credentials lack a privilege: view_index_metadata")
