"""Which records compete for a label."""

from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.identifiers import Identifier, lc
from transformers_contract.schemes import LC_SUBJECTS

_LCSH = "sh"


def vocabulary_of(identifier: Identifier) -> str:
    """LC keeps names and subject headings from clashing. Children's headings and genre terms stand apart."""
    if identifier.family == lc.NAMES:
        return _LCSH
    return identifier.family if identifier.scheme == LC_SUBJECTS else identifier.scheme


def stated_type(record: Authority) -> str | None:
    """What sort of thing a record is, whatever type a library chooses to publish it under."""
    return DEFAULT_TYPES.get(record.kind or "") or record.type
