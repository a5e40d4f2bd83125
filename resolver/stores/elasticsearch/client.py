"""Connects to Elasticsearch, and turns its failures into ours: a wrong setting, or an outage."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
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
        raise InvalidSetting(f"{public_url(settings)}: the URL must end in one index's name, in lower case")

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
        raise InvalidSetting(f"{public_url(settings)}: a certificate authority needs an https:// URL")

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


def public_url(settings: StoreSettings) -> str:
    """The URL without its user and password."""
    return settings.public_url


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
        raise kind(f"{public_url(settings)}: {cause}") from error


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
