"""An identifier, and what a scheme's module must state. No other package lists schemes or reads spellings."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Final, Literal, NamedTuple


class Identifier(NamedTuple):
    scheme: str
    """The scheme that it is stored under. `gf…` is always stored under `lc-subjects`."""
    value: str
    family: str
    """The unit that is loaded whole: `n`, `sh`, `sj`, `gf`, one of MeSH's three, or the scheme's name."""

    @property
    def key(self) -> str:
        """Its key in a store, as in Wellcome's `authoritative-concepts` index."""
        return f"{self.scheme}:{self.value}"


Style = Literal["http", "https", "number"]
STYLES: Final[tuple[Style, ...]] = ("http", "https", "number")


class Flaw(Enum):
    """Why a value wants mending although its identifier can be read. Each completes "The value …"."""

    WRONG_PATH = "is a URI under the path of another vocabulary"
    WRONG_SOURCE = "has the source code of another organisation"
    BROKEN_URI = "is a URI that has lost its dots or is otherwise mistyped"


@dataclass(frozen=True)
class Vocabulary:
    name: str
    """As `--link-order` spells it."""
    title: str
    scheme: str
    """The scheme that its records are stored under."""
    families: tuple[str, ...]
    """The first holds its main headings."""
    source_codes: tuple[str, ...]
    """The values of `$2` that mean it."""
    indicator: str | None = None
    """The second indicator of a 6XX field that means it."""
    has_compounds: bool = True
    """Whether `--` joins headings and subdivisions that have records of their own."""
    is_faceted: bool = False
    """Whether every heading is one whole with its own record. A topic and a form may then share a label."""
    draws_on: tuple[str, ...] = ()
    """The other vocabularies whose headings may stand in a field that names this one."""
    has_topics_as_genres: bool = False
    """Whether its topics may stand in a 655."""
    ends_with_a_stop: bool = True
    """Whether a heading is always given a closing full stop. If not, a field keeps its own ending."""
    links_to_successors: bool = False
    """Whether a cancelled MARC record names its successors in 7XX fields."""
    lcsh_forms: Callable[[str], list[str]] | None = None
    """For a vocabulary that is made from LCSH and follows its changes: LCSH's other wordings of a label."""


@dataclass(frozen=True)
class Scheme:
    """One publisher's identifiers."""

    name: str
    title: str
    filed_under: frozenset[str]
    """Every name that a Work may give the scheme."""
    vocabularies: tuple[Vocabulary, ...]
    source: str
    """The MARC organisation code that goes in brackets before a number."""
    prefixes: tuple[str, ...]
    """The letters that its numbers are known to start with."""
    claimed_by: re.Pattern[str]
    """Matches a value that says it is this scheme's, damaged or not, in lower case with no spaces."""
    parse_bare: Callable[[str], Identifier | None]
    """Reads only the one spelling."""
    parse: Callable[[str], Identifier | None]
    """Reads any spelling that has lost its source code and closing punctuation."""
    within: Callable[[str], list[Identifier | None]]
    uri: Callable[[Identifier], str]
    """The publisher's own URI, which begins with `http:`."""
    page: Callable[[Identifier], str | None]
    respell: Callable[[Identifier, str], str | None]
    """Writes an identifier in the form of a text that `parse` reads. None if that is a broken URI."""
    has_wrong_path: Callable[[Identifier, str], bool] = lambda identifier, text: False
    credit: str | None = None
    """What its licence asks to be shown beside its data."""

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(family for each in self.vocabularies for family in each.families)
