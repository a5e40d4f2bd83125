"""What every reader gives, and the checks that they share."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from functools import partial
from itertools import islice
from typing import Final, Protocol, TypeVar

from msgspec import Struct

from resolver.authorities.record import Authority, Component
from resolver.files import Input
from resolver.identifiers import Identifier, parse, parse_bare

T = TypeVar("T")

PIECE: Final = 2000
NO_IDENTIFIER: Final = "has no LC or MeSH identifier"
TWIN: Final = "is a place's -781 twin, for which the place's own record stands"

# An open date keeps its hyphen: Arab-Israeli conflict--1993---Influence.
_BETWEEN_PARTS: Final = re.compile(r"--(?!-)")
# Exports leave NULs, MARC's non-sorting marks and terminals' colour codes. Tabs and line breaks are spaces.
_CONTROLS: Final = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ufeff]")


class Loss(Enum):
    """What a skip means for the claim that the file holds its vocabulary in full."""

    NONE = "none"
    RECORD = "record"
    """A record could not be read, so an identifier that is missing may yet exist."""
    PAGES = "pages"
    """The file is one page of a longer response."""
    COLUMN = "column"
    """A table has a column that we do not read."""


class Skipped(Struct, frozen=True):
    place: str
    reason: str
    """Holds nothing from the record, so that skips can be counted by it."""
    value: str = ""
    """The identifier or other text at fault."""
    loss: Loss = Loss.NONE
    family: str | None = None
    """Of a lost record, where its identifier could be read."""


Entry = Authority | Skipped

Piece = Callable[[], list[Entry]]
"""Finishes reading a run of records. It can be pickled, so any process can call it."""


class ReadOptions(Struct, frozen=True):
    scheme: str | None = None
    """The local scheme of a table's identifiers."""
    encoding: str | None = None
    """Of a table that is not in Unicode."""


class Format(Protocol):
    def recognises(self, file: Input) -> bool: ...

    def read(self, file: Input, options: ReadOptions) -> Iterator[Piece]: ...


def batches(items: Iterable[T]) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, PIECE)):
        yield batch


def as_pieces(entries: Iterable[Entry]) -> Iterator[Piece]:
    """For a reader that has done all its work already."""
    return (partial(list, batch) for batch in batches(entries))


def own_identifier(place: str, value: str) -> Identifier | Skipped:
    """The identifier that a record gives as its own, or why it is no record of ours."""
    if bare := parse_bare(value):
        return bare
    identifier = parse(value)
    if identifier is None:
        return Skipped(place, NO_IDENTIFIER, value)
    # n78-781 is a hyphenated number and no twin.
    if value.rstrip().endswith("-781") and parse(value.rstrip().removesuffix("-781")) == identifier:
        return Skipped(place, TWIN, value)
    return identifier


def unreadable(place: str, reason: str, identifier: Identifier | None = None) -> Skipped:
    if identifier is None:
        return Skipped(place, reason, loss=Loss.RECORD)
    return Skipped(place, reason, identifier.value, Loss.RECORD, identifier.family)


def clean(label: str) -> str:
    """Composed, as MARC's labels often are not, with single spaces and no control characters."""
    if not label.isprintable():
        label = _CONTROLS.sub("", label)
    return " ".join(unicodedata.normalize("NFC", label).split())


def other_labels(label: str, others: Iterable[str]) -> tuple[str, ...]:
    distinct = dict.fromkeys(map(clean, others))
    distinct.pop(label, None)
    distinct.pop("", None)
    return tuple(distinct)


def components_by_label(label: str) -> tuple[Component, ...]:
    if "--" not in label:
        return ()
    parts = [part.strip() for part in _BETWEEN_PARTS.split(label)]
    return tuple(Component(label=part) for part in parts) if all(parts) else ()


def with_labels(components: list[Component], label: str) -> tuple[Component, ...]:
    """Gives unlabelled components their part of the label, if there is one part for each."""
    parts = () if all(each.label for each in components) else components_by_label(label)
    if len(parts) != len(components):
        return tuple(components)
    return tuple(
        Component(each.id, each.label or part.label, each.kind)
        for each, part in zip(components, parts, strict=True)
    )
