"""How to reach the brokers."""

import re
from dataclasses import dataclass, field
from pathlib import Path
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


def check_topic_name(name: str) -> None:
    if not _TOPIC.fullmatch(name):
        raise InvalidSetting(
            f"{name!r} is not a topic's name: use up to 249 letters, digits, '.', '_' and '-'"
        )
