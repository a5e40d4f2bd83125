"""A cataloguer's decision about a heading that has no identifier: it links the heading, or forbids that."""

from msgspec.structs import replace

from resolver.authorities.holdings import Override
from resolver.authorities.record import Authority
from resolver.identifiers import PUBLISHED_SCHEMES, parse_bare
from resolver.rules.codes import Action, Code
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Concept, Heading
from resolver.rules.labels.terms import subdivisions
from resolver.rules.linking.kinds import Fit, fit
from resolver.rules.linking.link import Linker, reworded, unchanged
from resolver.rules.linking.updating import rewrite
from resolver.rules.linking.vocabularies import searches_for
from resolver.rules.linking.whole import match_in_order, texts_of
from resolver.rules.linking.wording import is_worded_as
from resolver.rules.overriding import Overriding, explain
from resolver.rules.policy import Policy
from resolver.rules.resolution import Finding, Resolution


def is_forbidden(override: Override) -> bool:
    return override.action != "use"


def can_hold(tag: str, record: Authority) -> bool:
    """Whether a field with this tag could be linked to the record, whatever its indicators."""
    return fit(Heading("", tag=tag, vocabulary="lcsh"), record.label, record) is not Fit.NO


def against_the_tag(
    heading: Heading, override: Override, policy: Policy, facts: Facts
) -> Lookup[Finding | None]:
    """The finding for a field that can only mean the chosen record, but has a tag that cannot hold it."""
    identifier = parse_bare(override.use_value or "", PUBLISHED_SCHEMES)
    record = (yield from facts.record(identifier)) if identifier and heading.tag else None
    if record is None or fit(heading, record.label, record) is not Fit.NO:
        return None
    # Reading in a 650 has a record of its own, so a decision about the town was not about this field.
    matches = yield from match_in_order(heading, policy, facts)
    if override.tag != heading.tag and (override.tag or matches.whole or matches.main):
        return None
    reason = f"This change was not made: a {heading.tag} cannot hold that record, so change the tag first."
    chosen = Concept(policy.scheme_of(record.identifier), record.id, heading.identifier.type)
    return Finding(Code.OVERRIDE_APPLIED, Action.REPORTED, f"{explain(override)} {reason}", chosen)


def with_decision(
    heading: Heading, override: Override, overriding: Overriding, linker: Linker, policy: Policy
) -> Lookup[Resolution | None]:
    """None if the chosen record is of another vocabulary or kind: the decision was about another heading."""
    if override.tag and override.tag != heading.tag:
        return None
    before = heading.identifier
    chosen = overriding.chosen(override, before.type)
    published = parse_bare(chosen.value, PUBLISHED_SCHEMES)
    if (
        heading.vocabulary
        and published
        and not any(published.family in each for each in searches_for(heading, policy))
    ):
        return None
    resolution = yield from overriding.check(replace(heading, identifier=chosen))
    record = resolution.record
    if record and fit(heading, record.label, record) is Fit.NO:
        return None

    action = policy.action(Code.OVERRIDE_APPLIED)
    finding = Finding(Code.OVERRIDE_APPLIED, action, explain(override))
    if action is not Action.APPLIED:
        return Resolution(before, before, [replace(finding, proposed=resolution.after)], record)
    resolution.before = before
    resolution.findings.insert(0, finding)
    if record is None or resolution.warnings():
        return resolution

    texts = texts_of(heading)
    covered = texts[: len(subdivisions(record.label))]
    if not is_worded_as(heading, "--".join(covered), record, record.label):
        rewrite(resolution, heading, covered, record, policy)
    if resolution.update and len(covered) < len(texts):
        # The decision has mended the main heading. Whether the field gets a $0 is for linking to say.
        mended = reworded(heading, record, len(covered))
        linked = (yield from linker.link(mended)) if policy.link else unchanged(heading)
        if linked.update:
            linked = unchanged(heading)
        return replace(linked, findings=resolution.findings + linked.findings, update=resolution.update)
    return resolution
