"""Reads identifiers as they are really spelled. An identifier's own shape decides its scheme."""

import re
from functools import lru_cache
from string import ascii_letters
from typing import Final

from resolver.identifiers.identifier import Identifier
from resolver.identifiers.schemes import SCHEMES
from transformers_contract.schemes import AUTHORITY_SCHEMES

LONGEST: Final = 300

_SOURCES = "|".join(scheme.source for scheme in SCHEMES)
_SOURCE_PREFIX = re.compile(rf"(?:\((?:{_SOURCES}|uri)\)\s*)+|(?:subject|person|place|org)_", re.IGNORECASE)
_PUNCTUATION = " \t\r\n\u00a0.,;:/"
_ADDRESS = r"(?:https?:)?(?:(?!https?:)[^\s\d;|]|/20\d\d(?=/)){0,80}[/=)]"
_ENDING = r"(?:-781)?(?:[.#/]?(?:html|json|concept|madsrdf|marcxml|skos))*"


@lru_cache(maxsize=16_384)  # The rules and a load read each identifier several times over.
def _bare(value: str) -> Identifier | None:
    for scheme in SCHEMES:
        if identifier := scheme.parse_bare(value):
            return identifier
    return None


def parse_bare(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> Identifier | None:
    """The identifier in one of these schemes, if the value is already in its one spelling."""
    identifier = _bare(value)
    return identifier if identifier and identifier.scheme in schemes else None


def parse(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> Identifier | None:
    """The identifier in one of these schemes that a value spells, or None if it is malformed."""
    if len(value) > LONGEST:
        return None
    if bare := parse_bare(value, schemes):
        return bare
    prefix, text, _ = split(value)
    for scheme in SCHEMES:
        if (identifier := scheme.parse(text)) and identifier.scheme in schemes:
            # OCLC numbers many things, so its code before another's number is no mere slip.
            return None if "ocolc" in prefix.lower() and scheme.source != "OCoLC" else identifier
    return None


def split(value: str) -> tuple[str, str, str]:
    """A value's source prefix, such as `(DLC)`, its number or URI, and its closing punctuation."""
    value = value.strip()
    text = value.rstrip(_PUNCTUATION)
    start = prefix.end() if (prefix := _SOURCE_PREFIX.match(text)) else 0
    return text[:start], text[start:], value[len(text) :]


def within(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> list[Identifier]:
    """The distinct identifiers that can be read out of a damaged value, such as `sh sh85058663`."""
    found = (each for scheme in SCHEMES for each in scheme.within(value[:LONGEST]))
    return list(dict.fromkeys(each for each in found if each and each.scheme in schemes))


def holds_more_than(identifier: Identifier, value: str) -> bool:
    """Whether a damaged value has other words or numbers too, such as a second URI or a lost subfield."""
    number = re.escape(identifier.value.lstrip(ascii_letters).lstrip("0"))
    rest = re.sub(rf"(?:{_ADDRESS})?[a-z\s]{{0,6}}0*{number}{_ENDING}", " ", value.lower())
    return any(word != "dlc" for word in re.findall(r"[^\W_]{3,}", rest))


def local(scheme: str, value: str) -> Identifier:
    """An identifier in a library's own scheme, where any string is well formed."""
    return Identifier(scheme, value, scheme)
