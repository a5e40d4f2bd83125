"""Resolves a heading: checks its identifier or finds it one, and then identifies its parts."""

import dataclasses

from msgspec.structs import replace

from resolver.authorities.record import Authority
from resolver.rules.codes import Action, Code
from resolver.rules.constituents import identify_constituents
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Concept, Finding, Heading, Part, Relation, Resolution
from resolver.rules.linking.headings import match_parts
from resolver.rules.linking.link import (
    Linker,
    against_the_tag,
    is_forbidden,
    outdated_note,
    suggested,
    unchanged,
    with_decision,
)
from resolver.rules.linking.matching import NO_MATCH, Match
from resolver.rules.linking.updating import update_identified
from resolver.rules.overrides import Overrides, Overriding
from resolver.rules.policy import Policy
from transformers_contract.schemes import LABEL_DERIVED, label_derived_value


class Rules:
    """The rules under one policy, against one generation of the store."""

    def __init__(self, policy: Policy, overrides: Overrides, facts: Facts) -> None:
        self._policy = policy
        self._overrides = overrides
        self._facts = facts
        self._overriding = Overriding(policy, overrides, facts)
        self._default = Rules(dataclasses.replace(policy, on={}), overrides, facts) if policy.on else None
        self._linker = Linker(policy, facts, self._overriding.check)
        self._has_overrides = bool(overrides)
        self._links = policy.link or overrides.has_links

    @property
    def _by_default(self) -> "Rules":
        """The rules that apply every correction and only warn. A cycle would keep old facts in memory."""
        return self._default or self

    def resolve(self, heading: Heading) -> Lookup[Resolution]:
        return (self._by_default if heading.audit else self)._resolve(heading)

    def _resolve(self, heading: Heading) -> Lookup[Resolution]:
        if heading.identifier.scheme == LABEL_DERIVED:
            # A cataloguer's decision comes first, and holds without --link too.
            decided = (yield from self._decided(heading)) if self._has_overrides else None
            resolution = decided or (
                (yield from self._linker.link(heading)) if self._policy.link else unchanged(heading)
            )
        else:
            resolution = yield from self._overriding.check(heading)
            if resolution.demoted and self._links:
                return (yield from self._link_demoted(heading, resolution))
            if heading.rewritable and self._policy.update_headings and not resolution.accepted:
                yield from update_identified(heading, resolution, self._policy, self._facts)
        if heading.unidentified and not _casts_doubt_on_parts(resolution):
            resolution.parts = tuple((yield from self._parts(heading, resolution)).items())
        return resolution

    def _decided(self, heading: Heading, is_main: bool = True) -> Lookup[Resolution | None]:
        """A record chosen for History as a heading is not the one for History as a subdivision."""
        override = self._overrides.covering(heading.identifier, heading.label, heading.work)
        if override is None or not (is_main or is_forbidden(override)):
            return None
        if is_forbidden(override):
            self._overrides.applied.add(override)
            return replace(unchanged(heading), accepted=override.action == "accept")
        if refusal := (yield from against_the_tag(heading, override, self._policy, self._facts)):
            own = (yield from self._linker.link(heading)) if self._policy.link else unchanged(heading)
            return replace(own, findings=[refusal, *own.findings])
        decided = yield from with_decision(heading, override, self._overriding, self._linker, self._policy)
        if decided:
            self._overrides.applied.add(override)
        return decided

    def _link_demoted(self, heading: Heading, demoted: Resolution) -> Lookup[Resolution]:
        """It has no identifier now, so a second pass would link it."""
        heading = replace(heading, identifier=demoted.after)
        only = heading.parts[0] if len(heading.parts) == 1 else None
        if only and label_derived_value(only.label) == label_derived_value(heading.label):
            heading = replace(heading, type=only.type)  # Its one concept now repeats it.
        resolution = yield from self._resolve(heading)
        resolution.findings[:0] = demoted.findings
        resolution.before, resolution.demoted = demoted.before, True
        resolution.record = resolution.record or demoted.record
        return resolution

    def _parts(self, heading: Heading, resolution: Resolution) -> Lookup[dict[int, Resolution]]:
        """A type says how to read the parts after it, so a corrected type has those tried again."""
        identified: dict[int, Resolution] = {}
        while True:
            parts = (yield from self._constituents(heading, resolution)) | identified
            if self._links and len(parts) < len(heading.unidentified):
                parts |= yield from self._link_parts(heading, resolution, skip=set(parts))
            if not resolution.typed and not any(each.typed for each in parts.values()):
                return parts
            identified = {at: each for at, each in parts.items() if each.after != each.before}
            tried, heading = heading, _with_types(heading, resolution, identified)
            if heading == tried:
                return parts

    def _constituents(self, heading: Heading, resolution: Resolution) -> Lookup[dict[int, Resolution]]:
        """The parts that the heading's own record identifies."""
        record, relation = resolution.record, resolution.relation
        if record is None or relation is None:
            return {}
        records = yield from identify_constituents(heading, record, relation, self._facts)
        parts = dict(heading.unidentified)
        # A part that repeats the compound's identifier is identified only where that is the whole heading's.
        is_whole = "--" in record.label and relation in (Relation.SAME, Relation.VARIANT)
        is_whole = is_whole and not resolution.warnings()
        places = [
            place
            for place in records
            if place in parts and (parts[place].identifier.scheme == LABEL_DERIVED or is_whole)
        ]
        action = self._policy.action(Code.CONSTITUENT_IDENTIFIED)
        found = yield from together([self._identify(parts[at], records[at], action) for at in places])
        return {place: each for place, each in zip(places, found, strict=True) if each}

    def _link_parts(
        self, heading: Heading, resolution: Resolution, skip: set[int]
    ) -> Lookup[dict[int, Resolution]]:
        """The other parts, each by its own wording and its place in the heading."""
        family = resolution.record.identifier.family if resolution.record else resolution.unchecked
        if resolution.warnings():
            return {}
        parts = {
            place: part
            for place, part in heading.unidentified
            if place not in skip and part.identifier.scheme == LABEL_DERIVED
        }
        matches: dict[int, Match] = {}
        if parts and self._policy.link:
            matches = yield from match_parts(heading, parts, family, self._policy, self._facts)
        found = yield from together(
            [self._link_part(part, matches.get(at, NO_MATCH), is_main=not at) for at, part in parts.items()]
        )
        return {place: each for place, each in zip(parts, found, strict=True) if each and each.findings}

    def _link_part(self, part: Heading, match: Match, is_main: bool) -> Lookup[Resolution | None]:
        if decided := (yield from self._decided(part, is_main)):
            return decided
        if match.record is None:
            return suggested(part, match)
        actions = {self._policy.action(code) for code in (Code.HEADING_LINKED, Code.CONSTITUENT_IDENTIFIED)}
        action = Action.APPLIED if actions == {Action.APPLIED} else Action.REPORTED
        resolution = yield from self._identify(part, match.record, action)
        if resolution and match.by_variant:
            return replace(
                resolution, findings=[*resolution.findings, outdated_note(part.label, match.record)]
            )
        return resolution

    def _identify(self, part: Heading, record: Authority, action: Action) -> Lookup[Resolution | None]:
        """Gives a part its record's identifier, unless that would earn a warning."""
        # A few subdivisions, such as History, are most of all parts.
        key = (part, record.scheme, record.id, action)
        resolution: Resolution | None = self._facts.memo.get(key)
        if resolution:
            return resolution

        self._facts.remember(record)
        # It goes through the rules as it would on a second pass, so that a second pass changes nothing.
        identified = Concept(record.scheme, record.id, part.identifier.type)
        resolution = yield from self._by_default._overriding.check(replace(part, identifier=identified))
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


def _with_types(heading: Heading, resolution: Resolution, identified: dict[int, Resolution]) -> Heading:
    """The heading with the types that it and its parts have been given."""
    types = {at: each.after.type for at, each in identified.items() if each.typed}
    if resolution.typed:
        heading = replace(heading, type=resolution.after.type)
    if not types:
        return heading
    whole = heading.whole if heading.whole and heading.whole.parts else heading
    parts = tuple([Part(part.label, types.get(at, part.type)) for at, part in enumerate(whole.parts)])
    return (
        replace(heading, parts=parts)
        if whole is heading
        else replace(heading, whole=replace(whole, parts=parts))
    )


def _casts_doubt_on_parts(resolution: Resolution) -> bool:
    """Under `invalid-qualifier` one of the halves is wrong, and nothing says which."""
    if resolution.demoted or resolution.relation is Relation.DIFFERENT:
        return True
    return any(each.code is Code.INVALID_QUALIFIER for each in resolution.findings)
