"""What the label rules see of a catalogue's heading."""

from enum import Enum
from typing import NamedTuple


class Part(NamedTuple):
    """One concept of a compound heading."""

    label: str
    type: str | None = None
    """The type that the transformer guessed."""


class Heading(NamedTuple):
    label: str
    type: str | None = None
    """The type that the transformer guessed."""
    parts: tuple[Part, ...] = ()
    """Its concepts, unless it has just the one that repeats it."""


class Relation(Enum):
    """How an authority record stands to a heading."""

    SAME = "same"
    VARIANT = "variant"
    BROADER = "broader"
    """The record is only part of the heading."""
    NARROWER = "narrower"
    """The heading is only part of the record."""
    DIFFERENT = "different"
