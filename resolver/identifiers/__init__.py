"""All that is known about identifier schemes: how each is spelled, whose a value is, and how to write one."""

from resolver.identifiers.identifier import Identifier
from resolver.identifiers.owners import ANOTHER, UNSTATED, Claim, claim_of
from resolver.identifiers.parsing import local, parse, parse_bare, within
from resolver.identifiers.scheme import STYLES, Flaw, Scheme, Style, Vocabulary
from resolver.identifiers.schemes import (
    PUBLISHED_FAMILIES,
    PUBLISHED_SCHEMES,
    SCHEMES,
    VOCABULARIES,
    active_schemes,
    is_local,
    page_url,
    scheme_named,
    vocabulary_of_code,
    vocabulary_of_family,
    vocabulary_of_indicator,
)
from resolver.identifiers.writing import flaw_of, respell, style_of, write

__all__ = [
    "ANOTHER",
    "PUBLISHED_FAMILIES",
    "PUBLISHED_SCHEMES",
    "SCHEMES",
    "STYLES",
    "UNSTATED",
    "VOCABULARIES",
    "Claim",
    "Flaw",
    "Identifier",
    "Scheme",
    "Style",
    "Vocabulary",
    "active_schemes",
    "claim_of",
    "flaw_of",
    "is_local",
    "local",
    "page_url",
    "parse",
    "parse_bare",
    "respell",
    "scheme_named",
    "style_of",
    "vocabulary_of_code",
    "vocabulary_of_family",
    "vocabulary_of_indicator",
    "within",
    "write",
]
