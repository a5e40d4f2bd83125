"""Connects to Elasticsearch, and turns its failures into ours: a wrong setting, or an outage.

Each read here gives the whole answer or raises, and needs only the `read` privilege.
"""

import re
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Final, TypeVar
from urllib.parse import unquote, urlsplit

import orjson
from elasticsearch import (
    ApiError,
    AsyncElasticsearch,
    ConnectionTimeout,
    SSLError,
    TransportError,
    UnsupportedProductError,
)
from elasticsearch.serializer import JsonSerializer, Serializer

from resolver.errors import InvalidSetting, ResolverError, StoreUnavailable
from resolver.files.trust import tls_context
from resolver.stores.protocol import StoreSettings

# A wildcard or a comma would name other indices, and a wildcard that matches none is an empty success.
_INDEX_NAME = re.compile(r'(?![-_+]|\.\.?$)[^\\/*?"<>|,#:\s]+')
_LONGEST_NAME = 180  # Of 255 bytes, which leaves room for our suffixes.

T = TypeVar("T")

MOST_PER_REQUEST = 10_000
SETTINGS: Final = {"number_of_shards": 1, "auto_expand_replicas": "0-1"}
UNINDEXED: Final = {"dynamic": False}


class _OrjsonSerializer(JsonSerializer):
    """Version 8.11 of the client, which Wellcome's pipeline pins, has none of its own."""

    def json_dumps(self, data: Any) -> bytes:
        return orjson.dumps(data, default=self.default)

    def json_loads(self, data: bytes) -> Any:
        return orjson.loads(data)


def connect(settings: StoreSettings, serializer: Serializer | None = None) -> tuple[AsyncElasticsearch, str]:
    """A client that does not retry, and the name at the end of the URL. Use it inside `translated`."""
    if settings.kind != "elasticsearch":
        raise InvalidSetting("an Elasticsearch URL must name an index, as in http://HOST:9200/INDEX")
    url = urlsplit(settings.location)
    prefix, _, quoted_name = url.path.rstrip("/").rpartition("/")
    name = unquote(quoted_name)
    if not _INDEX_NAME.fullmatch(name) or name != name.lower() or len(name.encode()) > _LONGEST_NAME:
        raise InvalidSetting(f"{settings.public_url}: the URL must end in one index's name, in lower case")

    options: dict[str, Any] = {}
    user = settings.user or unquote(url.username or "")
    password = settings.password or unquote(url.password or "")
    if settings.api_key and (user or password):
        raise InvalidSetting("give Elasticsearch an API key or a user and password, not both")
    if settings.api_key:
        options["api_key"] = _api_key(settings.api_key)
    elif user:
        options["basic_auth"] = (user, password)
    elif password:
        raise InvalidSetting("an Elasticsearch password needs a user")
    if url.scheme == "https":
        options["ssl_context"] = tls_context(settings.ca_cert)
    elif settings.ca_cert:
        raise InvalidSetting(f"{settings.public_url}: a certificate authority needs an https:// URL")

    port = url.port or (443 if url.scheme == "https" else 80)
    node: Any = {"scheme": url.scheme, "host": url.hostname, "port": port, "path_prefix": prefix}
    client = AsyncElasticsearch(
        [node],
        request_timeout=settings.timeout,
        max_retries=0,
        serializer=serializer or _OrjsonSerializer(),
        **options,
    )
    return client, name


def _api_key(text: str) -> str | tuple[str, str]:
    """Takes the encoded form, or `id:secret`. A key read from a file often ends in a newline."""
    text = text.strip()
    if not (text.isascii() and text.isprintable()):
        raise InvalidSetting("the Elasticsearch API key holds characters that no key has")
    key_id, colon, secret = text.partition(":")
    return (key_id, secret) if colon else text


class Refusal(Exception):
    """An error that Elasticsearch reported inside a successful response. `translated` takes it from here."""

    def __init__(self, error: Any) -> None:
        super().__init__(error)
        self.error = error

    @property
    def type(self) -> str:
        return str(self._cause().get("type", ""))

    def __str__(self) -> str:
        cause = self._cause()
        text = ": ".join(str(cause[part]) for part in ("type", "reason") if cause.get(part))
        return text + (f" [{cause['index']}]" if cause.get("index", "") not in text else "")

    def _cause(self) -> Mapping[str, Any]:
        if not isinstance(self.error, Mapping):
            return {"reason": str(self.error)[:200]}
        cause: Mapping[str, Any] = (self.error.get("root_cause") or [self.error])[0]
        return cause


def whole(response: Any) -> Any:
    """A search's response, if every shard answered in time. A partial one would read as an absence."""
    if "error" in response:
        raise Refusal(response["error"])
    shards = response["_shards"]
    if response["timed_out"] or shards["failed"] or shards["successful"] < shards["total"]:
        raise Refusal(f"only part of a search was answered ({shards['successful']}/{shards['total']} shards)")
    return response


@contextmanager
def translated(settings: StoreSettings) -> Iterator[None]:
    """Raises InvalidSetting for what waiting will not cure, and StoreUnavailable for the rest."""
    try:
        yield
    except (ApiError, TransportError, Refusal) as error:
        kind, cause = _diagnose(error, settings)
        raise kind(f"{settings.public_url}: {cause}") from error


def _diagnose(error: Exception, settings: StoreSettings) -> tuple[type[ResolverError], str]:
    if isinstance(error, UnsupportedProductError):
        return InvalidSetting, "this server is not Elasticsearch"
    if isinstance(error, ConnectionTimeout):
        return StoreUnavailable, f"Elasticsearch gave no answer within {settings.timeout:g} seconds"
    if isinstance(error, TransportError):
        cause = str(error.errors[0] if error.errors else error.message)[:300]
        # A handshake that a stopping server cuts short is an SSLError too.
        if isinstance(error, SSLError) and re.search("CERTIFICATE|WRONG_VERSION|RECORD_LAYER", cause):
            return InvalidSetting, f"TLS failed; check the URL and the certificate authority: {cause}"
        return StoreUnavailable, f"cannot reach Elasticsearch: {cause}"

    status = None
    if isinstance(error, ApiError):
        status = error.status_code
        error = Refusal(error.body.get("error", error.body) if isinstance(error.body, dict) else error.body)
    assert isinstance(error, Refusal)
    if status == 406:
        return InvalidSetting, (
            "this server refuses the requests of Elasticsearch 8's client (406), as OpenSearch does. "
            "Use Elasticsearch 8 or 9"
        )
    if status == 401:
        return InvalidSetting, "Elasticsearch refused the credentials; check the user and password or API key"
    # A blocked index is a 403 too, and passes.
    if error.type == "security_exception" or (status == 403 and error.type != "cluster_block_exception"):
        return InvalidSetting, f"these credentials lack a privilege: {error}"
    return StoreUnavailable, f"Elasticsearch answered {status}: {error}" if status else str(error)


def in_groups(items: Iterable[T], size: int = MOST_PER_REQUEST) -> Iterator[list[T]]:
    """Never an empty group, which Elasticsearch would refuse."""
    items = list(items)
    return (items[start : start + size] for start in range(0, len(items), size))


async def get_sources(
    client: AsyncElasticsearch, places: Sequence[tuple[str, str]], **options: Any
) -> list[dict[str, Any] | None]:
    """The document at each index and `_id`, or None where its shard says that there is none."""
    sources: list[dict[str, Any] | None] = []
    for group in in_groups(places):
        response = await client.mget(docs=[{"_index": index, "_id": id_} for index, id_ in group], **options)
        if len(response["docs"]) != len(group):
            raise Refusal("an mget was answered for only some of its documents")
        for document in response["docs"]:
            # A missing, closed or forbidden index, or a starting shard, is reported here, inside a 200.
            if "found" not in document:
                raise Refusal(document.get("error", "an mget did not answer for a document"))
            sources.append(document.get("_source", {}) if document["found"] else None)
    return sources


async def require_serving(client: AsyncElasticsearch, indices: Iterable[str]) -> None:
    await get_sources(client, [(index, "any") for index in indices])


async def search(client: AsyncElasticsearch, index: str | Sequence[str], **request: Any) -> Any:
    return whole(await client.search(index=index, allow_partial_search_results=False, **request))


async def count(client: AsyncElasticsearch, index: str) -> int:
    return int((await search(client, index, size=0, track_total_hits=True))["hits"]["total"]["value"])


async def scan(
    client: AsyncElasticsearch, index: str, fields: list[str], size: int = MOST_PER_REQUEST, query: Any = None
) -> AsyncIterator[list[dict[str, Any]]]:
    """Some fields of every document, a page at a time and in no order."""
    page = await search(
        client, index, query=query, scroll="5m", size=size, sort="_doc", source_includes=fields
    )
    try:
        while hits := page["hits"]["hits"]:
            yield [hit["_source"] for hit in hits]
            page = whole(await client.scroll(scroll_id=page["_scroll_id"], scroll="5m"))
    finally:
        with suppress(ApiError, TransportError):  # It expires by itself.
            await client.clear_scroll(scroll_id=page["_scroll_id"])


async def create_if_missing(
    client: AsyncElasticsearch,
    index: str,
    mappings: Mapping[str, Any] = UNINDEXED,
    settings: Mapping[str, Any] = SETTINGS,
) -> None:
    try:
        await client.indices.create(index=index, settings=settings, mappings=mappings)
    except ApiError as error:
        if error.error != "resource_already_exists_exception":
            raise
