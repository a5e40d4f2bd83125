"""The flags of every command that talks to Kafka."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from resolver.cli.options import panel
from resolver.errors import InvalidSetting
from resolver.kafka.settings import CODECS, MECHANISMS, KafkaSettings, TokenSettings

_kafka = panel("Kafka")
_sign_in = panel("Signing in to Kafka")


@dataclass
class KafkaOptions:
    brokers: Annotated[str | None, _kafka("The brokers to start from.", "HOST:PORT,...")] = None
    compression: Annotated[str, _kafka(f"For what is sent: {', '.join(CODECS)}.", "CODEC")] = "none"
    kafka_timeout: Annotated[float, _kafka("How long to wait for the brokers.", "SECONDS", min=1)] = 30
    kafka_tls: Annotated[bool, _kafka("Use TLS. Any certificate flag implies it.", name="--kafka-tls")] = (
        False
    )
    kafka_ca_cert: Annotated[Path | None, _kafka("The certificate authority to trust, in PEM.")] = None
    kafka_client_cert: Annotated[Path | None, _kafka("Our own certificate, in PEM.")] = None
    kafka_client_key: Annotated[Path | None, _kafka("Its private key, if that is in another file.")] = None
    sasl_mechanism: Annotated[
        str | None, _sign_in(f"{', '.join(MECHANISMS)}. By default PLAIN, or OAUTHBEARER with a token.")
    ] = None
    sasl_user: Annotated[str | None, _sign_in("The user, for PLAIN and SCRAM.")] = None
    sasl_password: Annotated[str | None, _sign_in("The password. Prefer the variable.")] = None
    sasl_token_url: Annotated[str | None, _sign_in("Get tokens from this OAuth endpoint.", "URL")] = None
    sasl_client_id: Annotated[str | None, _sign_in("The client ID for the endpoint.")] = None
    sasl_client_secret: Annotated[str | None, _sign_in("The client's secret. Prefer the variable.")] = None
    sasl_scope: Annotated[str | None, _sign_in("The scope to ask the endpoint for.")] = None
    sasl_audience: Annotated[str | None, _sign_in("The audience to ask it for.")] = None
    sasl_token_ca_cert: Annotated[Path | None, _sign_in("The certificate authority to trust for it.")] = None
    sasl_token_file: Annotated[Path | None, _sign_in("Read the token from this file on each connection.")] = (
        None
    )
    sasl_token_command: Annotated[
        str | None, _sign_in("Run this to print a token, and again as each expires.", "COMMAND")
    ] = None
    sasl_extension: Annotated[
        list[str] | None, _sign_in("Send this with the token. Repeatable.", "NAME=VALUE")
    ] = None

    def settings(self) -> KafkaSettings:
        if not self.brokers:
            raise InvalidSetting("give --brokers: the Kafka brokers, as HOST:PORT")
        token = self._token()
        return KafkaSettings(
            brokers=tuple(self.brokers.replace(",", " ").split()),
            tls=self.kafka_tls,
            ca_cert=self.kafka_ca_cert,
            client_cert=self.kafka_client_cert,
            client_key=self.kafka_client_key,
            mechanism=(self.sasl_mechanism or ("OAUTHBEARER" if token else "PLAIN")).upper(),
            user=self.sasl_user,
            password=self.sasl_password,
            token=token,
            compression=self.compression.lower(),
            timeout=self.kafka_timeout,
        )

    def _token(self) -> TokenSettings | None:
        pairs = [
            each.partition("=") for each in " ".join(self.sasl_extension or ()).replace(",", " ").split()
        ]
        given: dict[str, Any] = {
            "url": self.sasl_token_url,
            "client_id": self.sasl_client_id,
            "client_secret": self.sasl_client_secret,
            "scope": self.sasl_scope,
            "audience": self.sasl_audience,
            "ca_cert": self.sasl_token_ca_cert,
            "file": self.sasl_token_file,
            "command": self.sasl_token_command,
            "extensions": tuple((name, value) for name, _, value in pairs),
        }
        return TokenSettings(**given) if any(given.values()) else None
