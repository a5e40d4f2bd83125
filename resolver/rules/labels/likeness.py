"""Whether a term of a heading and a term of a record can name the same thing."""

from typing import NamedTuple

from resolver.rules.labels.bodies import same_body
from resolver.rules.labels.dates import Dates, on_opposite_sides, open_dates, split_dates
from resolver.rules.labels.people import same_person
from resolver.rules.labels.places import spelled_out
from resolver.rules.labels.relators import is_role
from resolver.rules.labels.terms import Term, with_kind_in_name
from resolver.rules.labels.words import Words, differs_in_one_letter, same_letters, same_words, words_of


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


def equal(ours: Term, theirs: Term) -> bool:
    """But for case, accents and punctuation. A date's hyphen is more than punctuation."""
    return ours.folded == theirs.folded and not _sides_conflict(ours, theirs)


def _sides_conflict(ours: Term, theirs: Term) -> bool:
    """`-1853` is never `1853-`. A name's `1853` may be either, but the period `1945` is just that year."""
    if ours.words or theirs.words:
        return on_opposite_sides(ours.text, theirs.text)
    return ours.folded == theirs.folded and open_dates(ours.text) != open_dates(theirs.text)


def alike(ours: Term, theirs: Term, reading: Reading) -> bool:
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
