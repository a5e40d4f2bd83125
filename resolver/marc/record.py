"""One record as it stands in a file: its bytes, and its fields decoded on demand."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Final, Self

from resolver.marc.detection import Detector, Form, form_of, in_form
from resolver.marc.encodings import LATIN1, MARC8, PERHAPS_LATIN1, UNKNOWN, UTF8, Encoding, decoded_again
from resolver.marc.fields import CannotHold, Field, Kind, UnreadableField, UnreadableRecord, composed, kind_of

FieldBytes = tuple[int | None, str, bytes]
"""A field to write: its position before the edit (None if it is new), its tag and its bytes."""

_CONTROL_CHARACTER: Final = re.compile("[\0-\x1f]")
_ENCODED_TWICE: Final = "text encoded as UTF-8 twice (Ã© for é) was read as it was meant, and left as it is"


@dataclass(frozen=True, slots=True)
class Context:
    """What the records of one span share."""

    detector: Detector
    number_fields: tuple[tuple[str, str], ...]
    declared: Encoding | None = None
    """What the file as a whole declares. It outranks Leader/09."""
    namespaces: bytes = b""
    """The XML namespace declarations that stand outside the records."""
    may_outgrow: bool = False
    """The records will be written in another serialisation, so the limits of their own do not hold."""


class Record(ABC):
    """A subclass for each serialisation finds, decodes and encodes the fields. A record never changes."""

    format: ClassVar[str]

    kind = Kind.BIBLIOGRAPHIC
    leader = ""
    tags: Sequence[str] = ()
    contents: Sequence[bytes] = ()
    """Each field's own bytes. With the tag, `format` and `encoding.name`, they settle what `field` gives."""
    encoding = UTF8
    fault: str | None = None
    """Why the record is UNREADABLE, as a clause: "it is cut short"."""
    _is_encoded_twice = False

    def __init__(self, raw: bytes, ordinal: int, place: str, context: Context, before: bytes = b"") -> None:
        self.raw = raw
        self.ordinal = ordinal
        """1 for the first in the input."""
        self.place = place
        self.before = before
        """The bytes between the record before and this one."""
        self.context = context
        try:
            self._parse()
        except UnreadableRecord as error:
            self.kind, self.fault, self.tags, self.contents = Kind.UNREADABLE, str(error), (), ()
        if self.tags:
            self.kind = kind_of(self.leader)

    def raw_fields(self, tags: Collection[str]) -> list[tuple[int, str, bytes]]:
        """The position, tag and bytes of the fields with these tags. Nothing is decoded."""
        contents = self.contents
        return [(at, tag, contents[at]) for at, tag in enumerate(self.tags) if tag in tags]

    def field(self, position: int, strict: bool = True) -> Field:
        """Raises UnreadableField. If not `strict`, what cannot be decoded is U+FFFD or is left out."""
        tag = self.tags[position]
        try:
            return self._decode(tag, self.contents[position], "strict" if strict else "replace")
        except UnicodeError:
            raise self._undecodable(tag) from None

    def fields(self, tags: Collection[str] | None = None, strict: bool = True) -> list[Field]:
        return [self.field(at, strict) for at, tag in enumerate(self.tags) if tags is None or tag in tags]

    @property
    def number(self) -> str | None:
        """From the field that `--record-id` names, or else the first of 001, 907, 999, 035 and 010."""
        return self._number_in(self.context.number_fields)

    @property
    def caution(self) -> str | None:
        """What a user should be told about how the fields so far were read. Many records share one text."""
        if self._is_encoded_twice:
            return _ENCODED_TWICE
        return self.context.detector.caution(self.raw, self.encoding, self._declared())

    def edited(self, changes: Mapping[int, Field | None], added: Iterable[Field] = ()) -> Self:
        """The record with fields replaced or dropped (None) by position, and others added in tag order.

        An added control field takes the place of one with its tag. Every other field, and every subfield
        whose code and value stay, keeps its bytes. Raises CannotHold.
        """
        if not self.tags:
            raise CannotHold(f"the record has no fields that can be changed: {self.fault or 'it is deleted'}")
        changes, new = dict(changes), []
        for field in added:
            if field.text is not None and field.tag in self.tags:
                changes[self.tags.index(field.tag)] = field
            else:
                new.append(field)
        unchanged: list[FieldBytes] = list(zip(range(len(self.tags)), self.tags, self.contents, strict=True))
        entries, written = list(unchanged), []
        for position in sorted(changes, reverse=True):
            if (change := changes[position]) is None:
                del entries[position]
            else:
                entries[position] = (position, change.tag, self._encode(change, position))
                written.append((change, entries[position][2]))
        for field in new:
            written.append((field, self._encode(field, None)))
            entries.insert(_place_for(field.tag, entries), (None, field.tag, written[-1][1]))
        if entries == unchanged:
            return self
        record = type(self)(self._assemble(entries), self.ordinal, self.place, self.context, self.before)
        record._check(entries, written)
        return record

    def with_status(self, status: str) -> Self:
        """The record with this Leader/05. Itself, if it has no leader."""
        if len(self.leader) < 7 or self.leader[5] == status:
            return self
        # The leader stands somewhere else in each serialisation, so each place that could be it is tried.
        for found in re.finditer(re.escape(self.leader[6:8].encode("latin-1", "replace")), self.raw):
            raw = self.raw[: max(found.start() - 1, 0)] + status.encode() + self.raw[found.start() :]
            record = type(self)(raw, self.ordinal, self.place, self.context, self.before)
            if record.leader[5:6] == status and record.contents == self.contents:
                return record
        return self

    def for_another_format(self) -> Self:
        """The same record, which edits may make too long for the serialisation that it came in."""
        record = copy(self)
        record.context = replace(self.context, may_outgrow=True)
        return record

    def to_utf8(self) -> Self:
        """The record in UTF-8, with Leader/09 saying so. Itself if it is so already. Raises CannotHold."""
        try:
            raw = self._in_utf8() if self.tags else self.raw
        except (UnreadableField, CannotHold) as error:
            raise CannotHold(f"the record cannot be converted to UTF-8, since {error}") from None
        if raw == self.raw and (self.encoding is UTF8 or not self.tags):
            return self
        context = replace(self.context, detector=self.context.detector.in_utf8, declared=UTF8)
        record = type(self)(raw, self.ordinal, self.place, context, self.before)
        if record.tags != self.tags:
            raise CannotHold("the record is damaged, and would lose fields if it were converted to UTF-8")
        return record

    def alone(self) -> bytes:
        """The record as it is written in a file of other records."""
        return self.raw

    def _check(self, entries: list[FieldBytes], written: list[tuple[Field, bytes]]) -> None:
        """An edit that would not read back as it was meant is not made."""
        if self.contents != [content for _, _, content in entries]:
            raise CannotHold("the record is damaged in a way that leaves no safe place for the change")
        for field, content in written:
            if not content.isascii():
                read = self._decode(field.tag, content, "replace")
                if list(map(composed, read.subfields)) != list(map(composed, field.subfields)):
                    raise CannotHold("the record's encoding would be in doubt afterwards: use --encoding")

    def _number_in(self, places: Iterable[tuple[str, str]]) -> str | None:
        for tag, code in places:
            for position in (at for at, each in enumerate(self.tags) if each == tag):
                field = self.field(position, strict=False)
                if number := ((field.get(code) if code else field.text) or "").strip():
                    return number
        return None

    def _undecodable(self, tag: str) -> UnreadableField:
        if self.encoding is UNKNOWN:
            return UnreadableField(f"its {tag} is in {UNKNOWN.name} from its bytes: name it with --encoding")
        name = LATIN1.name if self.encoding is PERHAPS_LATIN1 else self.encoding.name
        return UnreadableField(f"its {tag} is not in {name}: if it is in another encoding, use --encoding")

    def _declared(self) -> Encoding:
        return self.context.declared or (UTF8 if self.leader[9:10] == "a" else MARC8)

    def _text(self, data: bytes, errors: str) -> str:
        return self._as_meant(self.encoding.decode(data, errors))

    def _as_meant(self, text: str) -> str:
        if text.isascii() or (meant := decoded_again(text)) == text:
            return text
        self._is_encoded_twice = True
        return meant

    def _transcoded(self, data: bytes) -> bytes:
        try:
            return data if self.encoding is UTF8 else self.encoding.decode(data, "strict").encode()
        except UnicodeError:
            raise self._undecodable("text") from None

    def _new_text(self, text: str) -> str:
        """The text in the record's Unicode form."""
        if found := _CONTROL_CHARACTER.search(text):
            raise CannotHold(f"MARC cannot hold the control character U+{ord(found[0]):04X}")
        if text.isascii() or self._new_encoding() is not UTF8:
            return text
        return in_form(text, self._form or self.context.detector.form)

    @cached_property
    def _form(self) -> Form | None:
        own = "".join(map(str, self.fields(strict=False))).encode(errors="replace")
        return form_of(own) if self.encoding is UTF8 else None

    def _new_encoding(self) -> Encoding:
        return self.context.detector.for_new_text(self.raw, self.encoding)

    def _bytes(self, text: str) -> bytes:
        """New text in the record's encoding and Unicode form."""
        text = self._new_text(text)
        if text.isascii():
            return text.encode()
        with self._holding(encoding := self._new_encoding()):
            return encoding.encode(text)

    @contextmanager
    def _holding(self, encoding: Encoding) -> Iterator[None]:
        try:
            yield
        except UnicodeEncodeError as error:
            letter = error.object[error.start]
            advice = "name it with --encoding" if encoding in (UNKNOWN, PERHAPS_LATIN1) else "use --to-utf8"
            fault = f"the record is in {encoding.name}, which cannot hold {letter!r} (U+{ord(letter):04X})"
            raise CannotHold(f"{fault}: {advice}") from None

    @abstractmethod
    def _parse(self) -> None:
        """Sets `leader`, `tags`, `contents` and `encoding`, or raises UnreadableRecord."""

    @abstractmethod
    def _decode(self, tag: str, content: bytes, errors: str) -> Field: ...

    @abstractmethod
    def _encode(self, field: Field, position: int | None) -> bytes:
        """A field's bytes, keeping what it can of the one at `position`."""

    @abstractmethod
    def _assemble(self, entries: list[FieldBytes]) -> bytes: ...

    @abstractmethod
    def _in_utf8(self) -> bytes: ...


def _place_for(tag: str, entries: list[FieldBytes]) -> int:
    """Before the first higher tag. A local 049 often stands last, and Aleph's FMT stands first."""
    return next((at for at, (_, other, _) in enumerate(entries) if tag < other <= "999"), len(entries))
