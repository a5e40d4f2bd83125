"""Leniency stops at another record: Hypotension is no slip for Hypertension."""

from collections.abc import Iterator, Sequence

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.identifiers import lc
from resolver.rules.facts import Facts
from resolver.rules.labels.alignment import Alignment
from resolver.rules.labels.terms import tidy
from resolver.rules.labels.vocabularies import key_beside, vocabulary_of
from resolver.rules.labels.words import has_typo, words_of


def has_rival(alignment: Alignment, record: Authority, facts: Facts) -> bool:
    """Whether what was taken for the record's label is another record's. Its doubts have been looked up."""
    for text, taken_for in alignment.doubts:
        others = facts.found(key_beside(record, text))
        if others and _is_anothers(text, taken_for, others, record, alignment.by_variant):
            return True
    return False


def competitors(
    others: Sequence[Authority], record: Authority, anywhere: bool = False
) -> Iterator[Authority]:
    """The other current records of the record's vocabulary, or of any."""
    for other in others:
        is_another = other.id != record.id and not other.deprecated
        if is_another and (anywhere or vocabulary_of(other) == vocabulary_of(record)):
            yield other


def _is_anothers(
    text: str, taken_for: str, others: Sequence[Authority], record: Authority, by_variant: bool
) -> bool:
    # Where only accents or punctuation differ, it takes the very label to be closer.
    spelling = tidy if fold(text) == fold(taken_for) else fold
    # A word that any vocabulary knows is not a typo.
    anywhere = has_typo(words_of(text), words_of(taken_for))
    for other in competitors(others, record, anywhere):
        labels = [other.label]
        if _variants_compete(other, record) and (by_variant or _is_reworded(text, taken_for)):
            labels += other.variants
        if spelling(text) in map(spelling, labels):
            return True
    return False


def _variants_compete(other: Authority, record: Authority) -> bool:
    """A subject's variant points to that subject alone. Names share theirs freely."""
    is_subject = lc.NAMES not in (other.identifier.family, record.identifier.family)
    return is_subject and vocabulary_of(other) == vocabulary_of(record)


def _is_reworded(text: str, taken_for: str) -> bool:
    """False where it only leaves something out, as `Mercury` does of `Mercury (Planet)`."""
    return not set(fold(text).split()) <= set(fold(taken_for).split())
