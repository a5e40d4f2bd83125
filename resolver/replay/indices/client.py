"""Asks an index of Works. Each Work stays the bytes that the index holds."""

from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from elasticsearch import ApiError
from elasticsearch.serializer import JsonSerializer
from msgspec import Raw, Struct, field, json

from resolver.errors import InvalidSetting
from resolver.runs.outages import waiting_out
from resolver.stores.elasticsearch.client import Refusal, connect, translated, whole
from resolver.stores.protocol import StoreSettings

T = TypeVar("T")


class Hit(Struct, gc=False):
    """A document that a search or an mget gave."""

    id: str = field(name="_id")
    index: str = field(name="_index")
    source: Raw = field(name="_source", default=Raw(b"null"))
    version: int = field(name="_version", default=0)
    sort: tuple[int, ...] = ()
    found: bool = True
    error: Any = None


class _Hits(Struct):
    hits: list[Hit] = []
    total: Any = None


_members = json.Decoder(dict[str, Raw]).decode
_DECODERS: Mapping[str, Callable[[Raw], Any]] = {
    "hits": json.Decoder(_Hits).decode,
    "docs": json.Decoder(list[Hit]).decode,
}


class _Serializer(JsonSerializer):
    def json_loads(self, data: bytes) -> Any:
        return {name: _DECODERS.get(name, json.decode)(each) for name, each in _members(data).items()}


class Index:
    """An index, or an alias of one or more."""

    def __init__(self, settings: StoreSettings, wait: float) -> None:
        """`wait` is the seconds for which an outage is waited out."""
        self.client, self.name = connect(settings, _Serializer())
        self.url = settings.public_url
        self.wait = wait
        self._settings = settings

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
                    f"{self.url}: no such index. Replay does not make one, since it cannot know the mapping"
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
