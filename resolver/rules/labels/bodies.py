"""When two forms of a corporate body's name can be one body's."""

from collections.abc import Sequence

from resolver.rules.labels.places import is_known_place
from resolver.rules.labels.terms import Term
from resolver.rules.labels.words import Words

_LEGAL_FORMS = frozenset({"company", "corporation", "incorporated", "limited", "llc", "plc", "gmbh"})
_PREPOSITIONS = frozenset({"of", "on", "for", "in", "at"})
# Any body may have such a unit, so its name does not stand alone.
_UNITS = """
    board branch bureau center centre college commission committee council department directorate division
    faculty institute laboratory ministry office school section service subcommittee
"""
_WORDS_TO_REORDER = 4
"""In a shorter name the order tells bodies apart: Miami University and University of Miami."""
_WORDS_TO_STAND_ALONE = 3


def same_body(ours: Term, theirs: Term) -> bool:
    """The caller compares their qualifiers."""
    return _lacks_only_the_legal_form(ours, theirs) or _is_reordered(ours.words, theirs.words)


def names_the_unit(ours: Term, levels: Sequence[Term]) -> bool:
    """`Grand Lodge of Michigan` for `Freemasons. Grand Lodge of Michigan`. Words of a parent may open it."""
    *parents, unit = levels
    if len(_significant(unit.words)) < _WORDS_TO_STAND_ALONE or unit.words[0] in _UNITS.split():
        return False
    opening, rest = ours.words[: -len(unit.words)], ours.words[-len(unit.words) :]
    return (rest, ours.qualifiers, ours.dates) == (unit.words, unit.qualifiers, unit.dates) and (
        not opening or any(parent.words[-len(opening) :] == opening for parent in parents)
    )


def _lacks_only_the_legal_form(ours: Term, theirs: Term) -> bool:
    """`Kansas City Southern Railway` for the Company. One that became a Corporation has a new record."""
    brief, full = sorted((ours, theirs), key=lambda term: len(term.words))
    added = full.words[len(brief.words) :]
    return (
        bool(added)
        and full.words[: len(brief.words)] == brief.words
        and _LEGAL_FORMS.issuperset(added)
        and not (theirs.subordinate or is_known_place(brief.name))
    )


def _is_reordered(ours: Words, theirs: Words) -> bool:
    """`Anti-saloon League of Ohio` for `Ohio Anti-Saloon League`, and `Archive on` for `Archive of`."""
    ours, theirs = _significant(ours), _significant(theirs)
    if len(ours) < _WORDS_TO_REORDER or any(map(str.isdigit, ours)):
        return False
    # One word may move. More is likely to make another name.
    return any(_without(ours, word) == _without(theirs, word) for word in ours) and sorted(ours) == sorted(
        theirs
    )


def _significant(words: Words) -> Words:
    return tuple(word for word in words if word not in _PREPOSITIONS)


def _without(words: Words, unwanted: str) -> Words:
    return tuple(word for word in words if word != unwanted)
