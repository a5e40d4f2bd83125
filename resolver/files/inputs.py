"""Takes the compression, archive and byte-order mark off a stream of bytes, telling each by content."""

import bz2
import codecs
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import PurePosixPath
from typing import Any, Final, Self

from isal import igzip, isal_zlib

from resolver.errors import InvalidInput

BLOCK: Final = 1 << 18
HEAD: Final = 1 << 16
MOST_LAYERS: Final = 4
"""Compressed files and archives inside one another."""
LARGEST_RECORD: Final = 16 << 20

_COMPRESSIONS: Final = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
}
_DAMAGE: Final[Any] = (
    OSError,
    ValueError,
    RuntimeError,  # zipfile raises it for a password, and a subclass for an unknown method.
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
# UTF-32 comes first, as its little-endian mark starts with UTF-16's. With no mark, zero bytes give it away.
_WIDE_ENCODINGS: Final = [
    (re.compile(rb"\xff\xfe\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\xfe\xff"), "utf-32-be"),
    (re.compile(rb"\xff\xfe|[^\0]\0[^\0]\0"), "utf-16-le"),
    (re.compile(rb"\xfe\xff|\0[^\0]\0[^\0]"), "utf-16-be"),
]
_WORKBOOK: Final = "is a spreadsheet or another office document: save it as CSV UTF-8"
_JOINED: Final = "holds more than its archive, as when two are joined end to end: name each by itself"
_UNSUPPORTED: Final = {
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard: pipe it through zstdcat, and name - as the input",
    b"\x04\x22\x4d\x18": "is compressed with LZ4: pipe it through lz4cat, and name - as the input",
    b"7z\xbc\xaf\x27\x1c": "is a 7-Zip archive: unpack it first",
    b"Rar!\x1a\x07": "is a RAR archive: unpack it first",
    b"SQLite format 3\0": "is a SQLite database, not an input file",
}
SPAN: Final = 1 << 20


@dataclass(frozen=True)
class Saved:
    """How a file's text was saved, so that it can be written back as the same bytes."""

    mark: bytes = b""
    """Its byte-order mark."""
    wide: str | None = None
    """Its form of UTF-16 or UTF-32."""
    carriage_returns: bool = False
    """Its lines end in CR alone."""
    in_archive: bool = False

    @property
    def marked(self) -> bool:
        """The file's first bytes gave its encoding, which outranks a declaration or a setting."""
        return bool(self.mark or self.wide)

    def restored(self, content: bytes) -> bytes:
        """Whole characters of `Input.stream` as they stood in the file."""
        if self.carriage_returns:
            content = content.replace(b"\n", b"\r")
        return content.decode(errors="replace").encode(self.wide) if self.wide else content


@dataclass(frozen=True)
class Input:
    """One file's content, with UTF-16 and UTF-32 as UTF-8, no byte-order mark, and CR line ends as LF."""

    name: str
    """For messages: a path, `archive.zip!member`, or a URL without its secrets."""
    head: bytes
    """Its first 64 KB or all of it, for telling the format. `stream` starts with the same bytes."""
    stream: io.BufferedReader
    """Reading raises InvalidInput where the compression or encoding is damaged or cut short."""
    saved: Saved = Saved()

    @property
    def marked_unicode(self) -> bool:
        return self.saved.marked

    @property
    def checksum(self) -> int:
        """The CRC-32 of the content so far, up to the end of the block that is being read."""
        assert isinstance(self.stream.raw, _Blocks)
        return self.stream.raw.checksum


def unpack(name: str, blocks: Iterable[bytes], layers: int = 0) -> Iterator[Input]:
    """The one file, or an archive's members in order. Each must be read before the next is asked for."""
    if layers > MOST_LAYERS:
        raise InvalidInput(f"{name}: is compressed or archived more than {MOST_LAYERS} times over")
    head, blocks = _peek(blocks)
    for method, magic in _COMPRESSIONS.items():
        if magic.match(head):
            yield from unpack(name, _decompress(name, method, _stream(blocks)), layers + 1)
            return
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from map(_as_member, _unzip(name, blocks, layers + 1))
    elif head[257:263] in (b"ustar\0", b"ustar "):
        yield from map(_as_member, _untar(name, blocks, layers + 1))
    elif refusal := next((text for magic, text in _UNSUPPORTED.items() if head.startswith(magic)), None):
        raise InvalidInput(f"{name}: {refusal}")
    else:
        yield _as_utf8(name, head, blocks)


def is_hidden(path: str) -> bool:
    """Whether a path within a folder or an archive is a system's own, such as `.DS_Store`."""
    parts = PurePosixPath(path).parts
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db") for part in parts)


def not_utf8(text: bytes) -> str | None:
    """What to tell someone whose text is in a legacy code page. None if it is UTF-8, even if cut short."""
    try:
        codecs.utf_8_decode(text, "strict", False)
    except UnicodeDecodeError as error:
        return f"is not UTF-8 (byte 0x{text[error.start]:02x}): save the file as UTF-8"
    return None


def _decompress(name: str, method: str, stream: io.BufferedReader) -> Iterator[bytes]:
    """`bz2.open` and `lzma.open` would stop in silence at whatever follows a stream and is not another."""
    if method == "gzip":
        yield from _read(name, method, igzip.open(stream))  # type: ignore[no-untyped-call]
        return
    with _reporting_damage(name, method):
        unused = b""
        while unused := unused or stream.read(BLOCK):
            if not (unused := unused.lstrip(b"\0")):
                continue
            each = bz2.BZ2Decompressor() if method == "bzip2" else lzma.LZMADecompressor()
            while not each.eof:
                if each.needs_input and not (unused := unused or stream.read(BLOCK)):
                    raise EOFError
                yield each.decompress(unused, BLOCK)
                unused = b""
            unused = each.unused_data


def _as_member(file: Input) -> Input:
    return replace(file, saved=replace(file.saved, in_archive=True))


def _unzip(name: str, blocks: Iterable[bytes], layers: int) -> Iterator[Input]:
    # A zip's directory is at its end, and a pipe cannot be read backwards.
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(_stream(blocks), copy)
        with _reporting_damage(name, "zip"), zipfile.ZipFile(copy) as archive:
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
                raise InvalidInput(f"{name}: {_WORKBOOK}")
            if min((member.header_offset for member in archive.infolist()), default=archive.start_dir):
                raise InvalidInput(f"{name}: {_JOINED}")  # Only the last one's directory was found.
            for member in archive.infolist():
                if not member.filename.endswith("/") and not is_hidden(member.filename):
                    inner = f"{name}!{member.filename}"
                    yield from unpack(inner, _read(inner, "zip", archive.open(member)), layers)


class _TarMember(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        """tarfile would take a missing or damaged header for the end of the archive."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise tarfile.ReadError(error) from None


def _untar(name: str, blocks: Iterable[bytes], layers: int) -> Iterator[Input]:
    stream = _stream(blocks)
    with (
        _reporting_damage(name, "tar"),
        tarfile.open(fileobj=stream, mode="r|", tarinfo=_TarMember, bufsize=tarfile.BLOCKSIZE) as archive,
    ):
        for member in archive:
            if member.isfile() and not is_hidden(member.name):
                inner = f"{name}!{member.name}"
                yield from unpack(inner, _read(inner, "tar", archive.extractfile(member)), layers)
    # The checksum of a .tar.gz comes after the last member.
    while rest := stream.read(BLOCK):
        if rest.strip(b"\0"):
            raise InvalidInput(f"{name}: {_JOINED}")


def _read(name: str, method: str, file: Any) -> Iterator[bytes]:
    with _reporting_damage(name, method), file:
        while block := file.read(BLOCK):
            yield block


@contextmanager
def _reporting_damage(name: str, method: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise InvalidInput(f"{name}: the {method} data is cut short (a truncated download?)") from None
    except _DAMAGE as error:
        raise InvalidInput(f"{name}: the {method} data is damaged or cut short: {error}") from None


def _as_utf8(name: str, head: bytes, blocks: Iterator[bytes]) -> Input:
    encoding = next((encoding for mark, encoding in _WIDE_ENCODINGS if mark.match(head)), None)
    mark = b""
    if encoding:
        head, blocks = _peek(_transcode(name, encoding, blocks))
    # A tool that adds a mark does not always look for one first.
    while head.startswith(codecs.BOM_UTF8):
        mark += "\ufeff".encode(encoding or "utf-8")
        head, blocks = _peek(chain([next(blocks).removeprefix(codecs.BOM_UTF8)], blocks))
    # The last byte may be half of a CRLF, and ISO 2709 has no lines.
    carriage_returns = b"\r" in head[: HEAD - 1] and b"\n" not in head and b"\x1e" not in head
    if carriage_returns:
        head, blocks = _peek(block.replace(b"\r", b"\n") for block in blocks)
    return Input(name, head, _stream(blocks), Saved(mark, encoding, carriage_returns))


def _transcode(name: str, encoding: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise InvalidInput(
            f"{name}: the {encoding[:6].upper()} text is damaged or cut short: {reason}"
        ) from None


def _peek(blocks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The head, and the blocks again, of which the first holds the whole head."""
    rest = iter(blocks)
    first = b""
    for block in rest:
        first += block
        if len(first) >= HEAD:
            break
    return first[:HEAD], chain([first], rest)


def _stream(blocks: Iterable[bytes]) -> io.BufferedReader:
    return io.BufferedReader(_Blocks(blocks), HEAD)


class _Blocks(io.RawIOBase):
    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._unread = memoryview(b"")
        self.checksum = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(next(self._blocks, b""))
            self.checksum = isal_zlib.crc32(self._unread, self.checksum)
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size


def read_spans(file: Input, boundary: bytes, keep: int | None = None) -> Iterator[bytes]:
    """Spans of whole records, of about a megabyte each, for other processes to parse.

    Each is cut after a boundary, or after its first `keep` bytes.
    Whatever follows the last cut comes as a span of its own.
    """
    rest, done = b"", 0
    while block := file.stream.read(SPAN):
        cut = block.rfind(boundary)
        if len(rest) + (len(block) if cut < 0 else block.find(boundary)) > LARGEST_RECORD:
            raise InvalidInput(
                f"{file.name}: byte {done:,}: the record that starts here is larger than "
                f"the limit of {LARGEST_RECORD >> 20} MB"
            )
        if cut < 0:
            rest += block
        else:
            cut += len(boundary) if keep is None else keep
            yield rest + memoryview(block)[:cut]
            rest, done = block[cut:], done + len(rest) + cut
    if rest:
        yield rest
