"""A backlog of Works or MARC records in files, folders, URLs or standard input. Content tells the format."""

import codecs
import io
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Final

from stringzilla import count

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import HEAD, LARGEST_RECORD, SPAN
from resolver.files.xml import is_xml
from resolver.marc import ReadOptions, format_of
from resolver.replay import marc
from resolver.replay.json_stream import TOO_LARGE, JsonStream, chunks_of
from resolver.replay.json_values import STARTS_LIKE_A_WORK, documents_of, opens_a_page
from resolver.runs.chunk import Chunk, Document, Documents, already_read
from resolver.runs.files import FileSource

ENDLESS_LINE: Final = 16 * LARGEST_RECORD
"""A line past the limit is skipped and rejected, but a file that goes this far without a break is refused."""

_FEWEST_INDENTED: Final = 10
_BLANK: Final = b" \t\r\0\x1a"


def read_chunks(file: Input, options: ReadOptions | None = None) -> Iterator[Chunk[Documents]]:
    """A file's documents, cut the same way on every run.

    Raises InvalidInput only where the rest of it cannot be told apart into documents.
    """
    options = options or ReadOptions()
    format = _marc_format(file)
    return marc.read(file, options, format) if format else _read_json(file, options)


def _marc_format(file: Input) -> str | None:
    """None for JSON that may hold Works, beside MARC records or not."""
    if is_xml(file):
        # JSON Lines can start with a stray line of markup, such as a proxy's error page.
        return None if re.search(rb'^\{\s*"', file.head, re.MULTILINE) else "xml"
    format = format_of(file)
    return None if format == "json" else format


def _read_json(file: Input, options: ReadOptions) -> Iterator[Chunk[Documents]]:
    """JSON Lines are cut into blocks without a look inside them."""
    blocks: Iterator[bytes] = iter(partial(file.stream.read, SPAN), b"")
    start = b""
    for block in blocks:
        start += block
        if len(start) > LARGEST_RECORD or start.lstrip().count(b"\n") > 2:
            break
    blocks = chain((start[at : at + SPAN] for at in range(0, len(start), SPAN)), blocks)
    if _is_json_lines(start):
        return _read_lines(file.name, blocks, options)
    return chunks_of(file.name, JsonStream(file.name, blocks).units(), partial(documents_of, options=options))


def _is_json_lines(start: bytes) -> bool:
    """Any line of JSON Lines may be bad, the first included, so the opening lines vote."""
    lines = [text for line in start.lstrip().split(b"\n", 200)[:200] if (text := line.strip(_BLANK))]
    if not lines:
        return True
    whole = sum(line.startswith(b"{") and line.endswith(b"}") and b'"' in line for line in lines)
    broken = sum(line[:1] in b'",]}' or line[-1:] in b",{[" for line in lines)
    if not lines[0].startswith((b"{", b"[")):
        # Indented JSON below a comment gets one message, and not a rejection for each of its lines.
        return bool(whole) or lines[1:2] not in ([b"{"], [b"["]) or broken < _FEWEST_INDENTED
    if len(lines) == 1:
        is_long_page = len(start) > LARGEST_RECORD and opens_a_page(lines[0][:HEAD])
        return lines[0].startswith(b"{") and not is_long_page
    if lines[0].endswith((b"}", b"]")) and not lines[1].startswith((b",", b"]", b"}")):
        return True
    if whole >= broken:
        return True
    # Bad lines outnumber the good, unless those are the items of a list.
    return bool(whole) and not any(line.endswith(b"},") for line in lines) and not _opens_with_json(lines)


def _opens_with_json(lines: list[bytes]) -> bool:
    """Whether the lines start with one value, or are the start of one."""
    text = b"\n".join(lines).decode(errors="replace")
    try:
        json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as error:
        return error.pos >= len(text) or error.lineno == len(lines)
    except (RecursionError, ValueError):
        return False
    return True


def _read_lines(name: str, blocks: Iterable[bytes], options: ReadOptions) -> Iterator[Chunk[Documents]]:
    number = 1
    rest = b""  # The start of line `number`: all of it so far, unless it is too large.
    length = 0
    for block in chain(blocks, [b"\n"]):
        end = block.find(b"\n")
        length += len(block) if end < 0 else end
        if length > ENDLESS_LINE:
            raise InvalidInput(f"{name}: line {number} has no end in sight, and is {TOO_LARGE}")
        if end < 0:
            rest = rest + block if length <= LARGEST_RECORD else rest[:HEAD]
            continue
        if length > LARGEST_RECORD:
            yield Chunk(name, partial(_too_large, rest[:HEAD], number))
            rest, block = b"", block[end:]
        cut = block.rfind(b"\n")
        if (span := rest + memoryview(block)[:cut]) and not span.isspace():
            yield Chunk(name, partial(_documents, span, number, options))
        number += count(block, b"\n")
        rest = block[cut + 1 :]
        length = len(rest)


def _documents(span: bytes, first: int, options: ReadOptions) -> Iterator[Document]:
    for number, line in enumerate(io.BytesIO(span), first):
        # Files that were joined end to end keep their byte-order marks.
        text = line.rstrip(b"\r\n").removeprefix(codecs.BOM_UTF8)
        if STARTS_LIKE_A_WORK(text):
            yield Document(text, f"line {number}")
        elif text.strip(_BLANK):
            yield from documents_of(text, f"line {number}", options)


def _too_large(start: bytes, number: int) -> list[Document]:
    fault = f"The line is {TOO_LARGE}. Only its first {HEAD >> 10} KB are copied here."
    return [Document(start, f"line {number}", fault)]


class WorkFiles(FileSource[Documents]):
    def _parts(
        self, chunk: Chunk[Documents], number: int, skip: int, most: int | None
    ) -> tuple[list[Chunk[Documents]], int]:
        if not skip and not most:
            return super()._parts(chunk, number, skip, most)
        documents = list(chunk.read())
        step = most or len(documents) or 1
        cuts = [(start, min(start + step, len(documents))) for start in range(skip, len(documents), step)]
        parts = [
            Chunk(chunk.source, already_read(documents[start:end]), (number, end)) for start, end in cuts
        ]
        return parts, max(0, skip - len(documents))
