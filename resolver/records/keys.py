"""Cuts a record into cache keys, one for each controlled field, without decoding it."""

from typing import Final

from resolver.marc import Record
from resolver.marc.headings import SHAPES

OTHER_SCRIPT: Final = "880"
UNIFORM_TITLE: Final = "240"
MAIN_NAMES: Final = ("100", "110", "111")
CONTROLLED: Final = frozenset({*SHAPES, OTHER_SCRIPT})

Key = tuple[str, str | None, str, bytes, tuple[tuple[str, bytes], ...]]
"""The record's manner, its name if it has decisions of its own, the field's tag and bytes, and its partners'.

A 240's partner is its 1XX. An 880's is the field that it pairs with.
"""


def is_punctuated(record: Record) -> bool:
    """Leader/18 `c` and `n` say that the cataloguer left punctuation out."""
    return record.leader[18:19] not in ("c", "n")


def keys_of(record: Record, name: str | None) -> dict[int, Key]:
    """By the field's position."""
    manner = f"{record.format} {record.encoding.name} {is_punctuated(record)}"
    tags, contents = record.tags, record.contents
    keys: dict[int, Key] = {
        at: (manner, name, tag, contents[at], ()) for at, tag in enumerate(tags) if tag in CONTROLLED
    }
    if UNIFORM_TITLE in tags or OTHER_SCRIPT in tags:
        for at, (_, _, tag, content, _) in keys.items():
            if partners := partners_of(record, at):
                keys[at] = (manner, name, tag, content, tuple([(tags[n], contents[n]) for n in partners]))
    return keys


def partners_of(record: Record, position: int) -> list[int]:
    """The positions of the other fields that this one is read with."""
    tag = record.tags[position]
    if tag == UNIFORM_TITLE:
        return [at for at, each in enumerate(record.tags) if each in MAIN_NAMES][:1]
    if tag == OTHER_SCRIPT:
        paired, number = linkage(record.field(position, strict=False).get("6"))
        # Occurrence number 00 says that there is no pair.
        for at, _, _ in record.raw_fields({paired} & SHAPES.keys() if number else ()):
            if linkage(record.field(at, strict=False).get("6")) == (OTHER_SCRIPT, number):
                return [at, *partners_of(record, at)]
    return []


def linkage(value: str | None) -> tuple[str, str]:
    """The tag and occurrence number in a `$6`: `700-01/(2/r` gives 700 and 1."""
    link = "".join(filter(str.isprintable, value or "")).partition("/")[0]
    tag, _, number = link.partition("-")
    return tag.strip(), number.strip().lstrip("0")
