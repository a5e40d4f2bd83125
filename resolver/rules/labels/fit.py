"""Whether a heading has the right identifier: its relation to the record, and then what overrules that."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from msgspec.structs import replace

from resolver.authorities.keys import fold, label_key
from resolver.authorities.record import Authority
from resolver.rules.existence import former_labels
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import MAIN_HEADING, Heading, Relation
from resolver.rules.labels.alignment import AGREEING, Alignment
from resolver.rules.labels.relation import best_alignment, competitors, relate
from resolver.rules.labels.search import agreeing
from resolver.rules.labels.terms import Term, joined, positions_of, terms_of, tidy, wordings_of
from resolver.rules.labels.vocabularies import (
    BODIES,
    LCSH,
    is_faceted,
    key_beside,
    stated_type,
    vocabulary_apart,
    vocabulary_of,
)
from resolver.rules.labels.words import unabbreviated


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
    if may_be_misplaced and (yield from _displaces_a_heading(heading, record, relation, facts)):
        return Fit(Relation.DIFFERENT, is_misplaced_subdivision=True)

    # A parent's identifier is wrong where the subordinate body has its own. An author's is only too broad.
    own = (yield from _own_records(heading, record, facts)) if relation is Relation.BROADER else []
    if own and not any(_is_a_work(each, record, heading) for each in own):
        return Fit(Relation.DIFFERENT, own_records=tuple(own))

    return Fit(relation, alignment.by_variant and relation in AGREEING, own_records=tuple(own))


def _align(heading: Heading, record: Authority, facts: Facts) -> Lookup[Alignment]:
    alignment = yield from best_alignment(heading, record, facts)

    # The first concept of a compound genre may carry the identifier of the whole.
    if heading.whole and alignment.relation not in (Relation.SAME, Relation.VARIANT):
        in_whole = yield from best_alignment(heading.whole, record, facts)
        alignment = in_whole if in_whole.relation in AGREEING else alignment

    # Before a warning, try the labels that the record once had.
    if alignment.relation not in AGREEING and (labels := (yield from _unlisted_labels(record, facts))):
        return (
            yield from best_alignment(heading, replace(record, variants=(*record.variants, *labels)), facts)
        )
    return alignment


def _unlisted_labels(record: Authority, facts: Facts) -> Lookup[list[str]]:
    """The old labels of a record that the record itself does not list."""
    lookups = [former_labels(record, facts)]
    if record.doubtful_variants:
        lookups.append(_unclaimed(record, facts))
    if (vocabulary := vocabulary_apart(record)) and vocabulary.lcsh_forms:
        lookups.append(_from_lcsh(record, vocabulary.lcsh_forms(record.label), facts))
    return [label for labels in (yield from together(lookups)) for label in labels]


def _unclaimed(record: Authority, facts: Facts) -> Lookup[list[str]]:
    """An earlier name that has a record is another body: International News Service is not UPI."""
    found = yield from facts.find([key_beside(record, form) for form in record.doubtful_variants])
    return [
        form
        for form, others in zip(record.doubtful_variants, found, strict=True)
        if all(fold(each.label) != fold(form) for each in competitors(others, record))
    ]


def _from_lcsh(record: Authority, forms: list[str], facts: Facts) -> Lookup[list[str]]:
    """FAST is made from LCSH and follows its changes: Aliens became Noncitizens in both."""
    [found] = yield from facts.find([label_key(record.label)])
    return [
        variant
        for each in found
        if vocabulary_of(each) == LCSH and not each.deprecated and fold(each.label) == fold(record.label)
        for variant in each.variants
    ] + forms


def _own_records(heading: Heading, parent: Authority, facts: Facts) -> Lookup[list[Authority]]:
    """The records of the subordinate body or work that a heading names, of which `parent` is a part.

    Subdivisions are left off, since few subdivided headings have records. In FAST they all do.
    """
    terms = wordings_of(heading)[0]
    levels = terms if is_faceted(parent) else (terms[0], *takewhile(lambda term: term.subordinate, terms[1:]))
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


def _is_a_work(own: Authority, parent: Authority, heading: Heading) -> bool:
    """Catalogues often give a name and title its author's identifier, and mean to."""
    if not terms_of(own.label)[-1].subordinate and is_faceted(own):
        return False
    if stated := stated_type(own):
        return stated == "Concept"
    return heading.type not in BODIES and stated_type(parent) not in BODIES


def _spellings(levels: Sequence[Term], parent: Authority) -> Iterator[str]:
    """As written, under the parent's current name, and each with `Dept.` and the like in full."""
    for terms in (levels, (*terms_of(parent.label), *levels[len(terms_of(parent.label)) :])):
        yield joined(terms)
        yield unabbreviated(joined(terms))


def _displaces_a_heading(
    heading: Heading, subdivision: Authority, relation: Relation, facts: Facts
) -> Lookup[bool]:
    """Whether a subdivision stands at the head of a subject, where a heading with its label belongs.

    History is sh85061212 there and sh99005024 after `--`. With both in use, the subject gets two pages.
    """
    is_alone = relation is Relation.SAME
    if not is_alone and not (
        relation is Relation.BROADER and positions_of(heading, subdivision.label) == {0}
    ):
        return False
    [found] = yield from facts.find([label_key(subdivision.label)])
    if is_alone and _may_be_a_form(subdivision, found):
        return False  # The form Diaries says what a work is, and the heading what it is about.
    home, label = (subdivision.scheme, vocabulary_of(subdivision)), tidy(subdivision.label)
    return any(
        each.usage == "heading"
        and not each.deprecated
        and (each.scheme, vocabulary_of(each)) == home
        and tidy(each.label) == label
        for each in found
    )


def _may_be_a_form(subdivision: Authority, namesakes: Sequence[Authority]) -> bool:
    """Where its record has no type, a genre with its label in any vocabulary leaves the question open."""
    witnesses = [subdivision] if stated_type(subdivision) else namesakes
    return any(stated_type(each) == "Genre" for each in witnesses)
