"""Compares a heading with a record's labels, and asks the store whether leniency went too far."""

from collections.abc import Iterator, Sequence
from unicodedata import normalize

from resolver.authorities.keys import fold, label_key
from resolver.authorities.record import Authority
from resolver.identifiers import lc
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.alignment import Alignment, align
from resolver.rules.labels.likeness import Reading
from resolver.rules.labels.places import is_known_place
from resolver.rules.labels.romanisation import romanised_like
from resolver.rules.labels.terms import Term, read_term, terms_of, tidy, wordings_of
from resolver.rules.labels.vocabularies import stated_type, vocabulary_of
from resolver.rules.labels.words import has_typo, words_of
from transformers_contract.schemes import LC_NAMES, NLM_MESH

BEST_FIRST = (Relation.SAME, Relation.VARIANT, Relation.BROADER, Relation.NARROWER, Relation.DIFFERENT)
AGREEING = BEST_FIRST[:3]
"""The relations that give no warning."""


def relate(heading: Heading, record: Authority, facts: Facts) -> Lookup[Relation]:
    """One round trip at most, and none for equal labels. A blank label contradicts nothing."""
    if has_same_label(heading, record):
        return Relation.SAME
    wordings = wordings_of(heading)
    if not wordings or not (record.label or record.variants):
        return Relation.SAME
    alignments = list(_alignments(wordings, heading, record))
    doubted = [text for alignment in alignments for text, _ in alignment.doubts]
    is_settled = any(each.relation in AGREEING for each in alignments)
    renamable = wordings[0] if not is_settled and len(terms_of(record.label)) > 1 else ()
    if facts.want(keys=map(label_key, [*doubted, *(term.text for term in renamable)])):
        yield
    for alignment in alignments:
        if alignment.relation in AGREEING and not (yield from _has_rival(alignment, record, facts)):
            return alignment.relation
    if renamable and (relation := (yield from _relate_renamed(renamable, record, facts))):
        return relation
    for alignment in alignments:
        if alignment.relation is Relation.NARROWER and not (yield from _has_rival(alignment, record, facts)):
            return Relation.NARROWER
    return Relation.DIFFERENT


def has_same_label(heading: Heading, record: Authority) -> bool:
    """The quick test that nearly every heading passes. False settles nothing."""
    text = "--".join([part.label for part in heading.parts]) if heading.parts else heading.label
    if not text or not record.label:
        return False
    if text == record.label:
        return True
    text, label = text.replace(" - ", "--").rstrip(".,").lower(), record.label.rstrip(".").lower()
    # MARC is often decomposed, and RDF composed.
    return text == label or normalize("NFC", text) == normalize("NFC", label)


def _alignments(
    wordings: Sequence[Sequence[Term]], heading: Heading, record: Authority
) -> Iterator[Alignment]:
    """Best first, and no further than the first that leaves no doubt."""
    reading = _reading(heading, record)
    places = {fold(part.label) for part in heading.parts if part.type == "Place"}
    for terms in wordings:
        found = [align(terms, terms_of(record.label), reading, places)]
        if found[0] != Alignment(Relation.SAME):
            found += (_as_variant(align(terms, terms_of(each), reading, places)) for each in record.variants)
            if found[0].relation is Relation.SAME and (
                closer := _in_a_variants_words(terms, record, found[1:])
            ):
                yield from closer
        if found[0].relation is Relation.DIFFERENT and not record.label.isascii():
            found += _romanised(terms, record, reading)
        if found[0].relation is Relation.DIFFERENT and _is_gloss(terms[0], heading, record):
            found.append(Alignment(Relation.BROADER, ((terms[0].text, record.label),), by_variant=True))
        for alignment in sorted(found, key=lambda each: BEST_FIRST.index(each.relation)):
            if alignment.relation is not Relation.DIFFERENT:
                yield alignment
            if alignment.relation in AGREEING and not alignment.doubts:
                return


def _in_a_variants_words(
    terms: Sequence[Term], record: Authority, by_variant: Sequence[Alignment]
) -> list[Alignment]:
    """`Tolstoi, Lev` may pass for `Tolstoy, Leo`, but where the record lists it, it is that variant."""
    if not record.variants:
        return []
    words = {word for term in terms for word in term.folded.split() if not word.isdigit()}
    if words.issubset(fold(record.label).split()):
        return []
    return [
        alignment
        for variant, alignment in zip(record.variants, by_variant, strict=True)
        if alignment.relation is Relation.VARIANT and words.issubset(fold(variant).split())
    ]


def _is_gloss(term: Term, heading: Heading, record: Authority) -> bool:
    """A topic in brackets is the term's synonym or its class: `3DP (Three-dimensional printing)`.

    A name in brackets is neither: `Granada (Spain)`.
    """
    _, bracket, inside = term.text.partition(" (")
    return (
        bool(bracket)
        and inside.endswith(")")
        and fold(inside) == fold(record.label)
        and heading.type in (None, "Concept")
        and stated_type(record) in (None, "Concept")
        and record.scheme != LC_NAMES
        and not is_known_place(record.label)
    )


def _as_variant(alignment: Alignment) -> Alignment:
    relation = Relation.VARIANT if alignment.relation is Relation.SAME else alignment.relation
    return Alignment(relation, alignment.doubts, by_variant=True)


def _romanised(terms: Sequence[Term], record: Authority, reading: Reading) -> Iterator[Alignment]:
    texts = [romanised_like(term.text, record.label) for term in terms]
    changes = tuple((term.text, text) for term, text in zip(terms, texts, strict=True) if text != term.text)
    if changes:
        ours = [
            read_term(text, subordinate=term.subordinate) for term, text in zip(terms, texts, strict=True)
        ]
        alignment = align(ours, terms_of(record.label), reading)
        yield _as_variant(alignment._replace(doubts=alignment.doubts + changes))


def _reading(heading: Heading, record: Authority) -> Reading:
    stated = stated_type(record)
    return Reading(
        person=stated == "Person",
        maybe_person=stated in (None, "Concept") and record.kind != "topic" and record.scheme != NLM_MESH,
        agent=heading.type in ("Person", "Agent"),
    )


def _has_rival(alignment: Alignment, record: Authority, facts: Facts) -> Lookup[bool]:
    """Whether what was taken for the record's label is in truth another record's: Hypotension, Mercury."""
    found = yield from facts.find([label_key(text) for text, _ in alignment.doubts])
    for (text, taken_for), others in zip(alignment.doubts, found, strict=True):
        # Where only accents or punctuation differ, it takes the very label to be closer.
        spelling = tidy if fold(text) == fold(taken_for) else fold
        # A word that any vocabulary knows is not a typo.
        anywhere = has_typo(words_of(text), words_of(taken_for))
        for other in _competitors(others, record, anywhere):
            labels = [other.label]
            if _variants_compete(other, record) and (alignment.by_variant or _is_reworded(text, taken_for)):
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


def _relate_renamed(terms: Sequence[Term], record: Authority, facts: Facts) -> Lookup[Relation | None]:
    """`Koran--Readings` for `Qurʼan--Readings`, where only the record of Qurʼan lists the old form."""
    wanted = {term.folded: term for term in terms_of(record.label)}
    found = yield from facts.find([label_key(term.text) for term in terms])
    renamed = []
    for term, others in zip(terms, found, strict=True):
        labels = {fold(other.label) for other in _competitors(others, record)}
        is_old_form = term.folded not in wanted and term.folded not in labels and labels & wanted.keys()
        renamed.append(wanted[min(labels & wanted.keys())] if is_old_form else term)
    if renamed == list(terms):
        return None
    relation, doubts, _ = _as_variant(align(renamed, terms_of(record.label), Reading()))
    return relation if relation in AGREEING and not doubts else None


def _competitors(
    others: Sequence[Authority], record: Authority, anywhere: bool = False
) -> Iterator[Authority]:
    for other in others:
        is_another = other.id != record.id and not other.deprecated
        if is_another and (anywhere or vocabulary_of(other) == vocabulary_of(record)):
            yield other
