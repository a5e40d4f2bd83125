"""Whether a term of a heading and a term of a record can name the same thing."""

from typing import NamedTuple

from resolver.rules.labels.people import same_person
from resolver.rules.labels.places import spelled_out
from resolver.rules.labels.terms import Term
from resolver.rules.labels.words import Words, same_letters, same_words, words_of


class Reading(NamedTuple):
    """What is known of a heading and its record besides their labels."""

    person: bool = False
    """The record is a person's."""
    maybe_person: bool = False
    """The record does not say, or is a name with a title or subdivisions."""
    agent: bool = False
    """The catalogue took the heading for a person."""


def alike(ours: Term, theirs: Term, reading: Reading) -> bool:
    if ours.folded == theirs.folded:
        return True
    # In a person's name the breaks matter: `Al` is not `A. L.`, though `AL` is `A.L.`.
    if same_letters(ours.folded.split(), theirs.folded.split()) and (
        not _is_personal(theirs, reading) or ours.text.replace(".", "") == theirs.text.replace(".", "")
    ):
        return True
    if ours.dates and theirs.dates and ours.dates.conflict_with(theirs.dates):
        return False
    if not ours.words or not theirs.words:
        # A period: `1945-` is `1945-1989` once that has closed, but `-1989` is not.
        starts = [term.dates and term.dates.start for term in (ours, theirs)]
        return ours.words == theirs.words and starts[0] is not None and starts[0] == starts[1]
    if _is_personal(theirs, reading):
        if _is_unspaced(ours.words, theirs.words):
            return _qualifiers_agree(ours, theirs)
        if same_person(ours, theirs, surname_suffices=reading.agent):
            return True
        if reading.person or "," in theirs.name:
            # Only the commas may differ: `Linné Carl von`.
            moved = ours.name.count(",") != theirs.name.count(",")
            return moved and sorted(_spelled_out(ours)) == sorted(_spelled_out(theirs))
    inverted = "," in ours.name or "," in theirs.name
    if same_words(ours.words, theirs.words, any_order=inverted):
        return _qualifiers_agree(ours, theirs)
    # A qualifier written another way: `Portland, Oregon`, `Planet Mercury`.
    if bool(ours.qualifiers) == bool(theirs.qualifiers):
        return False
    return same_words(_spelled_out(ours), _spelled_out(theirs)) or _has_loose_qualifiers(ours, theirs)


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
    if not all(any(same_words(item, other) for other in full.qualifiers) for item in brief.qualifiers):
        return False
    # Except in a meeting, what follows a colon makes it another thing: `Granada (Spain : Province)`.
    names_a_kind = ":" in full.text and not any(map(str.isdigit, full.text))
    return not (names_a_kind and brief.qualifiers) or full.qualifiers[-1] in brief.qualifiers


def _spelled_out(term: Term) -> Words:
    name, comma, place = term.name.rpartition(",")
    words = words_of(f"{name} {spelled_out(place)}") if comma else term.words
    return words + tuple(word for qualifier in term.qualifiers for word in qualifier)
