"""Takes one fragment through the rules, and keeps the result as bytes that any Work can reuse."""

from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from resolver.authorities.record import Authority
from resolver.engine.exact_json import UNREADABLE, decode, encode, why_unreadable
from resolver.engine.outcome import Move
from resolver.engine.sites import Site, find_sites, pointer
from resolver.engine.works import HEADING_LISTS, Fragment
from resolver.resolution.codes import SEVERITIES, Action, Code
from resolver.resolution.facts import Facts, Inquiry, together
from resolver.resolution.heading import Heading, Part
from resolver.resolution.judge import Judge
from resolver.resolution.mention import GENRE, Concept, Decision, Finding, Mention
from resolver.resolution.overrides import Overrides
from resolver.resolution.policy import Policy
from transformers_contract.label_derived import label_derived_value
from transformers_contract.schemes import LABEL_DERIVED


class Verdict(Struct, gc=False):
    findings: list[bytes]
    """Each from the middle of its `path` to its closing brace."""
    kinds: list[tuple[str, str]]
    """The code and the scheme of each finding."""
    moves: list[Move]
    replacement: bytes | None = None
    rejection: str | None = None
    demoted: bool = False
    unchecked: int = 0
    unreadable: str | None = None

    def size(self) -> int:
        """Roughly, in bytes."""
        return 400 + len(self.replacement or b"") + sum(map(len, self.findings)) + 120 * len(self.findings)


class _Suggestion(Struct, gc=False):
    scheme: str
    value: str
    label: str


class _Finding(Struct, gc=False, rename="camel", omit_defaults=True):
    """The public shape, less `work` and `path`."""

    label: str | None
    code: str
    severity: str
    action: str
    before: Concept | None
    after: Concept | None
    authority_label: str | None
    suggestions: list[_Suggestion]
    message: str
    generation: str
    tag: str | None = None


def invalid_work_finding(name: str | None, reason: str, generation: str) -> bytes:
    code = Code.INVALID_WORK
    rest = _Finding(None, code, SEVERITIES[code], Action.REJECTED, None, None, None, [], reason, generation)
    return b'{"work":%b,"path":"",%b' % (encode(name), encode(rest)[1:])


Ruling = tuple[list[Site], Decision]
"""A decision, with its site and the site that repeats it, if any."""


class Court:
    """Gives verdicts against one generation of the store."""

    def __init__(
        self, policy: Policy, overrides: Overrides, facts: Facts, schemes: frozenset[str], track_moves: bool
    ) -> None:
        self.facts = facts
        self._policy = policy
        self._overrides = overrides
        self._track_moves = track_moves
        self._judge = Judge(policy, overrides, facts)
        self._resolvable = schemes

    def hear(self, fragment: Fragment) -> Inquiry[Verdict]:
        context, text = fragment
        try:
            tree = decode(text)
        except UNREADABLE as error:  # Skimming passes over some things that parsing refuses.
            return Verdict([], [], [], unreadable=why_unreadable(error))
        if type(tree) is not dict:
            return Verdict([], [], [])
        sites = find_sites(tree, context.path, context.public)
        audit = context.minted or any(site.holder.get("canonicalId") is not None for site in sites)
        judge = (
            Judge(self._policy, self._overrides, self.facts, context.work) if context.work else self._judge
        )
        if audit:
            judge = judge.by_default

        hearings = [self._hear(judge, site, parts, tree) for site, parts in self._headings(sites)]
        if len(hearings) == 1:
            rulings = yield from hearings[0]
        else:
            rulings = [ruling for each in (yield from together(hearings)) for ruling in each]

        verdict = Verdict([], [], [])
        tag = tree.get("marcTag") or (type(agent := tree.get("agent")) is dict and agent.get("marcTag"))
        final: dict[int, Concept] = {}
        for ruled, decision in rulings:
            self._record(verdict, ruled[0], decision, len(context.path), audit, tag)
            if not audit and (decision.typed or decision.after != decision.before):
                for site in ruled:
                    final[id(site)] = after = _own(decision, site)
                    site.write(decision, after)
        if final:
            verdict.replacement = encode(tree)
        if self._track_moves:
            in_heading = len(context.path) == 2 and context.path[0] in HEADING_LISTS
            counted = (site for site in sites if in_heading or site.concept.scheme in self._resolvable)
            verdict.moves = [_move(site.concept, final.get(id(site), site.concept)) for site in counted]
        return verdict

    def _headings(self, sites: list[Site]) -> list[tuple[Site, list[Site]]]:
        """Each site to resolve, with the sites of its concepts. A repeat is heard with its subject."""
        headings = []
        repeats = set()
        for site in sites:
            if site.concept.scheme not in self._resolvable or id(site) in repeats:
                continue
            concepts = site.node.get("concepts")
            parts = []
            if type(concepts) is list:
                parts = [each for each in sites if each.path[:-1] == (*site.path, "concepts")]
                if len(concepts) == len(parts) == 1 and _repeats(parts[0], site):
                    repeats.add(id(parts[0]))
            headings.append((site, parts))
        return headings

    def _hear(self, judge: Judge, site: Site, parts: list[Site], tree: Any) -> Inquiry[list[Ruling]]:
        if len(parts) == 1 and len(site.node["concepts"]) == 1 and _repeats(parts[0], site):
            [repeat] = parts
            heading = Heading(site.label or repeat.label, repeat.concept.type)
            concept = replace(site.concept, type=site.concept.type or repeat.concept.type)
            mention = Mention(concept, heading, site.slot(), site.types() + repeat.types())
            return [([site, repeat], (yield from judge.decide(mention)))]

        mention = _mention(site)
        if mention.slot is GENRE and site.path[2:] == ("concepts", 0) and len(tree["concepts"]) > 1:
            mention = replace(mention, whole=_heading(tree, None))
        decision = yield from judge.decide(mention)
        rulings = [([site], decision)]
        # A part with no label gives no evidence, and is left out of the heading.
        labelled = [index for index, _ in _labelled(site.node)]
        unidentified = {
            labelled.index(part.path[-1]): part
            for part in parts
            if part.concept.scheme == LABEL_DERIVED and part.path[-1] in labelled
        }
        if unidentified:
            mentions = {place: _mention(part) for place, part in unidentified.items()}
            decisions = yield from judge.constituents(mention, decision, mentions)
            rulings += (([unidentified[place]], each) for place, each in decisions.items())
        return rulings

    def _record(
        self, verdict: Verdict, site: Site, decision: Decision, depth: int, audit: bool, tag: Any
    ) -> None:
        verdict.unchecked += decision.unchecked
        verdict.demoted |= decision.demoted and not audit
        if not decision.findings:
            return
        start = pointer(site.path[depth:]) + b'",'
        for finding in decision.findings:
            action = Action.REPORTED if audit else finding.action
            if action is Action.REJECTED:
                verdict.rejection = verdict.rejection or f"{finding.code}: {finding.message}"
            after = finding.proposed or decision.after
            rest = _Finding(
                site.label or None,
                finding.code,
                SEVERITIES[finding.code],
                action,
                decision.before,
                after,
                (decision.record and decision.record.label) or None,
                self._suggestions(finding),
                finding.message,
                self.facts.holdings.generation,
                tag if type(tag) is str else None,
            )
            verdict.findings.append(start + encode(rest)[1:])
            verdict.kinds.append(
                (finding.code.value, (decision.before if decision.demoted else after).scheme)
            )

    def _suggestions(self, finding: Finding) -> list[_Suggestion]:
        return [self._suggestion(record) for record in finding.suggestions]

    def _suggestion(self, record: Authority) -> _Suggestion:
        return _Suggestion(self._policy.scheme_of(record.identifier), record.id, record.label)


def _repeats(part: Site, subject: Site) -> bool:
    return (part.concept.scheme, part.concept.value) == (subject.concept.scheme, subject.concept.value)


def _labelled(node: Any) -> list[tuple[str | int, Any]]:
    concepts = node.get("concepts")
    if type(concepts) is not list:
        return []
    return [
        (index, each)
        for index, each in enumerate(concepts)
        if type(each) is dict and type(each.get("label")) is str
    ]


def _heading(node: Any, concept_type: str | None) -> Heading:
    label = node.get("label")
    parts = tuple(Part(each["label"], _text(each.get("type"))) for _, each in _labelled(node))
    return Heading(label if type(label) is str else "", concept_type, parts)


def _text(stated: Any) -> str | None:
    return ("Genre" if stated == "GenreConcept" else stated) if type(stated) is str else None


def _mention(site: Site) -> Mention:
    return Mention(site.concept, _heading(site.node, site.concept.type), site.slot(), site.types())


def _own(decision: Decision, site: Site) -> Concept:
    """What a decision means for one of its sites, whose label and type may not be the other's."""
    after = decision.after
    value = label_derived_value(site.label) if decision.demoted else after.value
    return Concept(after.scheme, value, after.type if decision.typed else site.concept.type)


def _move(old: Concept, new: Concept) -> Move:
    return Move(old.scheme, old.value, old.type or "", new.scheme, new.value, new.type or "")
