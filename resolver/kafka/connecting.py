"""A client's life: its options, the first contact, its topics, and its end.

aiokafka reports a wrong setting and a broker that is down alike, so they are told apart here.
Its own `stop()` does not always get rid of a client whose brokers are down.
"""

import asyncio
import re
import ssl
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaConsumer, errors

from resolver.errors import InvalidSetting, KafkaUnavailable
from resolver.kafka.internals import (
    Producer,
    TopicState,
    ask_once,
    broker_addresses,
    disconnect,
    topic_states,
)
from resolver.kafka.oauth import TokenRefused, Tokens, TokenUnavailable
from resolver.kafka.settings import KafkaSettings, TokenSettings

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

_CREATION_SECONDS = 10

_STOP_SECONDS = 3
_stopping: set[asyncio.Task[None]] = set()


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    """The keyword arguments that every aiokafka client takes."""
    is_secure = settings.tls or settings.ca_cert or settings.client_cert
    context = _tls_context(settings.ca_cert, settings.client_cert, settings.client_key) if is_secure else None
    sasl = "SASL_" if settings.user or settings.token else ""
    return {
        "bootstrap_servers": list(settings.brokers),
        "client_id": "resolver",
        "request_timeout_ms": int(settings.timeout * 1000),
        "security_protocol": sasl + ("SSL" if context else "PLAINTEXT"),
        "ssl_context": context,
        "sasl_mechanism": settings.mechanism,
        "sasl_plain_username": settings.user,
        "sasl_plain_password": settings.password,
        "sasl_oauth_token_provider": settings.token and _tokens(settings.token, settings.timeout),
    }


@cache
def _tokens(settings: TokenSettings, timeout: float) -> Tokens:
    """One for all the clients, so that they share a token."""
    return Tokens(settings, timeout, _tls_context(settings.ca_cert))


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


async def probe(settings: KafkaSettings) -> None:
    """Returns once any broker has answered."""
    options = client_options(settings)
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


async def ensure_topics(
    client: AIOKafkaConsumer | Producer, names: Sequence[str], seconds: float
) -> dict[str, TopicState]:
    """Waits a little for any that is missing, since many brokers create a topic when asked about it."""
    give_up_at = time.monotonic() + min(seconds, _CREATION_SECONDS)
    while True:
        states = await topic_states(client, names, create=True)
        if not (missing := [name for name in names if name not in states]):
            return states
        if time.monotonic() > give_up_at:
            raise InvalidSetting(f"the topic {missing[0]} does not exist, and Kafka does not create it")
        await asyncio.sleep(0.1)


def is_another_topic(one_id: str, other_id: str) -> bool:
    """An empty ID says nothing."""
    return bool(one_id and other_id and one_id != other_id)


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """If the brokers are down it finishes later. Cancelling it would leave its heartbeat running."""
    task = asyncio.create_task(_stop(consumer))
    _stopping.add(task)
    task.add_done_callback(_stopping.discard)
    await asyncio.wait([task], timeout=_STOP_SECONDS)


async def _stop(consumer: AIOKafkaConsumer) -> None:
    try:
        await consumer.stop()
    finally:
        # If a fetch is pausing after a failure, `stop()` cancels itself with it and leaves the client open.
        await disconnect(consumer)


def overlook_abandoned_failures() -> None:
    """A request that we gave up on can still fail, which asyncio reports whenever it is collected.

    That can be long after the outage, which was reported in its own time.
    """

    def handle(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if not ("future" in context and isinstance(context.get("exception"), (*FAILURES, KafkaUnavailable))):
            loop.default_exception_handler(context)

    asyncio.get_running_loop().set_exception_handler(handle)
