"""Takes a heading that has an identifier through the cataloguers' overrides, and then the checks."""

from collections.abc import Collection, Container

from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.rules.checks import LABEL_FINDINGS, Checks, demote
from resolver.rules.codes import SEVERITIES, Action, Code
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Concept, Heading
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.resolution import Finding, Resolution
from transformers_contract.schemes import LABEL_DERIVED, LC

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
