"""What the registry says about one GUID, and the values that it accepts."""

import re
from collections.abc import Sequence
from typing import Final, Literal

from msgspec import Struct

from resolver.stores.rows import OFFICIAL_FAMILIES
from transformers_contract.schemes import AUTHORITY_SCHEMES, CONCEPT_TYPES, LABEL_DERIVED

Kind = Literal["concept", "scope", "unit", "description", "date"]
"""A `scope` is a level that is known only by its identifier, such as a country or a repository."""

LEVELS: Final = ("scope", "unit")
"""The kinds that can hold units."""

_SCOPE_NAME: Final = re.compile(r"\w[\w.-]{0,99}")
_BUILT_IN: Final = AUTHORITY_SCHEMES | OFFICIAL_FAMILIES | {LABEL_DERIVED}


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


def scope_fault(scope: str) -> str | None:
    """Why concepts cannot have this scope, which is also the scheme that they are published under."""
    if not _SCOPE_NAME.fullmatch(scope):
        return f"the scope {scope!r} is not a name of up to 100 letters, digits, hyphens and full stops"
    if scope.lower() in _BUILT_IN:
        return f"{scope!r} names a built-in scheme or family, so it cannot be a local one"
    return None


def concept_fault(label: str, concept_type: str | None, variants: Sequence[str]) -> str | None:
    if not label.strip():
        return "the label is blank"
    if concept_type is not None and concept_type not in CONCEPT_TYPES:
        return f"the type {concept_type!r} is not one of {', '.join(CONCEPT_TYPES)}"
    if isinstance(variants, str) or not all(map(str.strip, variants)):
        return "the variants must be a list of labels, none of them blank"
    return None
