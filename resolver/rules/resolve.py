"""Resolves a heading: cataloguers' overrides, then the checks, then the parts of a compound."""

import dataclasses
from collections.abc import Collection, Container

from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from resolver.rules.checks import LABEL_FINDINGS, Checks, demote
from resolver.rules.codes import SEVERITIES, Action, Code
from resolver.rules.constituents import identify_constituents
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Concept, Heading, Relation
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.resolution import Finding, Resolution
from transformers_contract.schemes import LC

_LABEL_CODES = frozenset(code for code, _ in LABEL_FINDINGS.values())
_MOVES = (Code.IDENTIFIER_REPAIRED, Code.IDENTIFIER_SUPERSEDED)


class Rules:
    """The rules under one policy, against one generation of the store."""

    def __init__(self, policy: Policy, overrides: Overrides, facts: Facts) -> None:
        self._policy = policy
        self._overrides = overrides
        self._facts = facts
        self._by_default = Rules(dataclasses.replace(policy, on={}), overrides, facts) if policy.on else self
        """The rules that apply every correction and only warn."""

    def resolve(self, heading: Heading) -> Lookup[Resolution]:
        rules = self._by_default if heading.audit else self
        return rules._with_parts(heading) if heading.unidentified else rules._whole(heading)

    def _whole(self, heading: Heading) -> Lookup[Resolution]:
        return self._with_overrides(heading) if self._overrides else self._check(heading)

    def _check(self, heading: Heading, silenced: Container[Code] = ()) -> Lookup[Resolution]:
        return Checks(heading, self._policy, self._facts, silenced).run()

    def _with_parts(self, heading: Heading) -> Lookup[Resolution]:
        resolution = yield from self._whole(heading)
        record, relation = resolution.record, resolution.relation
        if record is None or relation is None or relation is Relation.DIFFERENT or resolution.demoted:
            return resolution
        if any(each.code is Code.INVALID_QUALIFIER for each in resolution.findings):
            return resolution  # One of the halves is wrong, and nothing says which.
        records = yield from identify_constituents(heading, record, relation, self._facts)
        parts = dict(heading.unidentified)
        places = [place for place in records if place in parts]
        found = yield from together([self._identify(parts[place], records[place]) for place in places])
        resolution.parts = tuple([(place, each) for place, each in zip(places, found, strict=True) if each])
        return resolution

    def _identify(self, part: Heading, record: Authority) -> Lookup[Resolution | None]:
        """Gives a label-derived part its record's identifier, unless that would earn a warning."""
        action = self._policy.action(Code.CONSTITUENT_IDENTIFIED)
        # A few subdivisions, such as History, are most of all parts.
        key = (part, record.scheme, record.id, action)
        resolution: Resolution | None = self._facts.memo.get(key)
        if resolution:
            return resolution

        self._facts.remember(record)
        # It goes through the rules as it would on a second pass, so that a second pass changes nothing.
        identified = Concept(record.scheme, record.id, part.identifier.type)
        resolution = yield from self._by_default._whole(replace(part, identifier=identified))
        if resolution.demoted or resolution.warnings():
            return None
        after = resolution.after
        message = f"This part of the heading is {after.value}."
        resolution.before = part.identifier
        resolution.findings = [Finding(Code.CONSTITUENT_IDENTIFIED, action, message, proposed=after)]
        if action is not Action.APPLIED:
            resolution.after, resolution.typed = part.identifier, False
        self._facts.memo[key] = resolution
        return resolution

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
            resolution.findings.insert(0, Finding(Code.OVERRIDE_APPLIED, action, _explain(override)))
        return resolution

    def _apply(self, override: Override, heading: Heading, used: Collection[Override]) -> Lookup[Resolution]:
        written = heading.identifier
        if override.action == "demote":
            resolution = Resolution(written, written, [])
            demote(resolution, heading.label)
        elif override.action == "accept":
            resolution = yield from self._check(heading, silenced=SEVERITIES)
            resolution = yield from self._onward(heading, resolution, used)
        else:
            chosen = self._chosen(override, written.type)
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

    def _chosen(self, override: Override, concept_type: str | None) -> Concept:
        scheme, value = override.use_scheme or LC, override.use_value or ""
        if scheme in self._facts.schemes and (identifier := identifiers.parse(value, self._facts.schemes)):
            scheme, value = self._policy.scheme_of(identifier), identifier.value
        return Concept(scheme, value, concept_type)


class _Loop(Exception):
    pass


def _explain(override: Override) -> str:
    if override.action == "use":
        return f"A cataloguer has chosen {override.use_value} in place of {override.value}."
    verb = "accepted" if override.action == "accept" else "withdrawn"
    return f"A cataloguer has {verb} {override.value} here."
