"""LC's JSON-LD, in MADS/RDF or SKOS: a bulk file with one graph a line, or pretty-printed documents."""

import io
import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any, Final

import msgspec
import orjson
import stringzilla

from resolver.authorities.readers import lc_graph
from resolver.authorities.readers.entries import (
    Piece,
    ReadOptions,
    RecordOrSkip,
    Skipped,
    as_pieces,
    own_identifier,
    unreadable,
)
from resolver.authorities.readers.lc_nodes import Node, short_name
from resolver.authorities.readers.lc_triples import PROPERTIES, named_entry, own_entries
from resolver.authorities.readers.triples import Triple
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import LARGEST_RECORD, not_utf8, read_spans

DEEPEST: Final = 100
"""Nodes and lists inside one another."""

_KEYWORD: Final = re.compile(rb'"@(graph|id|context)"')
_WHOLE_LINE: Final = re.compile(rb'^\{.*"@graph".*\}[ \t\r]*$', re.MULTILINE)
_SPACE: Final = re.compile(r"\s*")


class _Context(msgspec.Struct, gc=False):
    about: str = ""


class _BulkLine(msgspec.Struct, gc=False, rename=lambda name: "@" + name):
    graph: list[Node]
    id: str = ""
    context: str | _Context = ""


_decode_bulk_line: Final = msgspec.json.Decoder(_BulkLine).decode


def recognises(file: Input) -> bool:
    return (file.head.lstrip().startswith((b"{", b"[")) and bool(_KEYWORD.search(file.head))) or bool(
        _WHOLE_LINE.search(file.head)
    )


def read(file: Input, options: ReadOptions) -> Iterator[Piece]:
    first, newline, _ = file.head.lstrip().partition(b"\n")
    opens_array = first.startswith(b"[") and not first.rstrip().endswith(b"]")
    in_lines = not newline or _is_json(first) or (not opens_array and _WHOLE_LINE.search(file.head))
    return _line_pieces(file) if in_lines else as_pieces(_documents(file))


def _is_json(text: bytes) -> bool:
    return _why_not_json(text) is None


def _why_not_json(line: bytes) -> str | None:
    try:
        orjson.loads(line)
    except orjson.JSONDecodeError as error:
        return f"{error.msg} at column {error.colno}"
    return None


def _line_pieces(file: Input) -> Iterator[Piece]:
    line = 1
    for span in read_spans(file, b"\n"):
        if not span.endswith(b"\n") and span.strip() and not _is_json(span):
            cause = not_utf8(span) or f"the file is cut short or damaged: {_why_not_json(span)}"
            raise InvalidInput(f"{file.name}: line {line}: {cause}")
        yield partial(_lines, span, line)
        # Several times as fast as bytes.count, and the other processes wait for this one.
        line += stringzilla.count(span, b"\n")


def _lines(span: bytes, first: int) -> list[RecordOrSkip]:
    entries = []
    for number, line in enumerate(io.BytesIO(span), first):
        place = f"line {number}"
        if entry := _bulk_entry(place, line):
            entries.append(entry)
        elif line.strip():
            try:
                # Files that were joined end to end can have a byte-order mark in the middle.
                entries += _entries(place, orjson.loads(line.removeprefix(b"\xef\xbb\xbf")))
            except orjson.JSONDecodeError:
                entries.append(unreadable(place, "is not UTF-8" if not_utf8(line) else "is not valid JSON"))
    return entries


def _bulk_entry(place: str, line: bytes) -> RecordOrSkip | None:
    """The quick way, which decodes only what we use. None if the line is not in LC's usual shape."""
    try:
        document = _decode_bulk_line(line)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return None
    name = document.id or getattr(document.context, "about", "")
    nodes = {node.id: node for node in document.graph}
    own = nodes.get("http://id.loc.gov" + name) or nodes.get(name)
    if not name or own is None or "" in nodes:
        return None
    if not (own.authoritative_label or own.pref_label or own.variant_label or own.literal_form):
        return None
    identifier = own_identifier(place, name.rpartition("/")[2])
    if isinstance(identifier, Skipped):
        return lc_graph.skipped_with_form(identifier, own)
    return lc_graph.entry_of(place, identifier, own, nodes.get)


def _documents(file: Input) -> Iterator[RecordOrSkip]:
    data = file.stream.read(LARGEST_RECORD + 1)
    if len(data) > LARGEST_RECORD:
        raise InvalidInput(
            f"{file.name}: is larger than the limit of {LARGEST_RECORD >> 20} MB for JSON "
            "that does not have one record a line"
        )
    try:
        text, position, numbers = data.decode().strip(), 0, count(1)
        while position < len(text):
            # orjson cannot say where a document ends, and it alone refuses lone surrogates.
            _, end = json.JSONDecoder().raw_decode(text, position)
            yield from _entries(f"document {next(numbers)}", orjson.loads(text[position:end]))
            position = next(_SPACE.finditer(text, end)).end()
    except RecursionError:
        raise InvalidInput(f"{file.name}: the JSON nests deeper than the limit of {DEEPEST}") from None
    except ValueError as error:
        cause = not_utf8(data) or f"the JSON is damaged or cut short: {error}"
        raise InvalidInput(f"{file.name}: {cause}") from None


def _entries(place: str, document: Any) -> list[RecordOrSkip]:
    """Any shape of JSON-LD: compact or expanded, flat or nested, or an array of graphs."""
    if isinstance(document, list) and document and all(map(_has_graph, document)):
        return [entry for each in document for entry in _entries(place, each)]
    flattener = _Flattener()
    try:
        flattener.add(document["@graph"] if _has_graph(document) else document, depth=0)
    except RecursionError:
        return [unreadable(place, f"nests deeper than the limit of {DEEPEST}")]
    if _has_graph(document):
        context = document.get("@context")
        name = document.get("@id") or (isinstance(context, dict) and context.get("about"))
        if name and isinstance(name, str):
            return [named_entry(place, name, flattener.triples)]
    return list(own_entries(flattener.triples, place)) or [unreadable(place, "holds no LC record")]


def _has_graph(document: Any) -> bool:
    return isinstance(document, dict) and "@graph" in document


class _Flattener:
    """Reads JSON-LD with no context, since LC's contexts are remote and its property names are distinct."""

    def __init__(self) -> None:
        self.triples: list[Triple] = []
        self._blanks = (f"_:unnamed{number}" for number in count())

    def add(self, value: Any, depth: int, subject: str = "", name: str = "") -> None:
        if depth > DEEPEST:
            raise RecursionError
        if isinstance(value, list):
            for each in value:
                self.add(each, depth + 1, subject, name)
        elif isinstance(value, str):
            self._state(subject, name, value, None if value.startswith(("http://", "https://", "_:")) else "")
        elif not isinstance(value, dict):
            return
        elif "@value" in value:
            self._state(subject, name, str(value["@value"] or ""), str(value.get("@language") or ""))
        elif isinstance(value.get("@list"), list):
            for member in value["@list"]:
                cell = next(self._blanks)
                self._state(subject, name, cell, None)
                self.add(member, depth + 1, cell, "first")
                subject, name = cell, "rest"
        else:
            node = str(value.get("@id") or next(self._blanks))
            self._state(subject, name, node, None)
            for key, each in value.items():
                if key not in ("@id", "@context"):
                    self.add(each, depth + 1, node, short_name(key).removeprefix("@"))

    def _state(self, subject: str, name: str, value: str, language: str | None) -> None:
        if name in PROPERTIES:
            self.triples.append(Triple(subject, name, value, language))
