"""How a record stands to a heading, in the steps of docs/labels.md."""

from collections.abc import Container, Sequence
from unicodedata import normalize

from resolver.authorities.record import Authority
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.alignment import AGREEING, Alignment
from resolver.rules.labels.comparison import compare
from resolver.rules.labels.renaming import relate_renamed
from resolver.rules.labels.rivals import has_rival
from resolver.rules.labels.terms import Term, terms_of, wordings_of
from resolver.rules.labels.vocabularies import key_beside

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
    if renamable and (agreement := relate_renamed(renamable, record, facts)):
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
        if alignment.relation in wanted and not has_rival(alignment, record, facts):
            return alignment
    return None
