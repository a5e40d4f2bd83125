"""Tells a wrong setting from a broker that is down, which aiokafka reports alike."""

import asyncio
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, CloseReason, collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from resolver.errors import InvalidSetting, KafkaUnavailable
from resolver.kafka.settings import KafkaSettings

FAILURES = (errors.KafkaError, OSError)
"""What a client raises when the brokers fail it. TimeoutError is an OSError."""

_REFUSED_CREDENTIALS = (
    errors.AuthenticationFailedError,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
)
_NOT_ALLOWED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
)
_PROBE_SECONDS = 5
_send = AIOKafkaConnection.send


def adapt_to_uvloop() -> None:
    """There, a write just after a socket is lost raises RuntimeError, and aiokafka expects only OSError."""

    def send(connection: AIOKafkaConnection, *arguments: Any, **options: Any) -> Any:
        if connection._writer and connection._writer.is_closing():
            connection.close(reason=CloseReason.CONNECTION_BROKEN)
        return _send(connection, *arguments, **options)

    AIOKafkaConnection.send = send


async def probe(settings: KafkaSettings) -> None:
    """Returns once any broker has answered."""
    options = settings.client_options()
    causes = []
    for host, port, _ in collect_hosts(options.pop("bootstrap_servers"), randomize=False):
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                connection = await create_conn(host, port, **options)
                try:
                    await connection.send(MetadataRequest([]))
                finally:
                    connection.close()
            return
        except _REFUSED_CREDENTIALS as error:
            raise InvalidSetting(
                f"{host}:{port}: Kafka refused the SASL credentials; check the user, password and mechanism "
                f"({describe(error)})"
            ) from None
        except FAILURES as error:
            if isinstance(error, ssl.SSLError) and re.search("CERTIFICATE|WRONG_VERSION", str(error)):
                raise InvalidSetting(f"{host}:{port}: TLS failed; check the certificates: {error}") from None
            causes.append(f"{host}:{port}: {describe(error)}")
    raise KafkaUnavailable(
        f"cannot reach Kafka ({'; '.join(causes)}). If it is up, check --brokers, TLS and SASL"
    )


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except _NOT_ALLOWED as error:
        raise InvalidSetting(f"these Kafka credentials lack a permission: {describe(error)}") from error
    except FAILURES as error:
        raise KafkaUnavailable(f"Kafka failed: {describe(error)}") from error


def describe(error: BaseException) -> str:
    return str(error) or ("no answer in time" if isinstance(error, TimeoutError) else type(error).__name__)
