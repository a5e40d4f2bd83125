"""Whether a heading has the right identifier: its relation to the record, and then what overrules that."""

from typing import NamedTuple

from msgspec.structs import replace

from resolver.authorities.record import Authority
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import MAIN_HEADING, Heading, Relation
from resolver.rules.labels.alignment import AGREEING, Alignment
from resolver.rules.labels.former import unlisted_labels
from resolver.rules.labels.relation import best_alignment
from resolver.rules.labels.subordinates import is_a_work, own_records
from resolver.rules.labels.usage import displaces_a_heading


class Fit(NamedTuple):
    relation: Relation
    is_outdated: bool = False
    """The part of the heading that the record covers is a variant or a former label."""
    is_misplaced_subdivision: bool = False
    own_records: tuple[Authority, ...] = ()
    """The records for all of a heading that has the identifier of only a part."""


def fit_of(heading: Heading, record: Authority, facts: Facts) -> Lookup[Fit]:
    alignment = yield from _align(heading, record, facts)
    relation = alignment.relation

    # A subdivision's identifier is wrong where a main heading has the same label.
    may_be_misplaced = record.usage == "subdivision" and heading.slot is MAIN_HEADING
    if may_be_misplaced and (yield from displaces_a_heading(heading, record, relation, facts)):
        return Fit(Relation.DIFFERENT, is_misplaced_subdivision=True)

    # A parent's identifier is wrong where the subordinate body has its own. An author's is only too broad.
    own = (yield from own_records(heading, record, facts)) if relation is Relation.BROADER else []
    if own and not any(is_a_work(each, record, heading) for each in own):
        return Fit(Relation.DIFFERENT, own_records=tuple(own))

    return Fit(relation, alignment.is_outdated and relation in AGREEING, own_records=tuple(own))


def _align(heading: Heading, record: Authority, facts: Facts) -> Lookup[Alignment]:
    alignment = yield from best_alignment(heading, record, facts)

    # The first concept of a compound genre may carry the identifier of the whole.
    if heading.whole and alignment.relation not in (Relation.SAME, Relation.VARIANT):
        in_whole = yield from best_alignment(heading.whole, record, facts)
        alignment = in_whole if in_whole.relation in AGREEING else alignment

    # Before a warning, try the labels that the record once had.
    if alignment.relation not in AGREEING and (labels := (yield from unlisted_labels(record, facts))):
        return (
            yield from best_alignment(heading, replace(record, variants=(*record.variants, *labels)), facts)
        )
    return alignment
