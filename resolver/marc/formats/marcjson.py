"""MARC-in-JSON (`.json`): a record a line, an array of records, or indented records end to end."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Final

import msgspec
from msgspec import Raw, Struct

from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.marc.encodings import UTF8
from resolver.marc.fields import (
    CannotHold,
    Field,
    UnreadableField,
    UnreadableRecord,
    indicators_of,
    is_control,
    spliced,
)
from resolver.marc.formats.text import (
    BLANK,
    BYTE_ORDER_MARK,
    Bounds,
    TextRecord,
    cut_text,
    gaps_in,
    read_text,
)
from resolver.marc.record import Record
from resolver.marc.span import Cut, Frame, Span

STRING: Final = rb'"(?>[^"\\\n]++|\\.)*+"'

_MEMBER: Final = re.compile(rb"\{\s*+(%b)\s*+:\s*+(%b)\s*+\}" % (STRING, STRING))
_FIELDS: Final = re.compile(rb'"fields"\s*+:')
_TAG: Final = re.compile(r"[ -~]{1,8}")
# A control character that is not escaped, or a bad byte, spoils only its own field.
_MASK: Final = bytes(code if 0x20 <= code < 0x80 or code in b"\r\n" else 0x20 for code in range(256))
_HALF_A_PAIR: Final = re.compile(rb"\\u[Dd]")
_SURROGATE: Final = re.compile("[\ud800-\udfff]")
_BAD_JSON: Final = (msgspec.DecodeError, RecursionError)
_entry = msgspec.json.Decoder(dict[str, Raw]).decode
_leniently = json.JSONDecoder(strict=False).decode
NAME = "json"
_START_OF_FIELDS: Final = re.compile(rb'"fields"\s*:\s*\[\s*\{\s*"[0-9A-Za-z]{3}"\s*:')
_BETWEEN_RECORDS: Final = re.compile(
    rb'(?>[\s\0\x1a,\[\]}]++|%b|\{\s*+"(?:records|collection)"\s*+:\s*+\[)*+' % BYTE_ORDER_MARK
)
_NEXT_RECORD: Final = re.compile(rb'\{\s*+"(?:leader|fields)"\s*+:|(?<=\n)\{"(?![0-9a-z]"|[0-9]{3}")')
_LONGEST_DAMAGE: Final = 2 << 20
"""Nearer than this to the end of a block, a record that does not close may only be unfinished."""


class _Outline(Struct):
    fields: list[Raw]
    leader: str | None = None


class _Subfields(Struct):
    subfields: list[Raw]


_outline = msgspec.json.Decoder(_Outline).decode
_subfields = msgspec.json.Decoder(dict[str, _Subfields]).decode


def _masked(data: bytes) -> bytes:
    """Of the same length and shape, and sure to be good text."""
    return _HALF_A_PAIR.sub(rb"\\u0", data.translate(_MASK))


def _bounds_of(items: list[Raw], masked: bytes, key: bytes) -> list[Bounds]:
    bounds, at = [], max(0, masked.find(key))
    for item in items:
        if (start := masked.find(item, at)) < 0:
            raise UnreadableRecord("it is not MARC-in-JSON: it gives a key twice")
        bounds.append((start, at := start + len(item)))
    return bounds


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def field_of(tag: Any, content: Any) -> Field:
    """Raises UnreadableRecord, or the built-in error of a shape that is not MARC-in-JSON's."""
    if not _TAG.fullmatch(tag := _text(tag).strip()):
        raise UnreadableRecord("one of its fields has no readable tag")
    if not isinstance(content, Mapping):
        return Field(tag, text=_text(content))
    first, second = (_text(content.get(key)).strip()[:1].ljust(1) for key in ("ind1", "ind2"))
    pairs = (pair for subfield in content["subfields"] for pair in subfield.items())
    return Field(
        tag, indicators_of(first + second), tuple((_text(code), _text(text)) for code, text in pairs)
    )


def entry_of(field: Field) -> dict[str, Any]:
    if field.text is not None:
        return {field.tag: field.text}
    subfields = [{code: value} for code, value in field.subfields]
    return {field.tag: {"ind1": field.indicators[0], "ind2": field.indicators[1], "subfields": subfields}}


class JsonRecord(TextRecord):
    format = "json"

    def alone(self) -> bytes:
        """On one line, and in UTF-8."""
        text = self.raw
        with suppress(UnreadableField):
            text = self._transcoded(text)
        if b"\n" in text:
            with suppress(*_BAD_JSON, UnicodeError):
                text = msgspec.json.format(text, indent=-1)
        return text + b"\n"

    def _parse(self) -> None:
        self.encoding = self.context.detector.encoding(self.raw, self._declared())
        masked = _masked(self.raw)
        try:
            outline = _outline(masked)
            entries = [_entry(each) for each in outline.fields]
        except _BAD_JSON as error:
            fault = "it is cut short" if "truncated" in str(error) else f"it is not MARC-in-JSON: {error}"
            raise UnreadableRecord(fault) from None
        if len(_FIELDS.findall(masked)) > 1:
            raise UnreadableRecord("it has two lists of fields, so it may be two records run together")
        tags = [tag.strip() for entry in entries for tag in entry]
        if not tags:
            raise UnreadableRecord("it has no fields")
        if any(len(entry) != 1 for entry in entries) or not all(map(_TAG.fullmatch, tags)):
            raise UnreadableRecord("one of its fields has no readable tag, or more than one")
        self.leader, self.tags = outline.leader or "", tags
        self._bounds = _bounds_of(outline.fields, masked, b'"fields"')
        self.contents = [self.raw[start:end] for start, end in self._bounds]

    def _decode(self, tag: str, content: bytes, errors: str) -> Field:
        try:
            [value] = _leniently(self.encoding.decode(content, errors)).values()
            field = field_of(tag, value)
        except UnicodeError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            if errors == "strict":
                raise UnreadableField(f"its {tag} is not in the shape of MARC-in-JSON") from None
            return Field(tag)
        if field.text is None:
            subfields = tuple(
                (self._value(code, errors), self._value(text, errors)) for code, text in field.subfields
            )
            return Field(tag, self._value(field.indicators, errors), subfields)
        if tag.isdigit() and not is_control(tag) and errors == "strict":
            raise UnreadableField(f"its {tag} has text in place of subfields")
        return Field(tag, text=self._value(field.text, errors))

    def _value(self, text: str, errors: str) -> str:
        if text.isascii():
            return text
        if errors == "strict":
            text.encode()  # An escape can be half a surrogate pair.
        return self._as_meant(_SURROGATE.sub("\ufffd", text))

    def _written(self, value: str) -> bytes:
        """With escapes if the record has them, or if its encoding needs them."""
        text = self._new_text(value)
        if not self.raw.isascii() or (self.encoding is UTF8 and b"\\u" not in self.raw):
            with suppress(CannotHold):
                return self._bytes(json.dumps(text, ensure_ascii=False))
        return json.dumps(text).encode()

    def _member(self, key: str, value: str, model: bytes) -> bytes:
        """`{"a": "Cats"}`, spaced as `model` is."""
        like = _MEMBER.fullmatch(model) or _MEMBER.fullmatch(b'{"":""}')
        assert like
        start, colon, end = (
            like[0][: like.start(1)],
            like[0][like.end(1) : like.start(2)],
            like[0][like.end(2) :],
        )
        return start + json.dumps(key).encode() + colon + self._written(value) + end

    def _encode(self, field: Field, position: int | None) -> bytes:
        if field.text is not None:
            return self._member(field.tag, field.text, self.contents[position or 0])
        for at in range(len(self.tags)) if position is None else [position]:
            with suppress(*_BAD_JSON, UnreadableRecord):
                if modelled := self._modelled(field, at, is_new=position is None):
                    return modelled
        entry = json.dumps(entry_of(Field(field.tag, field.indicators)), separators=(",", ":")).encode()
        subfields = b",".join(self._member(code, value, b"") for code, value in field.subfields)
        return entry.replace(b"[]", b"[%b]" % subfields)

    def _modelled(self, field: Field, position: int, is_new: bool) -> bytes | None:
        """The field in the layout of the one at `position`. None if that one is of no use as a model."""
        model, old = self.contents[position], self.field(position, strict=False)
        masked = _masked(model)
        [content] = _subfields(masked).values()
        bounds = _bounds_of(content.subfields, masked, b'"subfields"')
        if not bounds or len(bounds) != len(old.subfields):
            return None
        parts = [model[start:end] for start, end in bounds]
        start, end = model[: bounds[0][0]], model[bounds[-1][1] :]
        comma = model[bounds[0][1] : bounds[1][0]] if bounds[1:] else self._comma(start)
        held = [] if is_new else list(zip(old.subfields, parts, strict=True))
        around = start.replace(b'"%b"' % old.tag.encode(), json.dumps(field.tag).encode(), 1) + b"\0" + end
        for key, was, wanted in zip((b"ind1", b"ind2"), old.indicators, field.indicators, strict=True):
            if was != wanted:
                if not (found := re.search(rb'"%b"\s*:\s*(%b)' % (key, STRING), around)):
                    return None
                around = around[: found.start(1)] + json.dumps(wanted).encode() + around[found.end(1) :]
        new = spliced(field.subfields, held, lambda code, value: self._member(code, value, parts[-1]))
        return around.replace(b"\0", comma.join(new), 1)

    def _comma(self, before: bytes) -> bytes:
        """What separates the items of a list that opens with `before`."""
        return b"," + (before[len(before.rstrip()) :] or b" " * (b'": ' in self.raw[:32]))

    def _separator(self) -> bytes:
        return self._comma(self.raw[: self._bounds[0][0]])

    def _in_utf8(self) -> bytes:
        return re.sub(rb'("leader"\s*:\s*"[^"\\]{9})[^"\\]', rb"\1a", self._transcoded(self.raw), count=1)


def _object(depth: int) -> bytes:
    inner = b"|" + _object(depth - 1) if depth else b""
    return rb'\{(?>[^"{}]++|%b%b)*+\}' % (STRING, inner)


_RECORD: Final = re.compile(_object(6))


def recognises(file: Input) -> bool:
    return bool(_START_OF_FIELDS.search(file.head)) and not file.head.lstrip().startswith(b"<")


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
