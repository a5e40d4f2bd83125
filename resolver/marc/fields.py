"""A MARC field as a value, whatever serialisation and encoding it came in."""

from collections.abc import Iterable
from enum import StrEnum
from functools import lru_cache
from typing import Final

from msgspec import Struct

LEADER_LENGTH: Final = 24

Subfield = tuple[str, str]
"""A code and a value."""


class Field(Struct, frozen=True, gc=False):
    tag: str
    indicators: str = "  "
    """Two characters. A blank is a space."""
    subfields: tuple[Subfield, ...] = ()
    text: str | None = None
    """A control field's content. A data field has None."""

    def get(self, code: str) -> str | None:
        """The first subfield with this code."""
        for each, value in self.subfields:
            if each == code:
                return value
        return None

    def values(self, codes: str) -> list[str]:
        """The subfields with any of these codes, in the field's order."""
        return [value for code, value in self.subfields if code and code in codes]

    def __str__(self) -> str:
        """As cataloguers write it: `650 _0 $aCats.`"""
        if self.text is not None:
            return f"{self.tag} {self.text}"
        subfields = "".join([f"${code}{value}" for code, value in self.subfields])
        return f"{self.tag} {self.indicators.replace(' ', '_')} {subfields}"


class Kind(StrEnum):
    BIBLIOGRAPHIC = "bibliographic"
    HOLDINGS = "holdings"
    AUTHORITY = "authority"
    CLASSIFICATION = "classification"
    COMMUNITY = "community"
    DELETION = "deletion"
    """An OAI-PMH notice that a record has gone. It has a number and no fields."""
    UNREADABLE = "unreadable"


_KINDS: Final = {
    **dict.fromkeys("uvxy", Kind.HOLDINGS),
    "z": Kind.AUTHORITY,
    "w": Kind.CLASSIFICATION,
    "q": Kind.COMMUNITY,
}
_BLANKS: Final = str.maketrans("#\\_^", "    ")


def kind_of(leader: str) -> Kind:
    return _KINDS.get(leader[6:7], Kind.BIBLIOGRAPHIC)


def is_control(tag: str) -> bool:
    return tag.startswith("00")


@lru_cache(maxsize=1024)
def indicators_of(written: str) -> str:
    """Editors write a blank as `#`, `\\`, `_` or `^`, and some exports leave it out."""
    return written.translate(_BLANKS).ljust(2)


def tags(*patterns: str | Iterable[str]) -> frozenset[str]:
    """`tags("245", "6")` is 245 and every 6XX."""
    starts = tuple(start for each in patterns for start in ([each] if isinstance(each, str) else each))
    return frozenset(tag for number in range(1000) if (tag := f"{number:03}").startswith(starts))
