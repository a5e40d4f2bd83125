"""How to reach the brokers."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from resolver.errors import InvalidSetting

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
CODECS = ("none", "gzip", "snappy", "lz4", "zstd")

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"(?!\.\.?$)[A-Za-z0-9._-]{1,249}")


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
        if bool(self.user) != bool(self.password):
            raise InvalidSetting("give --sasl-user and --sasl-password together")
        if self.client_key and not self.client_cert:
            raise InvalidSetting("--kafka-client-key needs --kafka-client-cert")

    def client_options(self) -> dict[str, Any]:
        """The keyword arguments that every aiokafka client takes."""
        context = self._tls_context() if self.tls or self.ca_cert or self.client_cert else None
        return {
            "bootstrap_servers": list(self.brokers),
            "client_id": "resolver",
            "request_timeout_ms": int(self.timeout * 1000),
            "security_protocol": ("SASL_" if self.user else "") + ("SSL" if context else "PLAINTEXT"),
            "ssl_context": context,
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.user,
            "sasl_plain_password": self.password,
        }

    def _tls_context(self) -> ssl.SSLContext:
        reading = self.ca_cert
        try:
            context = ssl.create_default_context(cafile=self.ca_cert)
            if reading := self.client_cert:
                # The empty password keeps OpenSSL from asking for one on the terminal.
                context.load_cert_chain(self.client_cert, self.client_key, password="")
        except OSError as error:
            raise InvalidSetting(f"{reading}: cannot read it, or its key, as PEM: {error.strerror}") from None
        return context


def check_topic_name(name: str) -> None:
    if not _TOPIC.fullmatch(name):
        raise InvalidSetting(
            f"{name!r} is not a topic's name: use up to 249 letters, digits, '.', '_' and '-'"
        )
