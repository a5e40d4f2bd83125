"""Tokens for SASL OAUTHBEARER. A client asks for one whenever it connects. No message here quotes one."""

import asyncio
import base64
import re
import shlex
import ssl
import subprocess
import sys
import time
from collections.abc import Callable
from urllib.parse import quote, urlsplit

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaError
from msgspec import MsgspecError, Struct, json

from resolver.kafka.settings import TokenSettings

_TOKEN = re.compile(r"[!-~]+")
_UNKNOWN_LIFETIME = 60.0
_RENEW_AFTER = 0.8
"""The share of a token's lifetime that it is used for."""
_LONGEST_ANSWER = 2**20
_OAUTH_ERRORS = re.compile(
    rb'"error"\s*:\s*"(invalid_(?:request|client|grant|scope)|unauthorized_client|unsupported_grant_type)"'
)


class TokenUnavailable(KafkaError):  # type: ignore[misc]
    """It is a KafkaError because the clients then take it for a failure to connect, and try again."""

    def __str__(self) -> str:
        return str(self.args[0])


class TokenRefused(TokenUnavailable):
    """The settings are wrong."""


class _Grant(Struct):
    access_token: str
    expires_in: float | None = None


class _Claims(Struct):
    exp: float


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(
        self,
        settings: TokenSettings,
        timeout: float,
        tls: ssl.SSLContext | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._settings = settings
        self._timeout = timeout
        self._tls = tls
        self._clock = clock
        self._token = ""
        self._renew_at = self._expires_at = 0.0

    def extensions(self) -> dict[str, str]:
        return dict(self._settings.extensions)

    def forget(self) -> None:
        """For a token that a broker has refused."""
        self._renew_at = self._expires_at = 0.0

    async def token(self) -> str:
        if self._settings.file:
            return self._read_file()
        if (now := self._clock()) >= self._renew_at:
            try:
                grant = await (self._ask_endpoint() if self._settings.url else self._run_command())
            except TokenUnavailable:
                if self._clock() >= self._expires_at:
                    raise
            else:
                lifetime = grant.expires_in or (_expiry(grant.access_token) or now + _UNKNOWN_LIFETIME) - now
                self._token = grant.access_token
                self._renew_at, self._expires_at = now + _RENEW_AFTER * lifetime, now + lifetime
        return self._token

    def _read_file(self) -> str:
        path = self._settings.file
        assert path
        try:
            return _checked(path.read_text("utf-8-sig", errors="replace"), str(path))
        except OSError as error:
            raise TokenRefused(f"{path}: cannot read the token: {error.strerror}") from None

    async def _run_command(self) -> _Grant:
        # The command and what it prints may hold secrets, so only the flag is named.
        flag, command = "--sasl-token-command", self._settings.command or ""
        try:
            done = await asyncio.to_thread(
                subprocess.run,
                command if sys.platform == "win32" else shlex.split(command),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=self._timeout,
            )
        except subprocess.TimeoutExpired:
            raise TokenUnavailable(f"{flag} gave no token in {self._timeout:g} seconds") from None
        except (OSError, ValueError) as error:
            raise TokenRefused(f"{flag} cannot be run: {getattr(error, 'strerror', error)}") from None
        if done.returncode:
            raise TokenUnavailable(f"{flag} ended with status {done.returncode}; run it by hand to see why")
        return _Grant(_checked(done.stdout.decode("utf-8-sig", errors="replace"), f"the output of {flag}"))

    async def _ask_endpoint(self) -> _Grant:
        """The client credentials grant of RFC 6749, section 4.4."""
        import aiohttp  # Late, since it takes a while to import and most clusters need no token.

        settings = self._settings
        place = f"the token endpoint at {urlsplit(settings.url or '').netloc}"
        form = {"grant_type": "client_credentials", "scope": settings.scope, "audience": settings.audience}
        pair = f"{quote(settings.client_id or '', safe='')}:{quote(settings.client_secret or '', safe='')}"
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(self._timeout)) as session,
                session.post(
                    settings.url or "",
                    data={name: value for name, value in form.items() if value},
                    headers={"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"},
                    ssl=self._tls or True,
                    allow_redirects=False,
                ) as response,
            ):
                status, body = response.status, b""
                while len(body) < _LONGEST_ANSWER and (more := await response.content.readany()):
                    body += more
        except aiohttp.ClientSSLError:
            raise TokenRefused(f"TLS failed with {place}; check --sasl-token-ca-cert") from None
        except (aiohttp.ClientError, TimeoutError) as error:
            raise TokenUnavailable(f"{place} does not answer ({type(error).__name__})") from None
        if status in (408, 429) or status >= 500:
            raise TokenUnavailable(f"{place} answered {status}")
        if status != 200:
            cause = f" {found[1].decode()}" if (found := _OAUTH_ERRORS.search(body)) else ""
            raise TokenRefused(
                f"{place} answered {status}{cause}; check the URL, client ID, secret and scope"
            )
        try:
            grant = json.decode(body, type=_Grant, strict=False)
        except (MsgspecError, ValueError):
            raise TokenRefused(f"{place} did not answer with an access_token in JSON") from None
        return _Grant(_checked(grant.access_token, f"the answer of {place}"), grant.expires_in)


def _checked(text: str, place: str) -> str:
    if not _TOKEN.fullmatch(token := text.strip()):
        raise TokenRefused(f"{place} must hold one token, and nothing else")
    return token


def _expiry(token: str) -> float | None:
    """When it expires, if it is a JSON Web Token that says so."""
    try:
        return json.decode(base64.urlsafe_b64decode(token.split(".")[1] + "=="), type=_Claims).exp
    except (IndexError, ValueError, MsgspecError):
        return None
