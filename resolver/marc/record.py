"""One record as it stands in a file: its bytes, and its fields decoded on demand."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Final, Self

from resolver.marc.detection import Detector, form_of, in_form
from resolver.marc.encodings import LATIN1, MARC8, PERHAPS_LATIN1, UNKNOWN, UTF8, Encoding, decoded_again
from resolver.marc.errors import CannotHold, UnreadableField, UnreadableRecord
from resolver.marc.fields import Field, Kind, Subfield, kind_of

Entry = tuple[int | None, str, bytes]
"""A field to write: its position before the edit (None if it is new), its tag and its bytes."""

_CONTROL_CHARACTER: Final = re.compile("[\0-\x1f]")


@dataclass(frozen=True, slots=True)
class Context:
    """What the records of one span share."""

    detector: Detector
    number_fields: tuple[tuple[str, str], ...]
    declared: Encoding | None = None
    """What the file as a whole declares. It outranks Leader/09."""
    namespaces: bytes = b""
    """The XML namespace declarations that stand outside the records."""


class Record(ABC):
    """A subclass for each serialisation finds, decodes and encodes the fields. A record never changes."""

    format: ClassVar[str]

    leader = ""
    tags: Sequence[str] = ()
    contents: Sequence[bytes] = ()
    """Each field's own bytes. With the tag, `format` and `encoding.name`, they settle what `field` gives."""
    encoding = UTF8
    fault: str | None = None
    """Why the record is UNREADABLE, as a clause: "it is cut short"."""
    _is_encoded_twice = False

    def __init__(self, raw: bytes, place: str, context: Context, before: bytes = b"") -> None:
        self.raw = raw
        self.place = place
        self.before = before
        """The bytes between the record before and this one."""
        self.context = context
        try:
            self._parse()
            self.kind = kind_of(self.leader)
        except UnreadableRecord as error:
            self.kind, self.fault, self.tags, self.contents = Kind.UNREADABLE, str(error), (), ()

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
        for tag, code in self.context.number_fields:
            position = -1
            for _ in range(self.tags.count(tag)):
                position = self.tags.index(tag, position + 1)
                field = self.field(position, strict=False)
                if number := ((field.get(code) if code else field.text) or "").strip():
                    return number
        return None

    @property
    def caution(self) -> str | None:
        """What a user should be told about how the fields so far were read. Many records share one text."""
        if self._is_encoded_twice:
            return (
                "text that was encoded as UTF-8 twice (Ã© for é) was read as it was meant, and left as it is"
            )
        if self.encoding in (LATIN1, PERHAPS_LATIN1) and self.context.detector.is_inferred(self._declared()):
            return (
                "read as Latin-1, which they do not declare: if that is wrong, name another with --encoding"
            )
        return None

    def edited(self, changes: Mapping[int, Field | None], added: Iterable[Field] = ()) -> Self:
        """The record with fields replaced or dropped (None) by position, and others added in tag order.

        An added control field takes the place of one with its tag. Every other field, and every subfield
        whose code and value stay, keeps its bytes. Raises CannotHold.
        """
        changes, new = dict(changes), []
        for field in added:
            if field.text is not None and field.tag in self.tags:
                changes[self.tags.index(field.tag)] = field
            else:
                new.append(field)
        if self.kind in (Kind.UNREADABLE, Kind.DELETION):
            raise CannotHold(f"the record has no fields that can be changed: {self.fault or 'it is deleted'}")
        entries: list[Entry] = list(zip(range(len(self.tags)), self.tags, self.contents, strict=True))
        for position in sorted(changes, reverse=True):
            if (change := changes[position]) is None:
                del entries[position]
            else:
                entries[position] = (position, change.tag, self._encode(change, position))
        for field in new:
            # Local fields such as 049 and 035 often stand last, so the search runs from the start.
            at = next(
                (at for at, (_, tag, _) in enumerate(entries) if field.tag < tag <= "999"), len(entries)
            )
            entries.insert(at, (None, field.tag, self._encode(field, None)))
        if [content for _, _, content in entries] == self.contents and not any(
            change and change.tag != self.tags[at] for at, change in changes.items()
        ):
            return self
        return self._with(self._assemble(self.leader, entries))

    def to_utf8(self) -> Self:
        """The record in UTF-8, with Leader/09 saying so. Itself if it is so already. Raises CannotHold."""
        if self.kind in (Kind.UNREADABLE, Kind.DELETION):
            return self
        try:
            raw = self._in_utf8(self.leader[:9].ljust(9) + "a" + self.leader[10:])
        except UnreadableField as error:
            raise CannotHold(f"the record cannot be converted to UTF-8, since {error}") from None
        if raw == self.raw:
            return self
        context = Context(Detector(UTF8, tuple), self.context.number_fields, UTF8, self.context.namespaces)
        return type(self)(raw, self.place, context, self.before)

    def alone(self) -> bytes:
        """The record as it is written in a file of other records."""
        return self.raw

    def _with(self, raw: bytes) -> Self:
        return type(self)(raw, self.place, self.context, self.before)

    def _undecodable(self, tag: str) -> UnreadableField:
        if self.encoding is UNKNOWN:
            return UnreadableField(f"its {tag} is in {UNKNOWN.name} from its bytes: name it with --encoding")
        name = LATIN1.name if self.encoding is PERHAPS_LATIN1 else self.encoding.name
        return UnreadableField(f"its {tag} is not in {name}: if it is in another encoding, use --encoding")

    def _declared(self) -> Encoding:
        return self.context.declared or (UTF8 if self.leader[9:10] == "a" else MARC8)

    def _text(self, data: bytes, errors: str) -> str:
        text = self.encoding.decode(data, errors)
        if text.isascii() or self.encoding is not UTF8:
            return text
        meant = decoded_again(text)
        self._is_encoded_twice |= meant != text
        return meant

    def _new_text(self, text: str) -> str:
        """The text in the record's Unicode form."""
        if found := _CONTROL_CHARACTER.search(text):
            raise CannotHold(f"MARC cannot hold the control character U+{ord(found[0]):04X}")
        if text.isascii() or self.encoding is not UTF8:
            return text
        own = "".join(map(str, self.fields(strict=False))).encode(errors="replace")
        return in_form(text, form_of(own) or self.context.detector.form)

    def _bytes(self, text: str) -> bytes:
        """New text in the record's encoding and Unicode form."""
        text, encoding = self._new_text(text), self.encoding
        if not text.isascii():
            encoding = self.context.detector.for_new_text(self.raw, encoding)
        try:
            return encoding.encode(text)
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
    def _assemble(self, leader: str, entries: list[Entry]) -> bytes: ...

    @abstractmethod
    def _in_utf8(self, leader: str) -> bytes: ...


def spliced(
    wanted: Iterable[Subfield], old: Iterable[tuple[Subfield, bytes]], write: Callable[[str, str], bytes]
) -> list[bytes]:
    """The bytes of each wanted subfield: those of an equal old one if there is one, or else new."""
    unused: dict[Subfield, list[bytes]] = {}
    for (code, value), content in old:
        unused.setdefault((code, unicodedata.normalize("NFC", value)), []).append(content)
    return [
        same.pop(0)
        if (same := unused.get((code, unicodedata.normalize("NFC", value))))
        else write(code, value)
        for code, value in wanted
    ]
