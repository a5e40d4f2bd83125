"""What a MARC 21 authority record says, whether it came as ISO 2709 or as XML."""

from collections.abc import Iterable
from typing import Final

from pymarc import Field, Record

from resolver.authorities.readers.entries import (
    Entry,
    Skipped,
    clean,
    other_labels,
    own_identifier,
    unreadable,
)
from resolver.authorities.record import Authority, Component, Usage
from resolver.identifiers import Identifier, parse
from transformers_contract.schemes import NLM_MESH

_KINDS: Final = {
    "100": "personal",
    "110": "corporate",
    "111": "conference",
    "130": "title",
    "147": "topic",
    "148": "temporal",
    "150": "topic",
    "151": "geographic",
    "155": "genre",
    "162": "topic",
    "180": "topic",
    "181": "geographic",
    "182": "temporal",
    "185": "genre",
}
_SUBDIVISIONS: Final = {"v": "genre", "x": "topic", "y": "temporal", "z": "geographic"}
_SEE_FROM: Final = ["4" + tag[1:] for tag in _KINDS]
_NOT_TEXT: Final = frozenset("iw0123456789")
_DELETED: Final = frozenset("dosx")
_SPLIT: Final = "s"
# 008/09. The 1XX of these is a pointer to other headings.
_REFERENCES: Final = frozenset("bce")


def entry_of(place: str, record: Record) -> Entry:
    status, record_type = record.leader[5], record.leader[6]
    if record_type not in "z ":
        return Skipped(place, "is a bibliographic or holdings record, not an authority record")
    identifier = own_identifier(place, _control_number(record))
    if isinstance(identifier, Skipped):
        return identifier
    kind_of_record = _control_field(record, "008")[9:10]
    if kind_of_record in _REFERENCES:
        return Skipped(place, "is a reference record, not a heading", identifier.value)

    deprecated = status in _DELETED
    heading = next(iter(record.get_fields(*_KINDS)), None)
    parts = _parts(heading) if heading else []
    if not (heading and parts):
        if not deprecated:
            return unreadable(place, "has no 1XX heading", identifier)
        successors = _successors(record, status)
        return Authority(identifier.scheme, identifier.value, "", deprecated=True, replaced_by=successors)

    label = _label(parts)
    # An 880 is another field in another script, and its $6 starts with that field's tag.
    scripts = [each for each in record.get_fields("880") if (each.get("6") or "").startswith(("1", "4"))]
    cancelled = _identifiers(record.get_fields("010"), "z")
    return Authority(
        identifier.scheme,
        identifier.value,
        label,
        kind=_kind(parts),
        official_types=(heading.tag,),
        usage=_usage(heading, kind_of_record),
        variants=other_labels(
            label, (_label(_parts(each)) for each in record.get_fields(*_SEE_FROM) + scripts)
        ),
        components=_components(identifier, heading, parts),
        deprecated=deprecated,
        replaced_by=_successors(record, status) if deprecated else (),
        former_ids=tuple(value for value in cancelled if value != identifier.value),
    )


def _control_number(record: Record) -> str:
    """010 $a, since 001 may be OCLC's. NLM's records have theirs in 001."""
    own = _control_field(record, "001")
    identifier = parse(own)
    if identifier and identifier.scheme == NLM_MESH:
        return own
    # Older numbers can end in a revision date: n  50000001 //r86.
    numbers = [
        value.partition("/")[0] for each in record.get_fields("010") for value in each.get_subfields("a")
    ]
    if numbers:
        return numbers[0].strip()
    # Another library's own number can have the shape of LC's.
    return own if _control_field(record, "003").strip() in ("", "DLC") else ""


def _control_field(record: Record, tag: str) -> str:
    return next((each.data or "" for each in record.get_fields(tag)), "")


def _parts(field: Field) -> list[Component]:
    """The main heading, if there is one, and each subdivision."""
    parts: list[Component] = []
    for code, value in field.subfields:
        text = clean(value)
        if not text or code in _NOT_TEXT:
            continue
        if code in _SUBDIVISIONS:
            parts.append(Component(label=text, kind=_SUBDIVISIONS[code]))
        elif parts:
            last = parts.pop()
            is_work = code == "t" and last.kind != "title"
            parts.append(Component(label=f"{last.label} {text}", kind="name-title" if is_work else last.kind))
        else:
            parts.append(Component(label=text, kind=_main_kind(field)))
    return parts


def _main_kind(field: Field) -> str | None:
    return "family" if field.tag == "100" and field.indicator1 == "3" else _KINDS.get(field.tag)


def _label(parts: list[Component]) -> str:
    return "--".join(part.label or "" for part in parts)


def _kind(parts: list[Component]) -> str | None:
    return parts[0].kind if len(parts) == 1 else "compound"


def _usage(heading: Field, kind_of_record: str) -> Usage | None:
    if kind_of_record == "f":  # Established both as a heading and as a subdivision.
        return None
    return "subdivision" if heading.tag.startswith("18") or kind_of_record in ("d", "g") else "heading"


def _components(identifier: Identifier, heading: Field, parts: list[Component]) -> tuple[Component, ...]:
    descriptor, pair, qualifier = identifier.value.partition("Q")
    if descriptor and pair and len(parts) == 2:
        halves = zip((descriptor, pair + qualifier), parts, strict=True)
        return tuple(Component(value, part.label, part.kind) for value, part in halves)
    if len(parts) > 1:
        return tuple(parts)
    if parts[0].kind == "name-title":
        label, title = _label(parts), clean(heading.get("t") or "")
        name, _, rest = label.partition(f" {title}")
        return Component(label=name, kind=_main_kind(heading)), Component(label=title + rest, kind="title")
    return ()


def _successors(record: Record, status: str) -> tuple[str, ...]:
    notes = record.get_fields("682")
    successors = _identifiers(notes, "0")
    named = sum(len(note.get_subfields("a")) for note in notes)
    # One identifier among several replacements would pass for the sole successor.
    return () if len(successors) == 1 and (status == _SPLIT or named > 1) else successors


def _identifiers(fields: Iterable[Field], code: str) -> tuple[str, ...]:
    found = (parse(value) for each in fields for value in each.get_subfields(code))
    return tuple(dict.fromkeys(each.value for each in found if each))
