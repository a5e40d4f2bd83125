"""Finds the cataloguer's decision, if any, that covers a heading."""

from collections.abc import Iterable

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.authorities.keys import fold
from resolver.rules.heading import Concept
from resolver.rules.labels.dates import open_dates
from transformers_contract.schemes import LABEL_DERIVED, LC

_Scope = tuple[str | None, str | None]
"""A Work and a folded label. None stands for any."""


class Overrides:
    def __init__(
        self,
        overrides: Iterable[Override],
        local_schemes: frozenset[str],
        applied: set[Override] | None = None,
    ) -> None:
        self._local_schemes = local_schemes
        self._decided: dict[str, dict[_Scope, Override]] = {}
        self._chosen: dict[str, set[_Scope]] = {}
        self.works: set[str] = set()
        """The Works that have decisions of their own."""
        self.has_links = False
        """Whether any decision gives an identifier to a heading that has none."""
        self.applied = set() if applied is None else applied
        """The rules add each decision that they apply."""
        for override in overrides:
            self.has_links |= override.scheme == LABEL_DERIVED and override.action == "use"
            label = override.label or (override.value if override.scheme == LABEL_DERIVED else override.label)
            scope = (override.work, None if label is None else label_scope(label))
            self._decided.setdefault(self.key(override.scheme, override.value), {})[scope] = override
            if override.work:
                self.works.add(override.work)
            if override.use_value and scope != (None, None):
                self._chosen.setdefault(self.key(override.use_scheme or LC, override.use_value), set()).add(
                    scope
                )

    def __bool__(self) -> bool:
        return bool(self._decided)

    def key(self, scheme: str, value: str) -> str:
        """The same for every spelling of an identifier."""
        if scheme == LABEL_DERIVED:
            return scheme  # Its value is made from the label, and loses every letter that is not Latin.
        if scheme in self._local_schemes:
            return identifiers.local(scheme, value).key
        identifier = identifiers.parse(value, identifiers.PUBLISHED_SCHEMES)
        return identifier.key if identifier else ":" + value.strip()

    def covering(self, concept: Concept, label: str, work: str | None) -> Override | None:
        """The most specific decision: for the Work, then for the label, then for the identifier."""
        decided = self._decided.get(self.key(concept.scheme, concept.value))
        return next(filter(None, map(decided.get, _scopes(label, work))), None) if decided else None

    def chose(self, concept: Concept, label: str, work: str | None) -> bool:
        """Whether a cataloguer picked this very identifier for this label or this Work."""
        chosen = self._chosen.get(self.key(concept.scheme, concept.value))
        return chosen is not None and not chosen.isdisjoint(_scopes(label, work))


def label_scope(label: str) -> str:
    """The same for the labels that one decision covers. `-1853` is not `1853-`, though they fold alike."""
    return "|".join([fold(label), *sorted(open_dates(label))])


def _scopes(label: str, work: str | None) -> list[_Scope]:
    folded = label_scope(label)
    return [(work, folded), (work, None), (None, folded), (None, None)]
