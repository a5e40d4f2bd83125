"""Whether a record is of the kind that a heading wants: the place Bath is not the topic Baths.

A kind is the last two digits of an authority record's tag, such as 51 for a place.
"""

import re
from enum import Enum
from typing import Final

from resolver.authorities.record import Authority
from resolver.identifiers import lc
from resolver.rules.heading import Heading
from resolver.rules.labels.places import is_known_place
from resolver.rules.tags import endings_of

PERSON, BODY, MEETING, TITLE, EVENT, PERIOD = "00", "10", "11", "30", "47", "48"
TOPIC, PLACE, GENRE = "50", "51", "55"
NAMES: Final = frozenset({PERSON, BODY, MEETING, TITLE, PLACE})
"""The kinds that LC's names file holds."""

_BY_TAG: Final = {
    MEETING: {MEETING, EVENT},
    EVENT: {EVENT, MEETING},
    TOPIC: {TOPIC, EVENT, PERIOD},
    "40": {PERSON, BODY, MEETING},  # A 240 with its 1XX.
}
_TOPICS_AS_GENRES: Final = ("lcsh", "lcshac", "mesh")
"""Their topics may stand in a 655. FAST has Conference proceedings as a topic, and as another form."""
_BY_TYPE: Final = {
    "Person": {PERSON},
    "Agent": {PERSON, BODY, MEETING},
    "Organisation": {BODY},
    "Meeting": {MEETING, EVENT},
    "Place": {PLACE},
    "Period": {PERIOD},
    "Genre": {GENRE},
}
_SPECIFIC: Final = re.compile(r"--|\(|, [^,]*\d{3}")
"""A subdivision, a qualifier or a date, which no heading of another kind would share by chance."""
_LATER_CAPITAL: Final = re.compile(r"[ -][A-ZÀ-Þ]")
_COMMON_NOUN_OF_A_PLACE: Final = re.compile(r" (?:regions?|countries|states|coasts?|areas?|colonies)$")


class Fit(Enum):
    YES = "yes"
    UNTYPED = "untyped"
    """The record does not say what kind it is, and something else could be meant."""
    DOUBTFUL = "doubtful"
    """The heading does not say what kind it is, and the record is not a topic."""
    NO = "no"


def kinds_wanted(heading: Heading) -> set[str]:
    if heading.tag == "655" and heading.vocabulary in _TOPICS_AS_GENRES:
        return {GENRE, TOPIC}
    if heading.tag:
        return _BY_TAG.get(heading.tag[1:]) or {heading.tag[1:]}
    return _BY_TYPE.get(heading.type or "", _BY_TAG[TOPIC])


def may_be_anything(heading: Heading) -> bool:
    """Transformers give the type Concept to whatever they cannot tell."""
    return not heading.tag and heading.type not in _BY_TYPE


def kinds_of(record: Authority) -> set[str] | None:
    """None if the record does not say. Our type Concept covers topics, titles and every compound."""
    family = record.identifier.family
    if not record.marc and record.type == "Concept":
        if family == lc.NAMES:
            return {TITLE, PERSON, BODY, MEETING} if ". " in record.label else {TITLE}
        return None if "--" in record.label else {TOPIC}
    return endings_of(record) or ({GENRE} if family == lc.GENRE_FORMS else None)


def has_title(record: Authority) -> bool:
    """Whether its subfields show it to be a name and title."""
    return record.marc is not None and any(code == "t" for code, _ in record.marc.subfields)


def fit(heading: Heading, text: str, record: Authority) -> Fit:
    """`text` is the heading's own wording, with `--` before each subdivision."""
    wanted, own = kinds_wanted(heading), kinds_of(record)
    is_name = record.identifier.family == lc.NAMES
    if own is None and not (is_name and TOPIC in wanted):
        return Fit.YES if _nothing_else_is_meant(text, record, wanted) else Fit.UNTYPED
    if own and own & wanted:
        return Fit.YES
    if own and BODY in wanted and PLACE in own and record.identifier.family != lc.SUBJECTS:
        return Fit.YES  # A jurisdiction is established as a place, and can be an author.
    if may_be_anything(heading) and own != {GENRE}:
        is_clear = _SPECIFIC.search(text) or (not is_name and _is_proper_name(text, record))
        return Fit.YES if is_clear else Fit.DOUBTFUL
    return Fit.NO


def _nothing_else_is_meant(text: str, record: Authority, wanted: set[str]) -> bool:
    """For a record with no type. Most of LCSH is topics, and most names are people's."""
    is_name = record.identifier.family == lc.NAMES
    if (PERSON if is_name else TOPIC) in wanted:
        return True
    if wanted == {GENRE}:
        return False  # The topic Diaries is for works about them.
    if _SPECIFIC.search(text):
        return True
    if PLACE in wanted or (BODY in wanted and is_name):
        if record.subdivision_form or is_known_place(record.label):
            return True
        if _COMMON_NOUN_OF_A_PLACE.search(record.label):
            return PLACE in wanted
    if PERSON in wanted:
        return record.label.endswith(" family")
    return _is_proper_name(text, record) and not (is_name and "," in record.label)


def _is_proper_name(text: str, record: Authority) -> bool:
    """LC gives a topic one capital: Hot springs is a topic, and Hot Springs would be a place."""
    return bool(_LATER_CAPITAL.search(text) and _LATER_CAPITAL.search(record.label))
