"""Finds a heading's own record, where it has been given its parent's identifier or its author's."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from resolver.authorities.record import Authority
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.relation import relate
from resolver.rules.labels.rivals import competitors
from resolver.rules.labels.search import agreeing
from resolver.rules.labels.terms import Term, joined, terms_of, wordings_of
from resolver.rules.labels.vocabularies import BODIES, is_fast, key_beside, stated_type
from resolver.rules.labels.words import unabbreviated


def own_records(heading: Heading, parent: Authority, facts: Facts) -> Lookup[list[Authority]]:
    """The records of the subordinate body or work that a heading names, of which `parent` is a part.

    Subdivisions are left off, since few subdivided headings have records. In FAST they all do.
    """
    terms = wordings_of(heading)[0]
    levels = terms if is_fast(parent) else (terms[0], *takewhile(lambda term: term.subordinate, terms[1:]))
    if len(levels) == 1:
        return []
    name = Heading(joined(levels), heading.type)
    if len(levels) < len(terms) and (yield from relate(name, parent, facts)) is not Relation.BROADER:
        return []
    found = yield from facts.find(list({key_beside(parent, each) for each in _spellings(levels, parent)}))
    others = {each.key: each for records in found for each in competitors(records, parent)}
    matches = yield from agreeing(name, [others[key] for key in sorted(others)], facts)
    by_label = [record for record, relation in matches if relation is Relation.SAME]
    return by_label or [record for record, relation in matches if relation is Relation.VARIANT]


def is_a_work(own: Authority, parent: Authority, heading: Heading) -> bool:
    """Catalogues often give a name and title its author's identifier, and mean to."""
    if not terms_of(own.label)[-1].subordinate and is_fast(own):
        return False
    if stated := stated_type(own):
        return stated == "Concept"
    return heading.type not in BODIES and stated_type(parent) not in BODIES


def _spellings(levels: Sequence[Term], parent: Authority) -> Iterator[str]:
    """As written, under the parent's current name, and each with `Dept.` and the like in full."""
    for terms in (levels, (*terms_of(parent.label), *levels[len(terms_of(parent.label)) :])):
        yield joined(terms)
        yield unabbreviated(joined(terms))
