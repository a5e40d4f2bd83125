"""What a store holds at one moment."""

from typing import Literal

from msgspec import Struct


class Family(Struct, frozen=True):
    records: int
    complete: bool
    """Whether an identifier that is missing from it is known not to exist."""
    loaded_at: float | None = None
    """Seconds since the epoch. None for an index that we did not load."""
    linkable: bool = False
    """Whether its records have NACO keys and the facts that linking needs. Those of format 1 do not."""


class Override(Struct, frozen=True, omit_defaults=True):
    """A cataloguer's decision about an identifier: everywhere, with one label, or on one Work.

    A decision about a heading with no identifier has the scheme `label-derived`, and always has a label.
    There `use` links the heading, and `demote` or `accept` leaves it unlinked.
    """

    scheme: str
    value: str
    """As the finding's `before` has it. Any spelling of the same identifier matches."""
    action: Literal["use", "demote", "accept"]
    label: str | None = None
    work: str | None = None
    use_scheme: str | None = None
    use_value: str | None = None


class Holdings(Struct, frozen=True):
    generation: str
    """Changes with every load, and is never used twice."""
    families: dict[str, Family]
    """By `Identifier.family`."""
    local_schemes: frozenset[str] = frozenset()
    overrides: tuple[Override, ...] = ()

    def is_complete(self, family: str) -> bool:
        held = self.families.get(family)
        return held is not None and held.complete
