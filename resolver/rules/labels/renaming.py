"""A compound whose part was renamed: `Koran--Readings`, where only the record of Qurʼan lists Koran."""

from collections.abc import Mapping, Sequence

from resolver.authorities.keys import fold, label_key
from resolver.authorities.record import Authority
from resolver.rules.facts import Facts
from resolver.rules.heading import Relation
from resolver.rules.labels.alignment import AGREEING, align
from resolver.rules.labels.likeness import Reading
from resolver.rules.labels.rivals import competitors
from resolver.rules.labels.terms import Term, terms_of


def relate_renamed(terms: Sequence[Term], record: Authority, facts: Facts) -> Relation | None:
    """The agreement, if there is one once old terms are replaced. The terms have been looked up."""
    theirs = terms_of(record.label)
    by_text = {term.folded: term for term in theirs}
    renamed = [_current_form(term, by_text, record, facts) for term in terms]
    if renamed == list(terms):
        return None
    relation, doubts, _ = align(renamed, theirs, Reading()).as_variant()
    return relation if relation in AGREEING and not doubts else None


def _current_form(term: Term, theirs: Mapping[str, Term], record: Authority, facts: Facts) -> Term:
    """The record's term of which this one is a variant, or else this one."""
    labels = {fold(other.label) for other in competitors(facts.found(label_key(term.text)), record)}
    is_current = term.folded in theirs or term.folded in labels
    successors = labels & theirs.keys()
    return theirs[min(successors)] if successors and not is_current else term
