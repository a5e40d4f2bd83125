"""The flags of every command that talks to Kafka."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from resolver.errors import InvalidSetting
from resolver.kafka.settings import CODECS, MECHANISMS, KafkaSettings


def _kafka(text: str, *flags: str, **more: Any) -> Any:
    return Option(*flags, help=text, rich_help_panel="Kafka", **more)


@dataclass
class KafkaOptions:
    brokers: Annotated[str | None, _kafka("The brokers to start from.", metavar="HOST:PORT,…")] = None
    kafka_tls: Annotated[bool, _kafka("Use TLS. Any certificate flag implies it.", "--kafka-tls")] = False
    kafka_ca_cert: Annotated[Path | None, _kafka("The certificate authority to trust, in PEM.")] = None
    kafka_client_cert: Annotated[Path | None, _kafka("Our own certificate, in PEM.")] = None
    kafka_client_key: Annotated[Path | None, _kafka("Its private key, if that is in another file.")] = None
    sasl_mechanism: Annotated[str, _kafka(f"One of {', '.join(MECHANISMS)}.")] = "PLAIN"
    sasl_user: Annotated[str | None, _kafka("Sign in with SASL as this user.")] = None
    sasl_password: Annotated[str | None, _kafka("The SASL password. Prefer the variable.")] = None
    compression: Annotated[str, _kafka(f"For what we send: {', '.join(CODECS)}.")] = "none"
    kafka_timeout: Annotated[float, _kafka("Seconds to wait for the brokers.", min=1)] = 30.0

    def settings(self) -> KafkaSettings:
        if not self.brokers:
            raise InvalidSetting("give --brokers: the Kafka brokers, as HOST:PORT")
        return KafkaSettings(
            brokers=tuple(self.brokers.replace(",", " ").split()),
            tls=self.kafka_tls,
            ca_cert=self.kafka_ca_cert,
            client_cert=self.kafka_client_cert,
            client_key=self.kafka_client_key,
            mechanism=self.sasl_mechanism.upper(),
            user=self.sasl_user,
            password=self.sasl_password,
            compression=self.compression.lower(),
            timeout=self.kafka_timeout,
        )
