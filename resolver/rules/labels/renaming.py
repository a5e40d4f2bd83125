"""A compound whose part was renamed: `Koran--Readings`, where only the record of Qurʼan lists Koran."""

from collections.abc import Mapping, Sequence

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.facts import Facts
from resolver.rules.labels.alignment import AGREEING, Alignment, align
from resolver.rules.labels.likeness import Reading
from resolver.rules.labels.rivals import competitors
from resolver.rules.labels.terms import Term, terms_of
from resolver.rules.labels.vocabularies import key_beside


def relate_renamed(terms: Sequence[Term], record: Authority, facts: Facts) -> Alignment | None:
    """The agreement, if there is one once old terms are replaced. The terms have been looked up."""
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
