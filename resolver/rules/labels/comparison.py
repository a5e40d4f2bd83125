"""Every way in which a heading may be read as a record, from their labels alone."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.alignment import AGREEING, BEST_FIRST, Alignment, Reading, align
from resolver.rules.labels.names import names_the_unit
from resolver.rules.labels.terms import Term, joined, read_term, terms_of
from resolver.rules.labels.vocabularies import BODIES, stated_type
from resolver.rules.labels.words import romanised_like, with_lost_letters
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
        found += _by_respelling(with_lost_letters, terms, record, reading)
        found += (each.as_variant() for each in _by_respelling(romanised_like, terms, record, reading))
        found += _by_the_unit_alone(terms, record, reading)
    if by_label.relation is not Relation.SAME and _may_be_a_title(heading, record):
        found += _as_a_title(terms, record, reading)
    found.sort(key=lambda each: BEST_FIRST.index(each.relation))
    if by_label.relation is Relation.SAME and by_variant:
        return [*_in_a_variants_words(terms, record, by_variant), *found]
    if by_label.relation is found[0].relation is Relation.BROADER and _is_respelled(by_label):
        # `Tumours--Spain` may pass for Tumors, but where the record lists Tumours, it is that variant.
        return [
            *(each for each in by_variant if each.relation is Relation.BROADER and not each.doubts),
            *found,
        ]
    return found


def _reading(heading: Heading, record: Authority) -> Reading:
    stated = stated_type(record)
    is_untyped_name = stated is None and record.scheme == LC_NAMES
    return Reading(
        person=stated == "Person",
        maybe_person=stated in (None, "Concept") and record.kind != "topic" and record.scheme != NLM_MESH,
        agent=heading.type in ("Person", "Agent"),
        body=heading.type not in ("Person", "Place")
        if stated in BODIES
        else is_untyped_name and heading.type in BODIES,
        place="Place" in (stated, heading.type) or is_untyped_name,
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


def _is_respelled(alignment: Alignment) -> bool:
    """Whether leniency passed other words, and not only fewer or the same in another order."""
    return any(
        not word.isdigit() and word not in fold(taken_for).split()
        for text, taken_for in alignment.doubts
        for word in fold(text).split()
    )


def _by_respelling(
    respell: Callable[[str, str], str], terms: Sequence[Term], record: Authority, reading: Reading
) -> Iterator[Alignment]:
    """With some words as the record spells them: `Koran` as `Qurʼan`, or `Kbenhavn` as `København`."""
    if record.label.isascii():
        return
    respelled = [(term, respell(term.text, record.label)) for term in terms]
    if changes := tuple((term.text, text) for term, text in respelled if text != term.text):
        ours = [read_term(text, subordinate=term.subordinate) for term, text in respelled]
        alignment = align(ours, terms_of(record.label), reading)
        yield alignment._replace(doubts=alignment.doubts + changes)


def _may_be_a_title(heading: Heading, record: Authority) -> bool:
    if record.kind in ("title", "name-title"):
        return True
    stated = stated_type(record)
    return record.scheme == LC_NAMES and (stated or heading.type or "Concept") == "Concept"


def _as_a_title(terms: Sequence[Term], record: Authority, reading: Reading) -> Iterator[Alignment]:
    """`La Chanson [microform]` is Chanson, and `Bible. O.T. Psalms` is now Bible. Psalms."""
    written, bare = joined(terms), _without_additions(terms)
    for label in dict.fromkeys((bare, _under_rda(bare))):
        if label != written and (ours := terms_of(label)):
            alignment = align(ours, terms_of(record.label), reading)
            if alignment.relation is Relation.SAME:
                alignment = alignment._replace(doubts=(*alignment.doubts, (written, record.label)))
                yield alignment if label == bare else alignment.as_variant()


def _by_the_unit_alone(terms: Sequence[Term], record: Authority, reading: Reading) -> Iterator[Alignment]:
    """A subordinate body, named without its parent."""
    levels = terms_of(record.label)
    is_subordinate = len(levels) > 1 and all(each.subordinate for each in levels[1:])
    if reading.body and stated_type(record) and is_subordinate and names_the_unit(terms[0], levels[-1]):
        relation = Relation.SAME if len(terms) == 1 else Relation.BROADER
        yield Alignment(relation, ((terms[0].text, record.label),))


_ARTICLE = re.compile(r"^(?:(?:An?|L[aeo]|Les|El|L[ao]s|Il|Der|Die|Das|Eine?|Une?|Het|Den|Det)\s|L['’]|al-)")
_MEDIUM = re.compile(
    r"\s?\[(?:(?:sound |video)recording|electronic resource|microform|computer file|motion picture)\]",
    re.IGNORECASE,
)
_VOLUME = re.compile(r"\s;\s[^()]*\d[^()]*$")
# A language or a selection may follow a Testament too, and then it stays.
_NO_BOOK = r"Selections|Polyglot|Greek|Latin|French|Dutch|Welsh|Hebrew|Syriac|\w+(?:ish|an|ese|ic)|\d+"
_TESTAMENT_OF_A_BOOK = re.compile(rf"(?<=^Bible\. )(?:Old|New) Testament\. (?!(?:{_NO_BOOK})\b)")
_SELECTIONS = re.compile(r"(?<!Works)\. Selections\b")


def _without_additions(terms: Sequence[Term]) -> str:
    """With no opening article, `[microform]` or volume number, which are no part of an authority's title."""
    texts = (_MEDIUM.sub("", _ARTICLE.sub("", term.text)) for term in terms)
    bare = [read_term(text, subordinate=term.subordinate) for text, term in zip(texts, terms, strict=True)]
    return _VOLUME.sub("", joined(bare))


def _under_rda(label: str) -> str:
    """A book of the Bible is no longer entered under its Testament, and Selections now follows Works."""
    return _SELECTIONS.sub(". Works. Selections", _TESTAMENT_OF_A_BOOK.sub("", label))
