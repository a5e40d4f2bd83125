"""Finds the cataloguer's decision that covers a heading, and takes the heading through it and the checks."""

from collections.abc import Collection, Container, Iterable

from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.authorities.keys import fold
from resolver.rules.checks import LABEL_FINDINGS, Checks, demote
from resolver.rules.codes import SEVERITIES, Action, Code
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Concept, Finding, Heading, Resolution
from resolver.rules.labels.dates import open_dates
from resolver.rules.policy import Policy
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


_LABEL_CODES = frozenset(code for code, _ in LABEL_FINDINGS.values()) | {Code.LINK_SUGGESTED}
_MOVES = (Code.IDENTIFIER_REPAIRED, Code.IDENTIFIER_SUPERSEDED)


class Overriding:
    def __init__(self, policy: Policy, overrides: Overrides, facts: Facts) -> None:
        self._policy = policy
        self._overrides = overrides
        self._facts = facts

    def check(self, heading: Heading) -> Lookup[Resolution]:
        return self._with_overrides(heading) if self._overrides else self._check(heading)

    def _check(self, heading: Heading, silenced: Container[Code] = ()) -> Lookup[Resolution]:
        return Checks(heading, self._policy, self._facts, silenced).run()

    def _with_overrides(self, heading: Heading) -> Lookup[Resolution]:
        try:
            return (yield from self._follow(heading, ()))
        except _Loop:
            # Decisions that lead back to each other settle nothing, so the checks alone decide.
            return (yield from self._check(heading))

    def _follow(self, heading: Heading, used: Collection[Override]) -> Lookup[Resolution]:
        label, written = heading.label, heading.identifier
        override = self._overrides.covering(written, label, heading.work)
        action = self._policy.action(Code.OVERRIDE_APPLIED)
        if override in used:
            raise _Loop
        if action is not Action.APPLIED:
            resolution = yield from self._check(heading)
        elif override:
            resolution = yield from self._apply(override, heading, [*used, override])
        else:
            silenced = _LABEL_CODES if self._overrides.chose(written, label, heading.work) else ()
            resolution = yield from self._check(heading, silenced)
            resolution = yield from self._onward(heading, resolution, used)
        if override:
            self._overrides.applied.add(override)
            resolution.findings.insert(0, Finding(Code.OVERRIDE_APPLIED, action, explain(override)))
        return resolution

    def _apply(self, override: Override, heading: Heading, used: Collection[Override]) -> Lookup[Resolution]:
        written = heading.identifier
        if override.action == "demote":
            resolution = Resolution(written, written, [])
            demote(resolution, heading.label)
        elif override.action == "accept":
            resolution = yield from Checks(
                heading, self._policy, self._facts, SEVERITIES, accepted=True
            ).run()
            resolution = yield from self._onward(heading, resolution, used)
        else:
            chosen = self.chosen(override, written.type)
            resolution = yield from self._follow(replace(heading, identifier=chosen), used)
            resolution.before = written
        return resolution

    def _onward(
        self, heading: Heading, resolution: Resolution, used: Collection[Override]
    ) -> Lookup[Resolution]:
        """A repaired or superseded identifier is subject to the decisions about the one that it became."""
        before, after, key = resolution.before, resolution.after, self._overrides.key
        moved = key(before.scheme, before.value) != key(after.scheme, after.value)
        if (
            resolution.demoted
            or not moved
            or not self._overrides.covering(after, heading.label, heading.work)
        ):
            return resolution
        onward = yield from self._follow(replace(heading, identifier=replace(after, type=before.type)), used)
        onward.before = before
        onward.findings[:0] = [each for each in resolution.findings if each.code in _MOVES]
        return onward

    def chosen(self, override: Override, concept_type: str | None) -> Concept:
        scheme, value = override.use_scheme or LC, override.use_value or ""
        if scheme in self._facts.schemes and (identifier := identifiers.parse(value, self._facts.schemes)):
            scheme, value = self._policy.scheme_of(identifier), identifier.value
        return Concept(scheme, value, concept_type)


class _Loop(Exception):
    pass


def explain(override: Override) -> str:
    if override.scheme == LABEL_DERIVED:
        return f"A cataloguer has chosen {override.use_value} for this heading."
    if override.action == "use":
        return f"A cataloguer has chosen {override.use_value} in place of {override.value}."
    verb = "accepted" if override.action == "accept" else "withdrawn"
    return f"A cataloguer has {verb} {override.value} here."
