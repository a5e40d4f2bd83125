"""Takes one fragment through the rules: from its sites to mentions, and from decisions to a verdict."""

from msgspec.structs import replace

from resolver.engine.sites import STATED_TYPES, Node, Site, find_sites, pointer
from resolver.engine.verdicts import PublicFinding, Suggestion, Verdict, kind_of
from resolver.engine.works import Context, Fragment
from resolver.files.exact_json import UNREADABLE, decode, encode, why_unreadable
from resolver.rules.codes import SEVERITIES, Action
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Part
from resolver.rules.judge import Judge
from resolver.rules.mention import GENRE, Concept, Decision, Mention
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from transformers_contract.label_derived import label_derived_value
from transformers_contract.schemes import LABEL_DERIVED

Ruling = tuple[Decision, Site, Site | None]
"""A decision, its site, and the site that repeats it."""
OUR_FAULT = "The resolver failed on one of the headings. Please report this:"


class Court:
    """Gives verdicts against one generation of the store."""

    def __init__(
        self, policy: Policy, overrides: Overrides, facts: Facts, schemes: frozenset[str], track_moves: bool
    ) -> None:
        self._policy = policy
        self._overrides = overrides
        self._facts = facts
        self._schemes = schemes
        self._track_moves = track_moves
        self._judge = Judge(policy, overrides, facts)

    def hear(self, fragment: Fragment) -> Lookup[Verdict]:
        try:
            return (yield from self._hear(*fragment))
        except UNREADABLE as error:  # Skimming passes over some things that parsing refuses.
            return Verdict(unreadable=why_unreadable(error))
        except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError) as error:
            # The rules do no I/O, so they would fail the same way for ever, and hold up every other Work.
            return Verdict(unreadable=f"{OUR_FAULT} {error!r:.200}")

    def _hear(self, context: Context, text: bytes) -> Lookup[Verdict]:
        tree = decode(text)
        sites = find_sites(tree, context.path, context.public)
        audit = context.minted
        for site in sites:
            audit = audit or site.holder.get("canonicalId") is not None
        judge = (
            Judge(self._policy, self._overrides, self._facts, context.work) if context.work else self._judge
        )
        hearings = self._hearings(judge.by_default if audit else judge, sites, tree)
        if len(hearings) == 1:
            rulings = yield from hearings[0]
        else:
            rulings = [ruling for each in (yield from together(hearings)) for ruling in each]

        verdict, changed = Verdict(), False
        for decision, site, repeat in rulings:
            verdict.unchecked += decision.unchecked
            if decision.findings:
                self._report(verdict, decision, site, context, tree, audit)
                if not audit and (decision.typed or decision.after != decision.before):
                    _write(decision, site)
                    if repeat:
                        _write(decision, repeat)
                    changed = True
        if changed:
            verdict.replacement = encode(tree)
        if self._track_moves:
            counted = sites if context.is_heading else [s for s in sites if s.concept.scheme in self._schemes]
            verdict.moves = tuple([(site.concept, site.written) for site in counted])
        return verdict

    def _hearings(self, judge: Judge, sites: list[Site], tree: Node) -> list[Lookup[list[Ruling]]]:
        """One for each site to resolve. A simple subject and the concept that repeats it share one."""
        hearings = []
        repeat = None
        for site in sites:
            if site.concept.scheme not in self._schemes or site is repeat:
                continue
            concepts = site.node.get("concepts")
            if type(concepts) is not list or not concepts:
                hearings.append(_hear_alone(judge, site, tree))
            elif len(concepts) == 1 and (repeat := _repeat_of(site, concepts[0], sites)):
                hearings.append(_hear_with_repeat(judge, site, repeat))
            else:
                hearings.append(_hear_compound(judge, site, sites))
        return hearings

    def _report(
        self, verdict: Verdict, decision: Decision, site: Site, context: Context, tree: Node, audit: bool
    ) -> None:
        verdict.demoted |= decision.demoted and not audit
        start = pointer(site.path[len(context.path) :]) + b'",'
        tag = tree.get("marcTag") or site.node.get("marcTag")
        for finding in decision.findings:
            action = Action.REPORTED if audit else finding.action
            if action is Action.REJECTED:
                verdict.rejection = verdict.rejection or f"{finding.code}: {finding.message}"
            after = finding.proposed or decision.after
            public = PublicFinding(
                site.label or None,
                finding.code,
                SEVERITIES[finding.code],
                action,
                decision.before,
                after,
                (decision.record and decision.record.label) or None,
                [],
                finding.message,
                self._facts.holdings.generation,
                tag if type(tag) is str else None,
            )
            for each in finding.suggestions:
                public.suggestions.append(
                    Suggestion(self._policy.scheme_of(each.identifier), each.id, each.label)
                )
            verdict.findings += (start + encode(public)[1:],)
            verdict.kinds += (kind_of(finding.code, (decision.before if decision.demoted else after).scheme),)


def _repeat_of(subject: Site, concept: Node, sites: list[Site]) -> Site | None:
    for site in sites:
        if site.node is concept:
            same = (
                site.concept.value == subject.concept.value and site.concept.scheme == subject.concept.scheme
            )
            return site if same else None
    return None


def _hear_alone(judge: Judge, site: Site, tree: Node) -> Lookup[list[Ruling]]:
    mention = _mention(site)
    if mention.slot is GENRE and site.path[2:] == ("concepts", 0) and len(tree["concepts"]) > 1:
        label = tree.get("label")
        whole = Heading(label if type(label) is str else "", None, tuple(map(_part, _labelled(tree))))
        mention = replace(mention, whole=whole)
    return [((yield from judge.decide(mention)), site, None)]


def _hear_with_repeat(judge: Judge, site: Site, repeat: Site) -> Lookup[list[Ruling]]:
    concept = site.concept if site.concept.type else repeat.concept
    heading = Heading(site.label or repeat.label, repeat.concept.type)
    mention = Mention(concept, heading, site.slot(), site.types + repeat.types)
    return [((yield from judge.decide(mention)), site, repeat)]


def _hear_compound(judge: Judge, site: Site, sites: list[Site]) -> Lookup[list[Ruling]]:
    nodes = _labelled(site.node)
    mention = _mention(site, tuple(map(_part, nodes)))
    decision = yield from judge.decide(mention)
    rulings: list[Ruling] = [(decision, site, None)]
    unidentified = {id(each.node): each for each in sites if each.concept.scheme == LABEL_DERIVED}
    if unidentified:
        records = yield from judge.constituents(mention, decision)
        found = [(part, records[place]) for place in records if (part := unidentified.get(id(nodes[place])))]
        decisions = yield from together([judge.identify(_mention(part), record) for part, record in found])
        for (part, _), each in zip(found, decisions, strict=True):
            if each:
                rulings.append((each, part, None))
    return rulings


def _labelled(node: Node) -> list[Node]:
    """A concept with no label gives no evidence, so it is left out of the heading."""
    return [each for each in node["concepts"] if type(each) is dict and type(each.get("label")) is str]


def _part(node: Node) -> Part:
    stated = node.get("type")
    return Part(node["label"], STATED_TYPES.get(stated) if type(stated) is str else None)


def _mention(site: Site, parts: tuple[Part, ...] = ()) -> Mention:
    return Mention(site.concept, Heading(site.label, site.concept.type, parts), site.slot(), site.types)


def _write(decision: Decision, site: Site) -> None:
    """A repeat's label and type may not be its subject's."""
    after = decision.after
    value = label_derived_value(site.label) if decision.demoted else after.value
    site.write(
        Concept(after.scheme, value, after.type if decision.typed else site.concept.type), decision.typed
    )
