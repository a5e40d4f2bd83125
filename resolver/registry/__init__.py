"""A library's own identifiers: the registry, cataloguers' overrides, and scoped IDs for archives.

The names in `__all__` are public. The worker reads only what `Registry.publish` has put in the store.
"""

from resolver.registry.errors import (
    IdentifierNotUnique,
    InvalidRequest,
    NotFound,
    NotNewestRevision,
    RegistryError,
    RegistryUnavailable,
    ValidationFailed,
)
from resolver.registry.ledger import Entry
from resolver.registry.registry import Registry
from resolver.registry.scopes.ids import description_id, global_id

__all__ = [
    "Entry",
    "IdentifierNotUnique",
    "InvalidRequest",
    "NotFound",
    "NotNewestRevision",
    "Registry",
    "RegistryError",
    "RegistryUnavailable",
    "ValidationFailed",
    "description_id",
    "global_id",
]
