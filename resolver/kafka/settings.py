"""How to reach the brokers."""

import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from resolver.errors import InvalidSetting

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
CODECS = ("none", "gzip", "snappy", "lz4", "zstd")

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")
_EXTENSION = re.compile(r"(?!auth=)[A-Za-z]+=[ -~]+")
_SOURCES = "--sasl-token-url, --sasl-token-file or --sasl-token-command"


@dataclass(frozen=True, kw_only=True)
class TokenSettings:
    """Where OAUTHBEARER's tokens come from: a token endpoint, a file or a command."""

    url: str | None = field(default=None, repr=False)
    client_id: str | None = None
    client_secret: str | None = field(default=None, repr=False)
    scope: str | None = None
    audience: str | None = None
    ca_cert: Path | None = None
    file: Path | None = None
    command: str | None = field(default=None, repr=False)
    extensions: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if [bool(self.url), bool(self.file), bool(self.command and self.command.strip())].count(True) != 1:
            raise InvalidSetting(f"give one of {_SOURCES}")
        if self.url and not (self.client_id and self.client_secret):
            raise InvalidSetting("--sasl-token-url needs --sasl-client-id and --sasl-client-secret")
        if not self.url and any(
            (self.client_id, self.client_secret, self.scope, self.audience, self.ca_cert)
        ):
            raise InvalidSetting("a client ID, secret, scope, audience or CA goes with --sasl-token-url")
        if self.url and not _is_web_address(self.url):
            raise InvalidSetting(
                "--sasl-token-url takes an http or https URL, with no user or password in it"
            )
        if not all(_EXTENSION.fullmatch(f"{name}={value}") for name, value in self.extensions):
            raise InvalidSetting("--sasl-extension takes NAME=VALUE, with only letters in the name")


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.port != 0
    except ValueError:
        return False
    return is_web and bool(parts.hostname) and "@" not in parts.netloc


@dataclass(frozen=True, kw_only=True)
class KafkaSettings:
    brokers: tuple[str, ...]
    tls: bool = False
    ca_cert: Path | None = None
    client_cert: Path | None = None
    client_key: Path | None = None
    mechanism: str = "PLAIN"
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    token: TokenSettings | None = None
    compression: str = "none"
    timeout: float = 30.0

    def __post_init__(self) -> None:
        for broker in self.brokers or ("",):
            address = _ADDRESS.fullmatch(broker)
            if not address or not 0 < int(address["port"] or 9092) < 2**16:
                # It is not quoted: someone may have put a password in it.
                raise InvalidSetting("--brokers takes HOST:PORT, or several with commas between them")
        if self.mechanism not in MECHANISMS:
            raise InvalidSetting(f"--sasl-mechanism takes {', '.join(MECHANISMS)}, not {self.mechanism!r}")
        if self.compression not in CODECS:
            raise InvalidSetting(f"--compression takes {', '.join(CODECS)}, not {self.compression!r}")
        if self.mechanism == "OAUTHBEARER" and (self.user or not self.token):
            raise InvalidSetting(f"OAUTHBEARER takes {_SOURCES}, and no --sasl-user")
        if self.token and self.mechanism != "OAUTHBEARER":
            raise InvalidSetting(f"a token goes with --sasl-mechanism OAUTHBEARER, not {self.mechanism}")
        if bool(self.user) != bool(self.password):
            raise InvalidSetting("give --sasl-user and --sasl-password together")
        if self.client_key and not self.client_cert:
            raise InvalidSetting("--kafka-client-key needs --kafka-client-cert")

    def client_options(self) -> dict[str, Any]:
        """The keyword arguments that every aiokafka client takes."""
        is_secure = self.tls or self.ca_cert or self.client_cert
        context = _tls_context(self.ca_cert, self.client_cert, self.client_key) if is_secure else None
        sasl = "SASL_" if self.user or self.token else ""
        return {
            "bootstrap_servers": list(self.brokers),
            "client_id": "resolver",
            "request_timeout_ms": int(self.timeout * 1000),
            "security_protocol": sasl + ("SSL" if context else "PLAINTEXT"),
            "ssl_context": context,
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.user,
            "sasl_plain_password": self.password,
            "sasl_oauth_token_provider": self._tokens,
        }

    @cached_property
    def _tokens(self) -> object:
        """One for all the clients, so that they share a token."""
        if not self.token:
            return None
        from resolver.kafka.oauth import Tokens  # Late, since it takes a while to import.

        return Tokens(self.token, self.timeout, _tls_context(self.token.ca_cert))


def _tls_context(ca_cert: Path | None, cert: Path | None = None, key: Path | None = None) -> ssl.SSLContext:
    reading = ca_cert
    try:
        context = ssl.create_default_context(cafile=ca_cert)
        if cert:
            reading = cert
            # The empty password keeps OpenSSL from asking for one on the terminal.
            context.load_cert_chain(cert, key, password="")
    except OSError as error:
        raise InvalidSetting(f"{reading}: cannot read it, or its key, as PEM: {error.strerror}") from None
    return context


def check_topic_name(name: str) -> None:
    if not _TOPIC.fullmatch(name):
        raise InvalidSetting(
            f"{name!r} is not a topic's name: use up to 249 letters, digits, '.', '_' and '-'"
        )
