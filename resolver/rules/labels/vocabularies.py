"""Which records compete for a label."""

from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.identifiers import Identifier
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS

LCSH = "sh"
BODIES = ("Organisation", "Meeting")
"""The types whose headings can have subordinate bodies."""


def vocabulary_of(record: Authority | Identifier) -> str:
    """LC keeps names and subject headings from clashing. Children's headings and genre terms stand apart."""
    if record.scheme != LC_SUBJECTS:
        return LCSH if record.scheme == LC_NAMES else record.scheme
    return record.id[:2] if isinstance(record, Authority) else record.family


def stated_type(record: Authority) -> str | None:
    """What sort of thing a record is, whatever type a library chooses to publish it under."""
    return DEFAULT_TYPES.get(record.kind or "") or record.type
