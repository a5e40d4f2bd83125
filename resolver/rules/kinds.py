"""Which kinds of record a heading can be linked to, or can cite: the place Bath is not the topic Baths.

A kind is the last two digits of an authority record's tag, such as 51 for a place.
"""

import re
from enum import Enum
from typing import Final

from resolver.authorities.keys import label_key
from resolver.authorities.record import DEFAULT_TYPES, Authority
from resolver.identifiers import VOCABULARIES, lc
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading
from resolver.rules.labels.places import is_known_place

PERSON, BODY, MEETING, TITLE, EVENT, PERIOD = "00", "10", "11", "30", "47", "48"
TOPIC, PLACE, GENRE = "50", "51", "55"
NAMES: Final = frozenset({PERSON, BODY, MEETING, TITLE, PLACE})
"""The kinds that LC's names file holds."""

_TITLED: Final = {PERSON, BODY, MEETING, TITLE}
_LC_SUBJECT_FILES: Final = (lc.SUBJECTS, lc.CHILDRENS_SUBJECTS)

# By the ending of a bibliographic tag: the kinds that it is linked to, and those whose identifier may stand
# in it. 80, 81, 82 and 85 are subdivisions: topical, geographic, chronological and of form.
_BY_TAG: Final = {
    PERSON: ({PERSON}, {PERSON}),
    BODY: ({BODY}, {BODY}),
    MEETING: ({MEETING, EVENT}, {MEETING}),
    TITLE: ({TITLE}, {TITLE}),
    # LCSH has established most events and periods as topics.
    EVENT: ({EVENT, MEETING}, {EVENT, MEETING, TOPIC}),
    PERIOD: ({PERIOD}, {PERIOD, TOPIC, "82"}),
    TOPIC: ({TOPIC, EVENT, PERIOD}, {TOPIC, EVENT, PERIOD, "80", "82", "85"}),
    PLACE: ({PLACE}, {PLACE, "81"}),
    # A topical heading may say what a work is: 655 _0 Detective and mystery stories.
    GENRE: ({GENRE}, {GENRE, TOPIC, "85"}),
}
_LINKABLE: Final = {ending: kinds for ending, (kinds, _) in _BY_TAG.items()}
_LINKABLE["40"] = {PERSON, BODY, MEETING}  # A 240 with its 1XX.
_CITABLE: Final = {ending: kinds for ending, (_, kinds) in _BY_TAG.items()}
_TOPICS_AS_GENRES: Final = {name for name, each in VOCABULARIES.items() if each.has_topics_as_genres}
_BY_TYPE: Final = {
    "Person": {PERSON},
    "Agent": {PERSON, BODY, MEETING},
    "Organisation": {BODY},
    "Meeting": {MEETING, EVENT},
    "Place": {PLACE},
    "Period": {PERIOD},
    "Genre": {GENRE},
}
_BY_RECORD_KIND: Final = {kind: _BY_TYPE[name] for kind, name in DEFAULT_TYPES.items() if name in _BY_TYPE}
_BY_RECORD_KIND.update(family={PERSON}, topic={TOPIC}, title={TITLE})
_BY_RECORD_KIND["name-title"] = {PERSON, BODY, MEETING}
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
        return _LINKABLE.get(heading.tag[1:]) or {heading.tag[1:]}
    return _BY_TYPE.get(heading.type or "", _LINKABLE[TOPIC])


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
    return _stated_kinds(record) or ({GENRE} if family == lc.GENRE_FORMS else None)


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


def _stated_kinds(record: Authority) -> set[str] | None:
    """Each kind that the record could be established as. None if nothing says."""
    if record.marc:
        return {record.marc.tag[1:]}
    if record.type == "Concept":
        return {TOPIC, *_TITLED}
    return _BY_TYPE.get(record.type or "") or _BY_RECORD_KIND.get(record.kind or "")


def misfit_for(tag: str, record: Authority, facts: Facts) -> Lookup[Authority | None]:
    """The record, if the tag cannot hold it. Without subfields, a compound is of its main heading's kind."""
    if not _can_hold(tag, record):
        return record
    main, dashes, _ = record.label.partition("--")
    if record.marc or not dashes:
        return None
    [found] = yield from facts.find([label_key(main)])
    # The main heading of an LCSH compound may be in LC's names.
    families = {record.identifier.family, lc.NAMES if record.identifier.family == lc.SUBJECTS else None}
    mains = [each for each in found if each.label == main and each.identifier.family in families]
    mains = [each for each in mains if each.usage != "subdivision" and not each.deprecated]
    return None if any(_can_hold(tag, each) for each in mains) else next(iter(mains), None)


def _can_hold(tag: str, record: Authority) -> bool:
    """False only where the record states a kind, and the tag is for another."""
    own, allowed = _stated_kinds(record), _TITLED if tag == "240" else _CITABLE.get(tag[1:])
    if own is None or allowed is None or own & allowed:
        return True
    # A jurisdiction is established as a place, and can also be an author.
    return tag[1:] == BODY and PLACE in own and record.identifier.family not in _LC_SUBJECT_FILES
