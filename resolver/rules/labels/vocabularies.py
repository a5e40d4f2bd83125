"""Which records compete for a label."""

from resolver.authorities.keys import label_key, naco_key
from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.identifiers import (
    SCHEMES_APART,
    VOCABULARIES,
    VOCABULARIES_APART,
    Identifier,
    Vocabulary,
    vocabulary_of_family,
)
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS

LCSH = "sh"
BODIES = ("Organisation", "Meeting")
"""The types whose headings can have subordinate bodies."""


def vocabulary_of(record: Authority | Identifier) -> str:
    """LC keeps names and subject headings from clashing. Children's headings and genre terms stand apart."""
    if record.scheme != LC_SUBJECTS:
        return LCSH if record.scheme == LC_NAMES else record.scheme
    return record.id[:2] if isinstance(record, Authority) else record.family


def families_of(name: str | None) -> frozenset[str]:
    """The families that a heading of a stated vocabulary can come from. Without one, LC's and MeSH's."""
    stated = VOCABULARIES.get(name or "")
    names = (stated.name, *stated.draws_on) if stated else VOCABULARIES.keys() - VOCABULARIES_APART.keys()
    return frozenset(family for each in names for family in VOCABULARIES[each].families)


def vocabulary_apart(record: Authority) -> Vocabulary | None:
    """Its vocabulary, if that is published and stands apart from LC's and MeSH, as FAST does."""
    is_apart = record.scheme in SCHEMES_APART and not record.is_local
    return vocabulary_of_family(record.identifier.family) if is_apart else None


def is_faceted(record: Authority) -> bool:
    vocabulary = vocabulary_apart(record)
    return vocabulary is not None and vocabulary.is_faceted


def key_beside(record: Authority, label: str) -> str:
    """The key that finds a label among the records that compete with this one."""
    return naco_key(record.identifier.family, label) if vocabulary_apart(record) else label_key(label)


def stated_type(record: Authority) -> str | None:
    """What sort of thing a record is, whatever type a library chooses to publish it under."""
    return DEFAULT_TYPES.get(record.kind or "") or record.type
