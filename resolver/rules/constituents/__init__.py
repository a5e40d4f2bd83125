"""The Constituents rule: which record each part of a compound heading stands for."""

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.constituents.components import components_of, records_of
from resolver.rules.constituents.pairing import Constituent, pair_with_parts
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.terms import MOST_TERMS
from resolver.rules.labels.vocabularies import is_fast


def identify_constituents(
    heading: Heading, record: Authority, relation: Relation, facts: Facts
) -> Lookup[dict[int, Authority]]:
    """For each index into `heading.parts` that exactly one record fits, that record."""
    # 1. A record that is not the heading's says nothing of its parts, and a FAST heading has none.
    if relation is Relation.DIFFERENT or is_fast(record) or not 0 < len(heading.parts) <= MOST_TERMS:
        return {}

    # 2. A simple record is its own one component, and so is a name and title that one part spells in full.
    if "--" not in record.label:
        whole = Constituent(1 if record.usage == "subdivision" else 0, record.label, record)
        paired = yield from pair_with_parts([whole], heading.parts, facts)
        if paired or len(record.components) < 2:
            return paired

    # 3. Take the record apart, and find each component's own record.
    components = components_of(record)
    places = {fold(part.label) for part in heading.parts if part.type == "Place"}
    records = yield from records_of(components, record, places, facts)

    # 4. Pair the components with the heading's parts. Most often they are the same, in the same order.
    labels = [each.label or "" for each in components]
    if labels == [part.label for part in heading.parts]:
        return {index: own for index, own in enumerate(records) if own}
    constituents = [Constituent(at, label, records[at]) for at, label in enumerate(labels)]
    return (yield from pair_with_parts(constituents, heading.parts, facts))
