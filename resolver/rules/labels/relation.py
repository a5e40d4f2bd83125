"""How a record stands to a heading, in the steps of docs/labels.md.

Leniency stops at another record: Hypotension is no slip for Hypertension.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from unicodedata import normalize

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.identifiers import lc
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.alignment import AGREEING, Alignment, Reading, align
from resolver.rules.labels.comparison import compare
from resolver.rules.labels.terms import Term, terms_of, tidy, wordings_of
from resolver.rules.labels.vocabularies import key_beside, vocabulary_of
from resolver.rules.labels.words import has_typo, words_of

_SAME, _DIFFERENT = Alignment(Relation.SAME), Alignment(Relation.DIFFERENT)


def relate(heading: Heading, record: Authority, facts: Facts) -> Lookup[Relation]:
    """One round trip at most, and none for equal labels."""
    return (yield from best_alignment(heading, record, facts)).relation


def best_alignment(heading: Heading, record: Authority, facts: Facts) -> Lookup[Alignment]:
    # 1. Equal labels are the same, and a blank label contradicts nothing.
    if has_same_label(heading, record):
        return _SAME
    wordings = wordings_of(heading)
    if not wordings or not (record.label or record.variants):
        return _SAME

    # 2. Compare the heading leniently with the record's label and variants.
    alignments = compare(heading, wordings, record)
    renamable = wordings[0] if _may_have_a_renamed_part(record, alignments) else ()
    yield from _ask_the_store(alignments, renamable, record, facts)

    # 3. Take the best agreement, unless the heading's words are another record's.
    if agreement := _first_unrivalled(AGREEING, alignments, record, facts):
        return agreement

    # 4. A compound agrees if it does so once its old terms are brought up to date.
    if renamable and (agreement := _relate_renamed(renamable, record, facts)):
        return agreement

    # 5. The heading is only part of the record, or else it is something different.
    return _first_unrivalled((Relation.NARROWER,), alignments, record, facts) or _DIFFERENT


def has_same_label(heading: Heading, record: Authority) -> bool:
    """The quick test that nearly every heading passes. False settles nothing."""
    if heading.parts and _is_equal("--".join([part.label for part in heading.parts]), record.label):
        return True
    # A label can leave out some of its concepts: Chronically ill, for Chronically ill--Personal narratives.
    return _is_equal(heading.label, record.label)


def _is_equal(text: str, label: str) -> bool:
    if not text or not label:
        return False
    if text == label:
        return True
    text, label = text.replace(" - ", "--").rstrip(".,").lower(), label.rstrip(".").lower()
    # MARC is often decomposed, and RDF composed.
    return text == label or normalize("NFC", text) == normalize("NFC", label)


def _may_have_a_renamed_part(record: Authority, alignments: Sequence[Alignment]) -> bool:
    return all(each.relation not in AGREEING for each in alignments) and len(terms_of(record.label)) > 1


def _ask_the_store(
    alignments: Sequence[Alignment], terms: Sequence[Term], record: Authority, facts: Facts
) -> Lookup[None]:
    """Fetches at once every record that the later steps may read."""
    doubted = [text for alignment in alignments for text, _ in alignment.doubts]
    if facts.want(keys=[key_beside(record, text) for text in (*doubted, *(term.text for term in terms))]):
        yield


def _first_unrivalled(
    wanted: Container[Relation], alignments: Sequence[Alignment], record: Authority, facts: Facts
) -> Alignment | None:
    for alignment in alignments:
        if alignment.relation in wanted and not _has_rival(alignment, record, facts):
            return alignment
    return None


def _has_rival(alignment: Alignment, record: Authority, facts: Facts) -> bool:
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


def _relate_renamed(terms: Sequence[Term], record: Authority, facts: Facts) -> Alignment | None:
    """`Koran--Readings`, where only the record of Qurʼan lists Koran. The terms have been looked up."""
    theirs = terms_of(record.label)
    by_text = {term.folded: term for term in theirs}
    renamed = [_current_form(term, by_text, record, facts) for term in terms]
    if renamed == list(terms):
        return None
    alignment = align(renamed, theirs, Reading()).as_variant()
    return alignment if alignment.relation in AGREEING and not alignment.doubts else None


def _current_form(term: Term, theirs: Mapping[str, Term], record: Authority, facts: Facts) -> Term:
    """The record's term of which this one is a variant, or else this one."""
    others = competitors(facts.found(key_beside(record, term.text)), record)
    labels = {fold(other.label) for other in others}
    is_current = term.folded in theirs or term.folded in labels
    successors = labels & theirs.keys()
    return theirs[min(successors)] if successors and not is_current else term
