"""Tells a wrong setting from a broker that is down, which aiokafka reports alike."""

import asyncio
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka import errors

from resolver.errors import InvalidSetting, KafkaUnavailable
from resolver.kafka.internals import ask_once, broker_addresses
from resolver.kafka.oauth import TokenRefused, TokenUnavailable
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


async def probe(settings: KafkaSettings) -> None:
    """Returns once any broker has answered."""
    options = settings.client_options()
    if tokens := options["sasl_oauth_token_provider"]:
        try:
            await tokens.token()
        except TokenRefused as error:
            raise InvalidSetting(str(error)) from None
        except TokenUnavailable as error:
            raise KafkaUnavailable(f"cannot get a token for Kafka: {error}") from None
    causes = []
    for host, port in broker_addresses(options.pop("bootstrap_servers")):
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await ask_once(host, port, options)
            return
        except _REFUSED_CREDENTIALS as error:
            given = "token" if tokens else "user, password"
            raise InvalidSetting(
                f"{host}:{port}: Kafka refused the SASL credentials; check the {given} and mechanism "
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
def translated(place: str = "") -> Iterator[None]:
    """Raises our own errors in place of a client's, with the place at their head."""
    prefix = f"{place}: " if place else ""
    try:
        yield
    except _NOT_ALLOWED as error:
        raise InvalidSetting(
            f"{prefix}these Kafka credentials lack a permission: {describe(error)}"
        ) from error
    except FAILURES as error:
        raise KafkaUnavailable(f"{prefix}Kafka failed: {describe(error)}") from error
    except KafkaUnavailable as error:
        raise KafkaUnavailable(f"{prefix}{error}") from error


def describe(error: BaseException) -> str:
    return str(error) or ("no answer in time" if isinstance(error, TimeoutError) else type(error).__name__)
