"""How well a record fits a query, from 0 to 100. docs/api.md has the table."""

from typing import Final

from rapidfuzz import fuzz

from resolver.authorities.keys import fold, label_key
from resolver.authorities.record import Authority
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.terms import positions_of, terms_of

LABEL: Final = 100
VARIANT: Final = 95
BEST_LOOK_ALIKE: Final = 70
SUBDIVISION_COST: Final = 12
"""Taken off a subdivision's score, so that it follows the heading that has the same words."""

_BY_THE_RULES: Final = {Relation.SAME: 90, Relation.VARIANT: 85}
_OPENING, _LATER_PART, _BY_LENGTH = 50, 30, 15
_LEAST_LIKENESS = 70


def score(text: str, record: Authority, relation: Relation) -> float:
    """For a record that the label rules accept."""
    if relation is Relation.BROADER:
        return _score_part(text, record)
    if fold(text) == fold(record.label):
        return LABEL
    return VARIANT if fold(text) in map(fold, record.variants) else _BY_THE_RULES[relation]


def _score_part(text: str, record: Authority) -> float:
    """The longest opening of a subdivided heading comes first, and its later parts last."""
    heading = Heading(text)
    openings = [each for each in (record.label, *record.variants) if 0 in positions_of(heading, each)]
    length = max(len(terms_of(each)) for each in openings or [record.label])
    share = min(1, length / max(1, len(terms_of(text))))
    return round((_OPENING if openings else _LATER_PART) + _BY_LENGTH * share, 1)


def score_look_alike(text: str, record: Authority) -> float | None:
    """None if it is not alike enough to offer."""
    key = label_key(text)
    ratio = max(fuzz.ratio(key, label_key(label)) for label in (record.label, *record.variants))
    if ratio < _LEAST_LIKENESS and not label_key(record.label).startswith(key):
        return None
    # It falls steeply, so that only a close likeness outranks a record for part of the heading.
    return round(BEST_LOOK_ALIKE * (ratio / 100) ** 4, 1)
