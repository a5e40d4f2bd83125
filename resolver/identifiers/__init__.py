"""Reads identifiers as they are really spelled. An identifier's own shape decides its scheme."""

import re
from functools import lru_cache

from resolver.identifiers import lc, mesh
from resolver.identifiers.identifier import Identifier

__all__ = ["Identifier", "local", "parse", "parse_bare", "within"]

_SCHEMES = (lc, mesh)
_LONGEST = 300
_SOURCE_PREFIX = re.compile(r"(?:\((?:DLC|DNLM|uri)\)\s*)+|(?:subject|person|place|org)_", re.IGNORECASE)
_PUNCTUATION = " \t\r\n\u00a0.,;:/"


@lru_cache(maxsize=16_384)  # The rules read each identifier several times over.
def parse_bare(value: str) -> Identifier | None:
    """The LC or MeSH identifier, if the value is already in its one spelling."""
    return lc.parse_bare(value) or mesh.parse_bare(value)


def parse(value: str) -> Identifier | None:
    """The LC or MeSH identifier that a value spells, or None if it is malformed."""
    if len(value) > _LONGEST:
        return None
    if bare := parse_bare(value):
        return bare
    text = value.strip().rstrip(_PUNCTUATION)
    if prefix := _SOURCE_PREFIX.match(text):
        text = text[prefix.end() :]
    return next(filter(None, (scheme.parse(text) for scheme in _SCHEMES)), None)


def within(value: str) -> list[Identifier]:
    """The distinct identifiers that can be read out of a damaged value, such as `sh sh85058663`."""
    found = (each for scheme in _SCHEMES for each in scheme.within(value[:_LONGEST]))
    return list(dict.fromkeys(filter(None, found)))


def local(scheme: str, value: str) -> Identifier:
    """An identifier in a library's own scheme, where any string is well formed."""
    return Identifier(scheme, value, scheme)
