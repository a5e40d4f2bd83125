"""Downloads that resume after a break, within a run or in the next one."""

import base64
import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, InvalidURL
from pathlib import Path
from ssl import SSLCertVerificationError
from typing import Final
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlsplit
from urllib.request import Request, urlopen

import msgspec
from filelock import FileLock

from resolver.errors import InvalidInput
from resolver.files.inputs import BLOCK
from resolver.files.trust import tls_context

PAUSES: tuple[float, ...] = (0.2, 0.5, 1, 2, 4, 8)
"""Seconds before each retry. An attempt that gets further than any before starts them again."""
TIMEOUT: Final = 60

_WORTH_RETRYING: Final = {408, 429, 500, 502, 503, 504}
_CONTENT_RANGE: Final = re.compile(r"bytes ([0-9]+)-[0-9]+/([0-9]+)")

OnDownload = Callable[[int, int | None], None]
"""Is told the bytes held so far, and the size of the whole where the server gives it."""


class NotPublished(InvalidInput):
    """The server has no such file."""


class _Edition(msgspec.Struct, frozen=True, tag="download-1"):
    """Which state of a remote file the bytes on disk belong to."""

    validator: str | None
    size: int | None


def without_secrets(url: str) -> str:
    """A URL without its user, password and query, any of which can be a secret."""
    return re.sub(r"(?<=://).*@", "", url).partition("?")[0]


@contextmanager
def download(url: str, folder: Path | None = None, on_progress: OnDownload | None = None) -> Iterator[Path]:
    """The whole file, on disk and dated as the server dates it. It is removed once used or found damaged."""
    folder = folder or _default_folder()
    folder.mkdir(parents=True, exist_ok=True)
    transfer = _Transfer(url, folder / hashlib.sha256(url.encode()).hexdigest()[:32], on_progress)
    with FileLock(transfer.path.with_suffix(".lock")):
        transfer.complete()
        try:
            yield transfer.path
        except InvalidInput as error:
            # A fault in another file of the same command is no reason to fetch this one again.
            if str(error).startswith(without_secrets(url)):
                transfer.discard()
            raise
        transfer.discard()


def _default_folder() -> Path:
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "resolver", "downloads")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    # A container's user often has no home.
    return Path(tempfile.mkdtemp(prefix="resolver-downloads-"))


class _Transfer:
    def __init__(self, url: str, path: Path, on_progress: OnDownload | None) -> None:
        self.path = path
        self._url = url
        self._name = without_secrets(url)
        self._note = path.with_suffix(".json")
        self._on_progress = on_progress
        self._trust = tls_context()
        self._edition: _Edition | None = None
        self._unconfirmed: int | None = None

    def complete(self) -> None:
        with suppress(FileNotFoundError, msgspec.DecodeError):
            earlier = msgspec.json.decode(self._note.read_bytes(), type=_Edition)
            # With no validator, the file may have changed since the earlier run.
            self._edition = earlier if earlier.validator else None
        # A server that has sent nothing is more likely mistyped than resting.
        furthest, pauses = 0, iter(PAUSES[: len(PAUSES) // 2 + 1])
        while (cause := self._attempt()) is not None:
            if self._held() > furthest:
                furthest, pauses = self._held(), iter(PAUSES)
            if (pause := next(pauses, None)) is None:
                if not furthest:
                    raise InvalidInput(f"{self._name}: cannot be downloaded: {cause}")
                raise InvalidInput(
                    f"{self._name}: the download broke off after {self._held():,} bytes: {cause}. "
                    "Run the command again to resume it"
                )
            time.sleep(pause)

    def discard(self) -> None:
        self._edition = None
        self._note.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)

    def _held(self) -> int:
        return self.path.stat().st_size if self._edition and self.path.exists() else 0

    def _attempt(self) -> str | None:
        """Returns the cause of a break that is worth another attempt, or None when the file is whole."""
        # Asking for the last byte again keeps the range satisfiable when the file is already whole.
        start = max(self._held() - 1, 0)
        try:
            response = urlopen(self._request(start), timeout=TIMEOUT, context=self._trust)
        except HTTPError as error:
            error.close()
            answer = f"the server answered {error.code} {error.reason}"
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                self.discard()
            elif error.code not in _WORTH_RETRYING:
                kind = NotPublished if error.code == HTTPStatus.NOT_FOUND else InvalidInput
                raise kind(f"{self._name}: {answer}") from None
            return answer
        except (ValueError, InvalidURL):
            raise InvalidInput(f"{self._name}: is not a valid URL") from None
        except (OSError, HTTPException) as error:
            reason = getattr(error, "reason", error)
            if isinstance(reason, SSLCertVerificationError):
                advice = "If your network has a certificate authority of its own, name it in SSL_CERT_FILE"
                raise InvalidInput(f"{self._name}: {reason}. {advice}") from None
            return str(reason)
        with response:
            return self._receive(response, start)

    def _request(self, start: int) -> Request:
        parts = urlsplit(self._url)
        address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        request = Request(quote(address, safe="%/:?#[]@!$&'()*+,;="))
        request.add_header("User-Agent", "authoritative-id-resolver")
        if parts.username:
            login = base64.b64encode(unquote(f"{parts.username}:{parts.password or ''}").encode())
            request.add_unredirected_header("Authorization", f"Basic {login.decode()}")
        if start and self._edition:
            request.add_header("Range", f"bytes={start}-")
            if self._edition.validator:
                request.add_header("If-Range", self._edition.validator)
        return request

    def _receive(self, response: HTTPResponse, start: int) -> str | None:
        etag = response.headers.get("ETag")
        # If-Range takes no weak tag.
        validator = etag if etag and not etag.startswith("W/") else response.headers.get("Last-Modified")
        edition = _Edition(validator, response.length)
        if response.status == HTTPStatus.PARTIAL_CONTENT:
            part = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
            held = self._edition
            if not (
                part
                and held
                and int(part[1]) == start
                and held.size in (None, int(part[2]))
                and validator in (None, held.validator)
            ):
                self.discard()
                return "the server sent a part of another file"
            edition = _Edition(held.validator, int(part[2]))
        else:
            self.discard()
            start = 0
        self._edition = edition
        self._note.write_bytes(msgspec.json.encode(edition))
        cause = self._append(response, start, edition.size)
        if cause is None and edition.size is None and not response.chunked:
            # Such a response ends when the connection does, whole or not. Two that agree are believed.
            earlier, self._unconfirmed = self._unconfirmed, self._held()
            if earlier != self._unconfirmed:
                return "the server gives no length, and its answers differ in size"
        with suppress(ValueError, OverflowError, OSError):
            made = parsedate_to_datetime(response.headers.get("Last-Modified", "")).timestamp()
            os.utime(self.path, (time.time(), made))
        return cause

    def _append(self, response: HTTPResponse, held: int, size: int | None) -> str | None:
        self.path.touch()
        with self.path.open("r+b") as file:
            file.seek(held)
            while True:
                try:
                    block = response.read1(BLOCK)
                except (OSError, HTTPException) as error:
                    return f"the connection broke ({error})"
                if not block:
                    return None if size in (None, held) else f"it is truncated, short of its {size:,} bytes"
                held += file.write(block)
                file.flush()
                if self._on_progress:
                    self._on_progress(held, size)
