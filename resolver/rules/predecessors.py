"""Which old identifier's public ID each new identifier is to inherit from the minter."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from msgspec import Struct

from resolver.rules.heading import Concept

Identity = tuple[str, str, str | None]
"""A value, a scheme and a type. The minter gives one public ID to each."""


def identity_of(concept: Concept, merged: bool) -> Identity:
    """`merged`: the minter gives one ID to a scheme and value, whatever its type."""
    # Even a minter that keeps types distinct gives a Genre and a Concept one ID.
    return concept.value, concept.scheme, "Concept" if merged or concept.type == "Genre" else concept.type


class Redirect(NamedTuple):
    old: Concept
    new: Concept
    is_sole: bool
    """Every use of the old one became the new one."""


class Predecessors(Struct, frozen=True):
    merged: bool
    chosen: dict[str, Concept]
    """By the new identifier. The keys are text, so that a run can keep a digest of its policy."""
    schemes: tuple[str, ...]
    """Those of the new identifiers."""

    @classmethod
    def among(cls, redirects: Iterable[Redirect], merged: bool) -> Self:
        """For each new identifier, the first of the old ones that became nothing else."""
        redirects = [each for each in redirects if _key(each.old, merged) != _key(each.new, merged)]
        # An old identifier that something else now takes is still in use, and its public ID with it.
        taken = {_key(each.new, merged) for each in redirects}
        chosen: dict[str, Concept] = {}
        schemes = set()
        for each in redirects:
            if each.is_sole and each.old.value and _key(each.old, merged) not in taken:
                chosen.setdefault(_key(each.new, merged), each.old)
                schemes.add(each.new.scheme)
        return cls(merged, chosen, tuple(sorted(schemes)))

    def of(self, concept: Concept) -> Concept | None:
        return self.chosen.get(_key(concept, self.merged))


def _key(concept: Concept, merged: bool) -> str:
    value, scheme, concept_type = identity_of(concept, merged)
    return f"{scheme}\t{concept_type}\t{value}"
