"""Cuts a record into cache keys, one for each controlled field, without decoding it."""

from functools import lru_cache
from typing import Final

from resolver.marc import Record
from resolver.marc.headings import SHAPES, is_in_english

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


@lru_cache(maxsize=1)  # Each field of a record asks in turn.
def is_foreign(record: Record) -> bool:
    """Whether it was catalogued in another language than English."""
    return "040" in record.tags and not is_in_english(record.field(record.tags.index("040"), strict=False))


def keys_of(record: Record, name: str | None) -> dict[int, Key]:
    """By the field's position."""
    manner = f"{record.format} {record.encoding.name} {is_punctuated(record)} {is_foreign(record)}"
    tags, contents = record.tags, record.contents
    keys: dict[int, Key] = {
        at: (manner, name, tag, contents[at], ()) for at, tag in enumerate(tags) if tag in CONTROLLED
    }
    for at, partners in partners_in(record).items():
        keys[at] = (manner, name, tags[at], contents[at], tuple([(tags[n], contents[n]) for n in partners]))
    return keys


@lru_cache(maxsize=1)
def partners_in(record: Record) -> dict[int, list[int]]:
    """For each field that is read with others, the positions of those others."""
    tags, partners = record.tags, {}
    if UNIFORM_TITLE in tags and (name := [at for at, tag in enumerate(tags) if tag in MAIN_NAMES][:1]):
        partners = {at: name for at, tag in enumerate(tags) if tag == UNIFORM_TITLE}
    if OTHER_SCRIPT in tags:
        links = {
            at: linkage(record.field(at, strict=False).get("6"))
            for at, _, _ in record.raw_fields({OTHER_SCRIPT})
        }
        paired: dict[tuple[str, str], int] = {}
        for at, tag, _ in record.raw_fields({tag for tag, _ in links.values()} & SHAPES.keys()):
            other, number = linkage(record.field(at, strict=False).get("6"))
            if other == OTHER_SCRIPT and number:  # Occurrence number 00 says that there is no pair.
                paired.setdefault((tag, number), at)
        for at, link in links.items():
            if link in paired:
                partners[at] = [paired[link], *partners.get(paired[link], ())]
    return partners


def linkage(value: str | None) -> tuple[str, str]:
    """The tag and occurrence number in a `$6`: `700-01/(2/r` gives 700 and 1."""
    link = "".join(filter(str.isprintable, value or "")).partition("/")[0]
    tag, _, number = link.partition("-")
    return tag.strip(), number.strip().lstrip("0")
