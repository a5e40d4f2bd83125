"""The engine's adapter for Works: it gives a fragment's headings, and writes their resolutions back."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from msgspec import Struct

from resolver.engine import coverage
from resolver.engine.engine import OUR_FAULT, Scope
from resolver.engine.findings import RecordFinding, findings_of
from resolver.files.exact_json import UNREADABLE, decode, encode, why_unreadable
from resolver.identifiers import VOCABULARIES
from resolver.rules.codes import Action, Code
from resolver.rules.heading import Concept, Heading, Relation
from resolver.rules.resolution import Resolution
from resolver.works.fragments import Fragment
from resolver.works.headings import ParsedFragment
from resolver.works.outcome import Move
from resolver.works.sites import Site, pointer
from transformers_contract.label_derived import label_derived_value
from transformers_contract.schemes import LABEL_DERIVED


class ResolvedFragment(Struct, gc=False, array_like=True):
    findings: tuple[RecordFinding, ...] = ()
    """Each one's `path` starts at the fragment."""
    kinds: tuple[tuple[str, str], ...] = ()
    """The code of each finding, and the scheme that it is counted under."""
    moves: tuple[Move, ...] = ()
    stays: tuple[Move, ...] = ()
    """The moves that end where they began."""
    replacement: bytes | None = None
    rejection: str | None = None
    demoted: bool = False
    unchecked: tuple[str, ...] = ()
    """The identifiers that the store could say nothing about."""
    standing: str | None = None
    """For counting coverage. None if it holds no heading."""
    error: tuple[Code, str] | None = None


class WorkAdapter:
    value_type: Any = ResolvedFragment

    def __init__(self, scope: Scope, track_moves: bool) -> None:
        self._scope = scope
        self._track_moves = track_moves
        self._vocabularies = {
            None,
            *(name for name, each in VOCABULARIES.items() if each.scheme in scope.schemes),
        }

    def read(self, key: Fragment) -> tuple[list[Heading], Callable[[Sequence[Resolution]], ResolvedFragment]]:
        fragment = ParsedFragment(decode(key[1]), key[0], self._scope)
        return [place.heading for place in fragment.places], partial(self._finish, fragment)

    def failed(self, key: Fragment, error: Exception) -> ResolvedFragment:
        if isinstance(error, UNREADABLE):  # Skimming passes over some things that parsing refuses.
            return ResolvedFragment(error=(Code.INVALID_WORK, why_unreadable(error)))
        return ResolvedFragment(error=(Code.INTERNAL_ERROR, f"{OUR_FAULT} {error!r:.200}"))

    def _finish(self, fragment: ParsedFragment, resolutions: Sequence[Resolution]) -> ResolvedFragment:
        resolved, changed = ResolvedFragment(), False
        resolved.standing = coverage.standing_of(resolutions, self._standing_unless_resolved(fragment))
        first = None
        for place, resolution in zip(fragment.places, resolutions, strict=True):
            if place.site is first:
                continue
            repeat = place.repeat
            if place.parts and (first := _repeating_the_compound(place.parts, resolution)):
                # With no record of its own to take, it keeps the compound's, and shares its corrections.
                is_identified = any(not at and part.after != part.before for at, part in resolution.parts)
                repeat = None if is_identified else first
            changed |= self._apply(resolved, resolution, place.site, repeat, fragment)
            for index, part in resolution.parts:
                changed |= self._apply(resolved, part, (place.parts or {})[index], None, fragment)
        if (predecessors := self._scope.policy.predecessors) and not fragment.audit:
            for site in fragment.sites:
                if predecessor := predecessors.of(site.written):
                    changed |= site.write_predecessor(predecessor)
        if changed:
            resolved.replacement = encode(fragment.tree)
        if self._track_moves:
            is_heading, schemes = fragment.context.is_heading, self._scope.schemes
            moves = {
                (site.concept, site.written): None
                for site in fragment.sites
                if site.identifier and (is_heading or site.concept.scheme in schemes)
            }
            resolved.moves = tuple([each for each in moves if each[0] != each[1]])
            resolved.stays = tuple([each for each in moves if each[0] == each[1]])
        return resolved

    def _standing_unless_resolved(self, fragment: ParsedFragment) -> str | None:
        if type(fragment.tree) is not dict or not (fragment.context.is_heading or fragment.places):
            return None
        if fragment.vocabulary not in self._vocabularies:
            return coverage.OTHER_VOCABULARY
        for site in fragment.sites:
            if site.concept.scheme != LABEL_DERIVED:
                return coverage.OTHER_VOCABULARY
        return coverage.UNIDENTIFIED

    def _apply(
        self,
        resolved: ResolvedFragment,
        resolution: Resolution,
        site: Site,
        repeat: Site | None,
        fragment: ParsedFragment,
    ) -> bool:
        """Adds a resolution's findings to `resolved`, and writes it to its sites. True if they change."""
        if resolution.unchecked:
            resolved.unchecked += (resolution.after.value,)
        if not resolution.findings:
            return False
        path = pointer(site.path[len(fragment.context.path) :])
        scope = self._scope
        findings = findings_of(
            resolution, site.label, path, fragment.tag, scope.policy, scope.holdings.generation
        )
        for finding in findings:
            if fragment.audit:
                finding.action = Action.REPORTED
            elif finding.action is Action.REJECTED:
                resolved.rejection = resolved.rejection or f"{finding.code}: {finding.message}"
            counted = finding.before if resolution.demoted else finding.after
            resolved.kinds += ((finding.code.value, counted.scheme if counted else ""),)
        resolved.findings += tuple(findings)
        if fragment.audit:
            return False
        resolved.demoted |= resolution.demoted
        if not resolution.typed and resolution.after == resolution.before:
            return False
        _write(resolution, site)
        if repeat:
            _write(resolution, repeat)
        return True


def _repeating_the_compound(parts: dict[int, Site], resolution: Resolution) -> Site | None:
    """The first concept, if it has the identifier of the whole compound, and that identifier is right."""
    first, record = parts.get(0), resolution.record
    if first is None or first.concept.scheme == LABEL_DERIVED or record is None or "--" not in record.label:
        return None
    is_right = resolution.relation in (Relation.SAME, Relation.VARIANT) and not resolution.warnings()
    return first if is_right else None


def _write(resolution: Resolution, site: Site) -> None:
    """A repeat's label and type may not be its subject's."""
    after, typed = resolution.after, resolution.typed
    value = label_derived_value(site.label) if after.scheme == LABEL_DERIVED else after.value
    site.write(Concept(after.scheme, value, after.type if typed else site.concept.type), typed)
