"""What the registry says about one GUID, and the values that it accepts."""

from collections.abc import Sequence
from typing import Final, Literal

from msgspec import Struct

from transformers_contract.schemes import CONCEPT_TYPES

Kind = Literal["concept", "scope", "unit", "description", "date"]
"""A `scope` is a level that is known only by its identifier, such as a country or a repository."""

LEVELS: Final = ("scope", "unit")
"""The kinds that can hold units."""


class Entry(Struct, frozen=True, rename="camel"):
    """One revision of an object."""

    guid: str
    local_id: str
    """`scope.object.revision`."""
    scope: str
    kind: Kind
    label: str
    type: str | None
    variants: tuple[str, ...]
    obsoletes: str | None
    obsoleted_by: str | None
    created_by: str
    created_at: str
    deleted_by: str | None
    deleted_at: str | None
    identifier: str | None
    """The local identifier that an imported item's GUID was made from."""
    parent: str | None
    broader: tuple[str, ...]
    source: str | None
    """The Work or the persistent identifier of an imported unit."""


def concept_fault(label: str, concept_type: str | None, variants: Sequence[str]) -> str | None:
    if not label.strip():
        return "the label is blank"
    if concept_type is not None and concept_type not in CONCEPT_TYPES:
        return f"the type {concept_type!r} is not one of {', '.join(CONCEPT_TYPES)}"
    if isinstance(variants, str) or not all(map(str.strip, variants)):
        return "the variants must be a list of labels, none of them blank"
    return None
