"""Tells a heading from the subdivision that shares its label."""

from collections.abc import Sequence

from resolver.authorities.keys import label_key
from resolver.authorities.record import Authority
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.terms import positions_of, tidy
from resolver.rules.labels.vocabularies import stated_type, vocabulary_of


def displaces_a_heading(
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
