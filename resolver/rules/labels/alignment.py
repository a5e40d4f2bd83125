"""Pairs the terms of a heading with those of one of a record's labels, where they can name the same thing."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from resolver.rules.heading import Relation
from resolver.rules.labels.dates import Dates, on_opposite_sides, open_dates, split_dates
from resolver.rules.labels.names import same_body, same_person
from resolver.rules.labels.places import direct_form, is_known_place, spelled_out
from resolver.rules.labels.terms import Term, is_role, joined, read_term, tidy, with_kind_in_name
from resolver.rules.labels.words import Words, differs_in_one_letter, same_letters, same_words, words_of

BEST_FIRST = (Relation.SAME, Relation.VARIANT, Relation.BROADER, Relation.NARROWER, Relation.DIFFERENT)
AGREEING = BEST_FIRST[:3]
"""The relations that give no warning."""


class Reading(NamedTuple):
    """What is known of a heading and its record besides their labels."""

    person: bool = False
    """The record is a person's."""
    maybe_person: bool = False
    """The record does not say, or is a name with a title or subdivisions."""
    agent: bool = False
    """The catalogue took the heading for a person."""
    body: bool = False
    """The record is a corporate body's or a meeting's, and the heading may be."""
    place: bool = False
    """One of the two is known to be a place, or is a name that may be."""


class Alignment(NamedTuple):
    relation: Relation
    doubts: tuple[tuple[str, str], ...] = ()
    """Where it took leniency: the heading's text, and the record's text that it was taken for."""
    by_variant: bool = False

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
                    _equal(term, other)
                    if exactly
                    else _alike(term, other, _reading_at(j, term, reading, places))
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
            if _alike(direct, other, Reading()):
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
        if bool(one.dates) == bool(other.dates) and _alike(one, other, Reading()):
            return Alignment(Relation.SAME, ((joined(ours), joined(theirs)),))
    return Alignment(Relation.DIFFERENT)


def _equal(ours: Term, theirs: Term) -> bool:
    """But for case, accents and punctuation. A date's hyphen is more than punctuation."""
    return ours.folded == theirs.folded and not _sides_conflict(ours, theirs)


def _sides_conflict(ours: Term, theirs: Term) -> bool:
    """`-1853` is never `1853-`. A name's `1853` may be either, but the period `1945` is just that year."""
    if ours.words or theirs.words:
        return on_opposite_sides(ours.text, theirs.text)
    return ours.folded == theirs.folded and open_dates(ours.text) != open_dates(theirs.text)


def _alike(ours: Term, theirs: Term, reading: Reading) -> bool:
    if _sides_conflict(ours, theirs):
        return False
    if ours.folded == theirs.folded:
        return True
    # In a person's name the breaks matter: `Al` is not `A. L.`, though `AL` is `A.L.`.
    if same_letters(ours.folded.split(), theirs.folded.split()) and (
        not _is_personal(theirs, reading) or ours.text.replace(".", "") == theirs.text.replace(".", "")
    ):
        return True
    if _dates_conflict(ours, theirs):
        return False
    if not ours.words or not theirs.words:
        return ours.words == theirs.words and _same_period(ours, theirs)
    if _is_personal(theirs, reading):
        if _is_unspaced(ours.words, theirs.words):
            return _qualifiers_agree(ours, theirs)
        if same_person(ours, theirs, surname_suffices=reading.agent):
            return True
        if reading.person or "," in theirs.name:
            # Only the commas may differ: `Linné Carl von`.
            moved = ours.name.count(",") != theirs.name.count(",")
            return moved and sorted(_spelled_out(ours)) == sorted(_spelled_out(theirs))
    if ours.qualifiers and is_role(ours.qualifiers[-1]) and not any(map(is_role, theirs.qualifiers)):
        ours = ours._replace(qualifiers=ours.qualifiers[:-1])
    if _may_be_another_place(ours, theirs, reading):
        return False
    inverted = "," in ours.name or "," in theirs.name
    if same_words(ours.words, theirs.words, any_order=inverted) or (reading.body and same_body(ours, theirs)):
        return _qualifiers_agree(ours, theirs)
    one, other = with_kind_in_name(ours), with_kind_in_name(theirs)
    if one.words == other.words:
        return _qualifiers_agree(one._replace(text=one.name), other._replace(text=other.name))
    # A qualifier written another way: `Portland, Oregon`, `Planet Mercury`.
    if bool(ours.qualifiers) == bool(theirs.qualifiers):
        return False
    return same_words(_spelled_out(ours), _spelled_out(theirs)) or _has_loose_qualifiers(ours, theirs)


def _same_period(ours: Term, theirs: Term) -> bool:
    """`1945-` is `1945-1989` once that has closed. Neither `-1989` nor the one year `1945` is."""
    if not ours.dates or not theirs.dates or ours.dates.start is None:
        return False
    return ours.dates.start == theirs.dates.start and ("-" in ours.text) == ("-" in theirs.text)


def _dates_conflict(ours: Term, theirs: Term) -> bool:
    if not (ours.dates or theirs.dates):
        return False
    one, other = ours.dates or _dates_in_qualifier(ours), theirs.dates or _dates_in_qualifier(theirs)
    return one is not None and other is not None and one.conflict_with(other)


def _dates_in_qualifier(term: Term) -> Dates | None:
    """FAST puts an event's dates after its place: `Revolution (France : 1789-1799)`."""
    _, colon, last = term.text.rpartition(" : ")
    return split_dates(last.removesuffix(")"))[1] if colon else None


def _may_be_another_place(ours: Term, theirs: Term, reading: Reading) -> bool:
    """Places are often one letter apart: Grenada and Granada. Only a qualifier on both makes it a slip."""
    qualified = bool(ours.qualifiers) + bool(theirs.qualifiers)
    is_unconfirmed = qualified == 1 or (reading.place and not qualified)
    return is_unconfirmed and differs_in_one_letter(ours.words, theirs.words)


def _has_loose_qualifiers(ours: Term, theirs: Term) -> bool:
    """Some of the record's, without brackets: `Wellcome Trust, London`, `Olympic Games, 14th, 1948`."""
    words = words_of(ours.text)
    if not theirs.qualifiers or words[: len(theirs.words)] != theirs.words:
        return False
    rest, given = words[len(theirs.words) :], []
    while item := next((each for each in theirs.qualifiers if rest[: len(each)] == each), None):
        given.append(item)
        rest = rest[len(item) :]
    return not rest and _qualifiers_agree(ours._replace(qualifiers=tuple(given)), theirs)


def _is_personal(term: Term, reading: Reading) -> bool:
    if term.subordinate:
        return False
    # `Waterloo, Battle of, 1815` has a name's shape, but is no life.
    has_life = term.dates is not None and "," in term.name and not term.name.endswith((" of", " on"))
    return reading.person or (reading.maybe_person and (reading.agent or has_life))


def _is_unspaced(ours: Words, theirs: Words) -> bool:
    """East Asian names are written both ways: `夏目, 漱石` and `夏目漱石`."""
    return ours != theirs and not ours[0].isascii() and "".join(ours) == "".join(theirs)


def _qualifiers_agree(ours: Term, theirs: Term) -> bool:
    """One may say less than the other, but nothing else."""
    brief, full = sorted((ours, theirs), key=lambda term: len(term.qualifiers))
    for item in brief.qualifiers:
        if not any(
            same_words(item, other) or _has_closed(item, brief, other) or _has_closed(other, full, item)
            for other in full.qualifiers
        ):
            return False
    # Except in a meeting, what follows a colon makes it another thing: `Granada (Spain : Province)`.
    names_a_kind = ":" in full.text and not any(map(str.isdigit, full.text))
    return not (names_a_kind and brief.qualifiers) or full.qualifiers[-1] in brief.qualifiers


def _has_closed(item: Words, term: Term, years: Words) -> bool:
    """A term of office that was still open: `Governor (1983- : Blanchard)`, and later `1983-1991`."""
    return len(years) == 2 and years[1].isdigit() and item == years[:1] and f"{item[0]}-" in term.text


def _spelled_out(term: Term) -> Words:
    name, comma, place = term.name.rpartition(",")
    words = words_of(f"{name} {spelled_out(place)}") if comma else term.words
    return words + tuple(word for qualifier in term.qualifiers for word in qualifier)
