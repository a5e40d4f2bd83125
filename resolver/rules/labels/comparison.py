"""Every way in which a heading may be read as a record, from their labels alone."""

from collections.abc import Collection, Iterator, Sequence

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.alignment import AGREEING, BEST_FIRST, Alignment, align
from resolver.rules.labels.likeness import Reading
from resolver.rules.labels.places import is_known_place
from resolver.rules.labels.romanisation import romanised_like
from resolver.rules.labels.terms import Term, read_term, terms_of
from resolver.rules.labels.vocabularies import stated_type
from transformers_contract.schemes import LC_NAMES, NLM_MESH

_BEYOND_DOUBT = Alignment(Relation.SAME)


def compare(heading: Heading, wordings: Sequence[Sequence[Term]], record: Authority) -> list[Alignment]:
    """Best first, and no further than the first agreement that leaves no doubt."""
    reading = _reading(heading, record)
    places = {fold(part.label) for part in heading.parts if part.type == "Place"}
    alignments = []
    for terms in wordings:
        for alignment in _compare_wording(terms, heading, record, reading, places):
            if alignment.relation is not Relation.DIFFERENT:
                alignments.append(alignment)
            if alignment.relation in AGREEING and not alignment.doubts:
                return alignments
    return alignments


def _compare_wording(
    terms: Sequence[Term], heading: Heading, record: Authority, reading: Reading, places: Collection[str]
) -> list[Alignment]:
    by_label = align(terms, terms_of(record.label), reading, places)
    if by_label == _BEYOND_DOUBT:
        return [by_label]
    by_variant = [align(terms, terms_of(each), reading, places).as_variant() for each in record.variants]
    found = [by_label, *by_variant]
    if by_label.relation is Relation.DIFFERENT:
        found += _by_another_romanisation(terms, record, reading)
        found += _by_a_topic_in_brackets(terms[0], heading, record)
    found.sort(key=lambda each: BEST_FIRST.index(each.relation))
    if by_label.relation is Relation.SAME and by_variant:
        return [*_in_a_variants_words(terms, record, by_variant), *found]
    return found


def _reading(heading: Heading, record: Authority) -> Reading:
    stated = stated_type(record)
    return Reading(
        person=stated == "Person",
        maybe_person=stated in (None, "Concept") and record.kind != "topic" and record.scheme != NLM_MESH,
        agent=heading.type in ("Person", "Agent"),
    )


def _in_a_variants_words(
    terms: Sequence[Term], record: Authority, by_variant: Sequence[Alignment]
) -> list[Alignment]:
    """`Tolstoi, Lev` may pass for `Tolstoy, Leo`, but where the record lists it, it is that variant."""
    words = {word for term in terms for word in term.folded.split() if not word.isdigit()}
    if words.issubset(fold(record.label).split()):
        return []
    return [
        alignment
        for variant, alignment in zip(record.variants, by_variant, strict=True)
        if alignment.relation is Relation.VARIANT and words.issubset(fold(variant).split())
    ]


def _by_another_romanisation(
    terms: Sequence[Term], record: Authority, reading: Reading
) -> Iterator[Alignment]:
    """`Koran` for `Qurʼan`."""
    if record.label.isascii():
        return
    respelled = [(term, romanised_like(term.text, record.label)) for term in terms]
    if changes := tuple((term.text, text) for term, text in respelled if text != term.text):
        ours = [read_term(text, subordinate=term.subordinate) for term, text in respelled]
        alignment = align(ours, terms_of(record.label), reading)
        yield alignment._replace(doubts=alignment.doubts + changes).as_variant()


def _by_a_topic_in_brackets(term: Term, heading: Heading, record: Authority) -> Iterator[Alignment]:
    """A topic in brackets is the term's synonym or its class: `3DP (Three-dimensional printing)`.

    A name in brackets is neither: `Granada (Spain)`.
    """
    _, bracket, inside = term.text.partition(" (")
    if (
        bracket
        and inside.endswith(")")
        and fold(inside) == fold(record.label)
        and heading.type in (None, "Concept")
        and stated_type(record) in (None, "Concept")
        and record.scheme != LC_NAMES
        and not is_known_place(record.label)
    ):
        yield Alignment(Relation.BROADER, ((term.text, record.label),), by_variant=True)
