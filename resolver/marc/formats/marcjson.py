"""MARC-in-JSON (`.json`): a record a line, an array of records, or indented records end to end."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.marc.errors import UnreadableRecord
from resolver.marc.fields import Field
from resolver.marc.formats.json_record import STRING, JsonRecord, entry_of, field_of
from resolver.marc.formats.text import BLANK, BYTE_ORDER_MARK, Bounds, cut_text, gaps_in, read_text
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

NAME = "json"

_FIELDS: Final = re.compile(rb'"fields"\s*:\s*\[\s*\{\s*"[0-9A-Za-z]{3}"\s*:')
_BETWEEN_RECORDS: Final = re.compile(
    rb'(?>[\s\0\x1a,\[\]}]++|%b|\{\s*+"(?:records|collection)"\s*+:\s*+\[)*+' % BYTE_ORDER_MARK
)
_NEXT_RECORD: Final = re.compile(rb'\{\s*+"(?:leader|fields)"\s*+:|(?<=\n)\{"(?![0-9a-z]"|[0-9]{3}")')
_LONGEST_DAMAGE: Final = 2 << 20
"""Nearer than this to the end of a block, a record that does not close may only be unfinished."""


def _object(depth: int) -> bytes:
    inner = b"|" + _object(depth - 1) if depth else b""
    return rb'\{(?>[^"{}]++|%b%b)*+\}' % (STRING, inner)


_RECORD: Final = re.compile(_object(6))


def recognises(file: Input) -> bool:
    return bool(_FIELDS.search(file.head)) and not file.head.lstrip().startswith(b"<")


def cut(file: Input) -> Iterator[Cut]:
    """Raises InvalidInput if an array stops between records, since nothing else would show that."""
    unclosed, last = 0, b""
    for each in cut_text(file, _find, "utf-8"):
        gaps = gaps_in(each)
        unclosed += gaps.count(b"[") - gaps.count(b"]")
        last = each.data[slice(*each.bounds[-1])] if each.bounds else last
        yield each
    # A last record that is damaged is rejected, and takes any bracket after it along.
    if unclosed > 0 and _RECORD.fullmatch(last):
        raise InvalidInput(f"{file.name}: the JSON is cut short: its array is never closed")


def _find(data: bytes, is_last: bool) -> list[Bounds]:
    bounds, at = [], 0
    while (between := _BETWEEN_RECORDS.match(data, at)) and (start := between.end()) < len(data):
        if record := _RECORD.match(data, start):
            at = record.end()
        elif not is_last and len(data) - start < _LONGEST_DAMAGE:
            break
        elif (following := _NEXT_RECORD.search(data, start + 1)) or is_last:
            at = start + len(data[start : following.start() if following else None].rstrip(BLANK + b","))
        else:
            break
        bounds.append((start, at))
    return bounds


def read(span: Span) -> tuple[list[Record], bytes]:
    return read_text(span, JsonRecord)


def write(leader: str, fields: Sequence[Field], ordinal: int) -> bytes:
    record = {"leader": leader, "fields": [entry_of(field) for field in fields]}
    return json.dumps(record, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"


def frame(head: bytes) -> Frame:
    """An array, which pymarc needs, unless the input is not one."""
    return Frame() if head.lstrip().startswith(b"{") else Frame(b"[\n", b",", b"]\n")


def fields_of(document: Mapping[str, Any]) -> tuple[str, list[Field]]:
    """The leader and fields of a record that is already parsed. Raises UnreadableRecord."""
    try:
        fields = [field_of(tag, content) for entry in document["fields"] for tag, content in entry.items()]
        return str(document.get("leader") or ""), fields
    except KeyError as missing:
        raise UnreadableRecord(f"it is not MARC-in-JSON: {missing} is missing") from None
    except (TypeError, AttributeError):
        raise UnreadableRecord("it is not MARC-in-JSON: its fields have another shape") from None
