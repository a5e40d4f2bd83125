"""Reads the headings in one fragment of a Work, and writes their resolutions back."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from resolver.engine import coverage
from resolver.engine.engine import OUR_FAULT, Scope
from resolver.engine.findings import RecordFinding, findings_of
from resolver.files.exact_json import UNREADABLE, decode, encode, why_unreadable
from resolver.rules.codes import Action, Code
from resolver.rules.heading import GENRE, Concept, Heading, Part
from resolver.rules.resolution import Resolution
from resolver.works.fragments import Context, Fragment
from resolver.works.outcome import Move
from resolver.works.sites import STATED_TYPES, Node, Site, find_sites, pointer
from transformers_contract.label_derived import label_derived_value
from transformers_contract.schemes import LABEL_DERIVED


class ResolvedFragment(Struct, gc=False, array_like=True):
    findings: tuple[RecordFinding, ...] = ()
    """Each one's `path` starts at the fragment."""
    kinds: tuple[tuple[str, str], ...] = ()
    """The code of each finding, and the scheme that it is counted under."""
    moves: tuple[Move, ...] = ()
    replacement: bytes | None = None
    rejection: str | None = None
    demoted: bool = False
    unchecked: int = 0
    standing: str | None = None
    """For counting coverage. None if it holds no heading."""
    error: tuple[Code, str] | None = None


class _Place(Struct, gc=False):
    """Where a heading stands in its fragment."""

    heading: Heading
    site: Site
    repeat: Site | None = None
    """The concept that repeats a simple subject."""
    parts: dict[int, Site] | None = None
    """The sites of the heading's unidentified parts."""


class WorkAdapter:
    entry_type: Any = tuple[Fragment, ResolvedFragment]

    def __init__(self, scope: Scope, track_moves: bool) -> None:
        self._scope = scope
        self._track_moves = track_moves

    def read(self, key: Fragment) -> tuple[list[Heading], Callable[[Sequence[Resolution]], ResolvedFragment]]:
        context, text = key
        tree = decode(text)
        sites = find_sites(tree, context.path, context.public)
        for site in sites:
            if site.holder.get("canonicalId") is not None:
                context = replace(context, minted=True)
        places = self._places(sites, tree, context)
        return [place.heading for place in places], partial(self._finish, context, tree, sites, places)

    def failed(self, key: Fragment, error: Exception) -> ResolvedFragment:
        if isinstance(error, UNREADABLE):  # Skimming passes over some things that parsing refuses.
            return ResolvedFragment(error=(Code.INVALID_WORK, why_unreadable(error)))
        return ResolvedFragment(error=(Code.INTERNAL_ERROR, f"{OUR_FAULT} {error!r:.200}"))

    def _places(self, sites: list[Site], tree: Node, context: Context) -> list[_Place]:
        """One for each site to resolve. A simple subject and the concept that repeats it share one."""
        places = []
        repeat = None
        for site in sites:
            if site.concept.scheme not in self._scope.schemes or site is repeat:
                continue
            concepts = site.node.get("concepts")
            if type(concepts) is not list or not concepts:
                places.append(_alone(site, tree, context))
            elif len(concepts) == 1 and (repeat := _repeat_of(site, concepts[0], sites)):
                places.append(_with_repeat(site, repeat, context))
            else:
                places.append(_compound(site, sites, context))
        return places

    def _finish(
        self,
        context: Context,
        tree: Node,
        sites: list[Site],
        places: list[_Place],
        resolutions: Sequence[Resolution],
    ) -> ResolvedFragment:
        resolved, changed = ResolvedFragment(), False
        resolved.standing = coverage.standing_of(resolutions, _standing_without_ours(tree, sites))
        for place, resolution in zip(places, resolutions, strict=True):
            changed |= self._apply(resolved, resolution, place.site, place.repeat, context, tree)
            for index, part in resolution.parts:
                changed |= self._apply(resolved, part, (place.parts or {})[index], None, context, tree)
        if changed:
            resolved.replacement = encode(tree)
        if self._track_moves:
            schemes = self._scope.schemes
            counted = sites if context.is_heading else [s for s in sites if s.concept.scheme in schemes]
            resolved.moves = tuple([(site.concept, site.written) for site in counted])
        return resolved

    def _apply(
        self,
        resolved: ResolvedFragment,
        resolution: Resolution,
        site: Site,
        repeat: Site | None,
        context: Context,
        tree: Node,
    ) -> bool:
        """Adds a resolution's findings to `resolved`, and writes it to its sites. True if they change."""
        resolved.unchecked += resolution.unchecked is not None
        if not resolution.findings:
            return False
        tag = tree.get("marcTag") or site.node.get("marcTag")
        findings = findings_of(
            resolution,
            site.label,
            pointer(site.path[len(context.path) :]),
            tag if type(tag) is str else None,
            self._scope.policy,
            self._scope.holdings.generation,
        )
        for finding in findings:
            if context.minted:
                finding.action = Action.REPORTED
            elif finding.action is Action.REJECTED:
                resolved.rejection = resolved.rejection or f"{finding.code}: {finding.message}"
            counted = finding.before if resolution.demoted else finding.after
            resolved.kinds += ((finding.code.value, counted.scheme if counted else ""),)
        resolved.findings += tuple(findings)
        if context.minted:
            return False
        resolved.demoted |= resolution.demoted
        if not resolution.typed and resolution.after == resolution.before:
            return False
        _write(resolution, site)
        if repeat:
            _write(resolution, repeat)
        return True


def _standing_without_ours(tree: Node, sites: list[Site]) -> str | None:
    if type(tree) is not dict:
        return None
    is_foreign = any(site.concept.scheme != LABEL_DERIVED for site in sites)
    return coverage.OTHER_VOCABULARY if is_foreign else coverage.UNIDENTIFIED


def _repeat_of(subject: Site, concept: Node, sites: list[Site]) -> Site | None:
    for site in sites:
        if site.node is concept:
            own, subjects = site.concept, subject.concept
            return site if own.value == subjects.value and own.scheme == subjects.scheme else None
    return None


def _alone(site: Site, tree: Node, context: Context) -> _Place:
    heading = _heading(site, context)
    if heading.slot is GENRE and site.path[2:] == ("concepts", 0) and len(tree["concepts"]) > 1:
        label = tree.get("label")
        whole = Heading(label if type(label) is str else "", None, tuple(map(_part, _labelled(tree))))
        heading = replace(heading, whole=whole)
    return _Place(heading, site)


def _with_repeat(site: Site, repeat: Site, context: Context) -> _Place:
    heading = replace(
        _heading(site, context),
        label=site.label or repeat.label,
        type=repeat.concept.type,
        identifier=site.concept if site.concept.type else repeat.concept,
        types=site.types + repeat.types,
    )
    return _Place(heading, site, repeat)


def _compound(site: Site, sites: list[Site], context: Context) -> _Place:
    nodes = _labelled(site.node)
    label_derived = {id(each.node): each for each in sites if each.concept.scheme == LABEL_DERIVED}
    parts = {index: part for index, node in enumerate(nodes) if (part := label_derived.get(id(node)))}
    heading = replace(
        _heading(site, context),
        parts=tuple(map(_part, nodes)),
        unidentified=tuple([(index, _heading(part, context)) for index, part in parts.items()]),
    )
    return _Place(heading, site, None, parts)


def _labelled(node: Node) -> list[Node]:
    """A concept with no label gives no evidence, so it is left out of the heading."""
    return [each for each in node["concepts"] if type(each) is dict and type(each.get("label")) is str]


def _part(node: Node) -> Part:
    stated = node.get("type")
    return Part(node["label"], STATED_TYPES.get(stated) if type(stated) is str else None)


def _heading(site: Site, context: Context) -> Heading:
    concept = site.concept
    return Heading(
        site.label,
        concept.type,
        (),
        concept,
        site.slot(),
        site.types,
        work=context.work,
        audit=context.minted,
    )


def _write(resolution: Resolution, site: Site) -> None:
    """A repeat's label and type may not be its subject's."""
    after, typed = resolution.after, resolution.typed
    value = label_derived_value(site.label) if resolution.demoted else after.value
    site.write(Concept(after.scheme, value, after.type if typed else site.concept.type), typed)
