"""What the engine gives back for a batch."""

from collections import Counter
from typing import NamedTuple

from msgspec import Struct

from resolver.authorities.holdings import Holdings
from resolver.rules.mention import Concept


class Tally(NamedTuple):
    """A kind of finding, for counting."""

    code: str
    scheme: str
    """The scheme of the identifier concerned, or empty."""
    source: str
    """The scheme of the Work's own identifier, or empty. It comes from the catalogue, so it is unbounded."""


class Outcome(Struct, gc=False):
    """What became of one document."""

    work: str | None
    """Its name in findings, such as `sierra-system-number/b20241720`. None if it has none."""
    document: bytes
    """The resolved Work. The input itself, if it is unchanged or rejected."""
    findings: list[bytes]
    """Each a JSON object on one line."""
    changed: bool = False
    demoted: bool = False
    rejection: str | None = None
    """Why it is rejected, as `code: message`. None if it is resolved."""


Move = tuple[Concept, Concept | None]
"""A concept as the minter would have seen it, and as it will: the same, another, or none if rejected."""


class Batch(Struct):
    outcomes: list[Outcome]
    """One for each document, in order."""
    holdings: Holdings
    """The generation that all of them were judged against."""
    tallies: Counter[Tally]
    unchecked: int
    """Mentions of identifiers that the store could say nothing about."""
    cache_hits: int
    cache_misses: int
    lookup_seconds: float
    moves: set[Move]
    """Only when the engine tracks them. Over a run every move occurs, some more than once."""
