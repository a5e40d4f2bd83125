"""Pairs the terms of a heading with those of one of a record's labels."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from resolver.rules.heading import Relation
from resolver.rules.labels.dates import on_opposite_sides
from resolver.rules.labels.likeness import Reading, alike, equal
from resolver.rules.labels.places import direct_form, is_known_place
from resolver.rules.labels.terms import Term, joined, read_term, tidy, with_kind_in_name
from resolver.rules.labels.words import same_letters

BEST_FIRST = (Relation.SAME, Relation.VARIANT, Relation.BROADER, Relation.NARROWER, Relation.DIFFERENT)
AGREEING = BEST_FIRST[:3]
"""The relations that give no warning."""


class Alignment(NamedTuple):
    relation: Relation
    doubts: tuple[tuple[str, str], ...] = ()
    """Where it took leniency: the heading's text, and the record's text that it was taken for."""
    by_variant: bool = False
    in_brackets: bool = False
    """The record's label is only the heading's qualifier."""

    @property
    def is_outdated(self) -> bool:
        return self.by_variant and not self.in_brackets

    def as_variant(self) -> "Alignment":
        """The same, where the heading was compared with a variant and not with the label."""
        relation = Relation.VARIANT if self.relation is Relation.SAME else self.relation
        return Alignment(relation, self.doubts, by_variant=True)


def align(
    ours: Sequence[Term], theirs: Sequence[Term], reading: Reading, places: Collection[str] = ()
) -> Alignment:
    """`places` are the folded terms of the heading that the catalogue took for places."""
    if _breaks(ours) != _breaks(theirs) and same_letters(_words(ours), _words(theirs)):
        # Only the punctuation differs, and cuts them differently: `Jazz, 2001-2010` for `Jazz--2001-2010`.
        texts = joined(ours), joined(theirs)
        return (
            Alignment(Relation.DIFFERENT) if on_opposite_sides(*texts) else Alignment(Relation.SAME, (texts,))
        )
    ours = _with_direct_places(ours, theirs, places)
    theirs = _with_direct_places(theirs, ours, ())
    pairs = _pair(ours, theirs, reading, places)
    relation = _relation(len(pairs), len(ours), len(theirs))
    if relation is Relation.DIFFERENT:
        return _align_unbroken(ours, theirs)
    doubts = [(ours[i].text, theirs[j].text) for i, j in pairs if not ours[i].subordinate]
    if len(pairs) > 1:
        doubts.append(
            (joined([ours[i] for i, _ in pairs]), joined([theirs[j] for j in sorted(j for _, j in pairs)]))
        )
    return Alignment(relation, tuple((a, b) for a, b in doubts if a != b and tidy(a) != tidy(b)))


def _breaks(terms: Sequence[Term]) -> list[int]:
    """The letters in each term but the last."""
    return [len(term.folded) - term.folded.count(" ") for term in terms[:-1]]


def _words(terms: Sequence[Term]) -> list[str]:
    return [word for term in terms for word in term.folded.split()]


def _relation(paired: int, ours: int, theirs: int) -> Relation:
    if paired and paired == theirs:
        return Relation.SAME if paired == ours else Relation.BROADER
    return Relation.NARROWER if paired and paired == ours else Relation.DIFFERENT


def _pair(
    ours: Sequence[Term], theirs: Sequence[Term], reading: Reading, places: Collection[str]
) -> list[tuple[int, int]]:
    """One to one, in the heading's order. Equal terms pair before those that are only alike."""
    pairs: dict[int, int] = {}
    for exactly in (True, False):
        for j, other in enumerate(theirs):
            for i, term in enumerate(ours):
                if i in pairs or j in pairs.values():
                    continue
                if (
                    equal(term, other)
                    if exactly
                    else alike(term, other, _reading_at(j, term, reading, places))
                ):
                    pairs[i] = j
    # `House` in `United States. Congress. House` is not the topic.
    return sorted(
        (i, j) for i, j in pairs.items() if ours[i].subordinate == theirs[j].subordinate or (i > 0 and j > 0)
    )


def _reading_at(position: int, term: Term, reading: Reading, places: Collection[str]) -> Reading:
    """What is known of a record holds for its first term, and for the lower levels of a body."""
    if position:
        return Reading(body=reading.body and term.subordinate, place=term.folded in places)
    return reading._replace(place=True) if term.folded in places else reading


def _with_direct_places(
    terms: Sequence[Term], others: Sequence[Term], places: Collection[str]
) -> Sequence[Term]:
    """Rewrites `Spain--Granada` as `Granada (Spain)` where the other label has a qualified Granada."""
    if len(terms) < 2:
        return terms
    qualified = {
        each.words: other
        for other in others
        if other.qualifiers
        for each in (with_kind_in_name(other), other)
    }
    rewritten = list(terms[:1])
    for larger, term in pairwise(terms):
        other = qualified.get(term.words) or qualified.get(with_kind_in_name(term).words)
        if other and other.folded != term.folded and not term.subordinate:
            direct = read_term(direct_form(larger.text, term.text))
            if alike(direct, other, Reading()):
                # The larger place stays if the other label has it too: `Spain--Granada (Spain)`.
                if all(each.folded != larger.folded for each in others):
                    rewritten.pop()
                term = direct
            elif larger.folded in places or is_known_place(larger.text):
                term = direct  # `Nicaragua--Granada` conflicts.
        rewritten.append(term)
    return rewritten


def _align_unbroken(ours: Sequence[Term], theirs: Sequence[Term]) -> Alignment:
    """For labels that break in different places: `Time--Measurement` and `Time measurements`."""
    if len(ours) != len(theirs) and min(len(ours), len(theirs)) > 0:
        heading, label = (" ".join(term.text for term in terms) for terms in (ours, theirs))
        one, other = read_term(heading), read_term(label)
        if _is_phrased(ours, theirs) or (
            bool(one.dates) == bool(other.dates) and alike(one, other, Reading())
        ):
            return Alignment(Relation.SAME, ((joined(ours), joined(theirs)),))
    return Alignment(Relation.DIFFERENT)


def _is_phrased(ours: Sequence[Term], theirs: Sequence[Term]) -> bool:
    """`History of anatomy` for `Anatomy--history`."""
    return (
        len(ours) == 1 and len(theirs) == 2 and ours[0].folded == f"{theirs[1].folded} of {theirs[0].folded}"
    )
