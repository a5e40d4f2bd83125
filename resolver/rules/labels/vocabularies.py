"""Which records compete for a label."""

from resolver.authorities.keys import label_key, naco_key
from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.identifiers import VOCABULARIES, Identifier, fast
from transformers_contract.schemes import FAST, LC_NAMES, LC_SUBJECTS

LCSH = "sh"
BODIES = ("Organisation", "Meeting")
"""The types whose headings can have subordinate bodies."""
# A field that names LCSH may hold a name, LCSH has families, and children's headings supplement both.
_DRAWS_ON = {"lcsh": ("lcnaf",), "lcnaf": ("lcsh",), "lcshac": ("lcsh", "lcnaf")}


def vocabulary_of(record: Authority | Identifier) -> str:
    """LC keeps names and subject headings from clashing. Children's headings and genre terms stand apart."""
    if record.scheme != LC_SUBJECTS:
        return LCSH if record.scheme == LC_NAMES else record.scheme
    return record.id[:2] if isinstance(record, Authority) else record.family


def families_of(name: str | None) -> frozenset[str]:
    """The families that a heading of a stated vocabulary can come from. Without one, LC's and MeSH's."""
    names = (name, *_DRAWS_ON.get(name, ())) if name in VOCABULARIES else VOCABULARIES.keys() - {FAST}
    return frozenset(family for each in names for family in VOCABULARIES[each].families)


def is_fast(record: Authority) -> bool:
    """Whether it is OCLC's. FAST repeats most of LC's labels, so a store finds it only by keys of its own."""
    return record.scheme == FAST and not record.is_local


def key_beside(record: Authority, label: str) -> str:
    """The key that finds a label among the records that compete with this one."""
    return naco_key(fast.FAMILY, label) if is_fast(record) else label_key(label)


def stated_type(record: Authority) -> str | None:
    """What sort of thing a record is, whatever type a library chooses to publish it under."""
    return DEFAULT_TYPES.get(record.kind or "") or record.type
