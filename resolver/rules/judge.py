"""Decides a heading: cataloguers' overrides, then the rules, then the parts of a compound."""

import dataclasses
from collections.abc import Collection
from functools import cached_property

from msgspec.structs import replace

from resolver import identifiers
from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from resolver.rules.codes import SEVERITIES, Action, Code
from resolver.rules.constituents import identify_constituents
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Relation
from resolver.rules.mention import Concept, Decision, Finding, Mention
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.rules import LABEL_FINDINGS, Case, demote
from transformers_contract.schemes import AUTHORITY_SCHEMES, LC

_LABEL_CODES = frozenset(code for code, _ in LABEL_FINDINGS.values())
_MOVES = (Code.IDENTIFIER_REPAIRED, Code.IDENTIFIER_SUPERSEDED)


class Judge:
    def __init__(self, policy: Policy, overrides: Overrides, facts: Facts, work: str | None = None) -> None:
        self._policy = policy
        self._overrides = overrides
        self._facts = facts
        self._work = work

    @cached_property
    def by_default(self) -> "Judge":
        """The judge that applies every correction and only warns."""
        return Judge(dataclasses.replace(self._policy, on={}), self._overrides, self._facts, self._work)

    def decide(self, mention: Mention) -> Lookup[Decision]:
        if self._overrides:
            return self._with_overrides(mention)
        return Case(mention, self._policy, self._facts).decide()

    def constituents(self, mention: Mention, decision: Decision) -> Lookup[dict[int, Authority]]:
        """The record of each part of a decided heading that has one, by its place in the heading."""
        record, relation = decision.record, decision.relation
        if record is None or relation is None or relation is Relation.DIFFERENT or decision.demoted:
            return {}
        if any(each.code is Code.INVALID_QUALIFIER for each in decision.findings):
            return {}  # One of the halves is wrong, and nothing says which.
        return (yield from identify_constituents(mention.heading, record, relation, self._facts))

    def identify(self, part: Mention, record: Authority) -> Lookup[Decision | None]:
        """Gives a label-derived part its record's identifier, unless that would earn a warning."""
        action = self._policy.action(Code.CONSTITUENT_IDENTIFIED)
        # A few subdivisions, such as History, are most of all parts.
        key = (part, record.scheme, record.id, action, self._work)
        decision: Decision | None = self._facts.memo.get(key)
        if decision:
            return decision

        self._facts.remember(record)
        # It goes through the rules as it would on a second pass, so that a second pass changes nothing.
        identified = Concept(record.scheme, record.id, part.concept.type)
        decision = yield from self.by_default.decide(replace(part, concept=identified))
        if decision.demoted or decision.warnings():
            return None
        message = f"This part of the heading is {decision.after.value}."
        decision.before = part.concept
        decision.findings = [Finding(Code.CONSTITUENT_IDENTIFIED, action, message, proposed=decision.after)]
        if action is not Action.APPLIED:
            decision.after, decision.typed = part.concept, False
        self._facts.memo[key] = decision
        return decision

    def _with_overrides(self, mention: Mention) -> Lookup[Decision]:
        try:
            return (yield from self._follow(mention, ()))
        except _Loop:
            # Decisions that lead back to each other settle nothing, so the rules alone decide.
            return (yield from Case(mention, self._policy, self._facts).decide())

    def _follow(self, mention: Mention, used: Collection[Override]) -> Lookup[Decision]:
        label, written = mention.heading.label, mention.concept
        override = self._overrides.covering(written, label, self._work)
        action = self._policy.action(Code.OVERRIDE_APPLIED)
        if override in used:
            raise _Loop
        if action is not Action.APPLIED:
            decision = yield from Case(mention, self._policy, self._facts).decide()
        elif override:
            decision = yield from self._apply(override, mention, [*used, override])
        else:
            silenced = _LABEL_CODES if self._overrides.chose(written, label, self._work) else ()
            decision = yield from Case(mention, self._policy, self._facts, silenced).decide()
            decision = yield from self._onward(mention, decision, used)
        if override:
            decision.findings.insert(0, Finding(Code.OVERRIDE_APPLIED, action, _explain(override)))
        return decision

    def _apply(self, override: Override, mention: Mention, used: Collection[Override]) -> Lookup[Decision]:
        written = mention.concept
        if override.action == "demote":
            decision = Decision(written, written, [])
            demote(decision, mention.heading.label)
        elif override.action == "accept":
            decision = yield from Case(mention, self._policy, self._facts, silenced=SEVERITIES).decide()
            decision = yield from self._onward(mention, decision, used)
        else:
            decision = yield from self._follow(
                replace(mention, concept=self._chosen(override, written.type)), used
            )
            decision.before = written
        return decision

    def _onward(self, mention: Mention, decision: Decision, used: Collection[Override]) -> Lookup[Decision]:
        """A repaired or superseded identifier is subject to the decisions about the one that it became."""
        before, after = decision.before, decision.after
        moved = self._overrides.key(before.scheme, before.value) != self._overrides.key(
            after.scheme, after.value
        )
        if (
            decision.demoted
            or not moved
            or not self._overrides.covering(after, mention.heading.label, self._work)
        ):
            return decision
        onward = yield from self._follow(replace(mention, concept=replace(after, type=before.type)), used)
        onward.before = before
        onward.findings[:0] = [each for each in decision.findings if each.code in _MOVES]
        return onward

    def _chosen(self, override: Override, concept_type: str | None) -> Concept:
        scheme, value = override.use_scheme or LC, override.use_value or ""
        if scheme in AUTHORITY_SCHEMES and (identifier := identifiers.parse(value)):
            scheme, value = self._policy.scheme_of(identifier), identifier.value
        return Concept(scheme, value, concept_type)


class _Loop(Exception):
    pass


def _explain(override: Override) -> str:
    if override.action == "use":
        return f"A cataloguer has chosen {override.use_value} in place of {override.value}."
    verb = "accepted" if override.action == "accept" else "withdrawn"
    return f"A cataloguer has {verb} {override.value} here."
