"""When two forms of a name can be one person's, or one corporate body's."""

import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

from rapidfuzz.distance import Indel

from resolver.authorities.keys import fold
from resolver.rules.labels.places import is_known_place
from resolver.rules.labels.terms import Term
from resolver.rules.labels.words import Words, is_typo, respelled

# Catalogues give or omit these freely: honorifics, and the particles of European and Arabic names.
_HONORIFICS = "sir dame lord lady dr prof professor rev saint st baron graf freiherr comte count hon md"
_PARTICLES = "al el ibn bin de del della di du la le van von der"
_OPTIONAL = frozenset(_HONORIFICS.split() + _PARTICLES.split())
# The article as it is spoken (an-Nābulusī for al-Nābulusī), and b. for ibn.
_ARABIC_JOINTS = re.compile(r"\b(?:a(?:[dnrstzḍṣṭẓ]|[sdt]h)[- ]|b\.\s)")
_UMLAUT = re.compile(r"(?<=[aou])e")
_ANOTHER_ROMANISATION = 0.6
"""The least similarity that passes, such as that of Shekspir to Shakespeare."""
_CONTRACTIONS = {
    "benj": "benjamin",
    "chas": "charles",
    "geo": "george",
    "jas": "james",
    "robt": "robert",
    "saml": "samuel",
    "thos": "thomas",
    "wm": "william",
}
_SPIRIT = ("spirit",)
"""What a medium reports has its own record, with the name and dates of the dead."""
_GENERATIONS = frozenset({"jr", "sr", "ii", "iii", "iv"})


class _Name(NamedTuple):
    surname: Words
    forenames: Words
    epithet: frozenset[str]
    """What follows the forenames, such as `Jr.` or `Earl of`, and a qualifier that is not a fuller form."""


class _Evidence(IntEnum):
    """What the dates say. The more they agree, the more the names may differ."""

    NONE = 0
    ONE_YEAR = 1
    BOTH_YEARS = 2


def same_person(ours: Term, theirs: Term, *, surname_suffices: bool) -> bool:
    """The caller has seen that their dates do not conflict."""
    if (_SPIRIT in ours.qualifiers) != (_SPIRIT in theirs.qualifiers):
        return False
    evidence = _Evidence(ours.dates.years_shared(theirs.dates) if ours.dates and theirs.dates else 0)
    if evidence is _Evidence.BOTH_YEARS and _script(ours) != _script(theirs):
        # Толстой, Лев, 1828-1910: with no variant in that script, the dates are all that can be compared.
        return True
    one, other = _read(ours), _read(theirs)
    if _writes_out(one, theirs, other) or _writes_out(other, ours, one):
        return True
    one, other = _inverted_like(one, other), _inverted_like(other, one)
    if not _epithets_agree(one.epithet, other.epithet, evidence):
        return False
    if _is_contained(one, other, evidence):
        return True
    if not one.surname or not _same_word("".join(one.surname), "".join(other.surname), evidence):
        # A compound surname entered under its other part. `James, Henry` is not `Henry, James`.
        words, other_words = (sorted(name.surname + name.forenames) for name in (one, other))
        return len(words) > 2 and words == other_words
    if not one.forenames or not other.forenames:
        return bool(one.forenames == other.forenames or evidence or (surname_suffices and not one.forenames))
    return _same_forenames(one.forenames, other.forenames, evidence)


def _epithets_agree(ours: frozenset[str], theirs: frozenset[str], evidence: _Evidence) -> bool:
    """One year in common does not make the architect the poet, nor Jr. Sr."""
    if evidence is _Evidence.BOTH_YEARS or ours <= theirs or theirs <= ours:
        return True
    return evidence is _Evidence.ONE_YEAR and not ours.isdisjoint(theirs)


def _writes_out(name: _Name, qualified: Term, other: _Name) -> bool:
    """`Allen, Edward Payson` for `Allen, Mr. (Edward Payson)`, whatever stands for the forenames there."""
    for qualifier in qualified.qualifiers:
        fuller = tuple(word for word in qualifier if word not in _OPTIONAL)
        if name.surname == other.surname:
            is_fuller = "".join(name.forenames) in ("".join(fuller), "".join(qualifier))
        else:
            is_fuller = not other.forenames and name.forenames + name.surname == fuller  # H. D.
        if name.forenames and is_fuller:
            return _epithets_agree(name.epithet, other.epithet - set(fuller), _Evidence.NONE)
    return False


def _is_contained(one: _Name, other: _Name, evidence: _Evidence) -> bool:
    """`Cardenal, Ernesto` in `Cardenal Martínez, Ernesto`, where the dates confirm it."""
    fewer, more = sorted((set(name.surname + name.forenames) for name in (one, other)), key=len)
    in_full = sum(len(word) > 1 for word in fewer)
    return fewer < more and evidence > 0 and in_full + evidence > 2


def _read(term: Term) -> _Name:
    surname, forenames, *rest = map(_words, f"{term.name},".split(","))
    epithet = {word for piece in rest for word in piece} | _GENERATIONS.intersection(forenames)
    forenames = tuple(word for word in forenames if word not in _GENERATIONS)
    for qualifier in term.qualifiers:
        fuller = tuple(word for word in qualifier if word not in _OPTIONAL)
        if forenames and fuller and _same_forenames(forenames, fuller, _Evidence.NONE):
            forenames = max(fuller, forenames, key=len)
        else:
            epithet.update(fuller)
    return _Name(surname, forenames, frozenset(epithet))


def _words(text: str) -> Words:
    words = fold(_ARABIC_JOINTS.sub("", text)).split()
    return tuple(_CONTRACTIONS.get(word, word) for word in words if word not in _OPTIONAL)


def _inverted_like(name: _Name, model: _Name) -> _Name:
    """`Charles Darwin` as `Darwin, Charles`."""
    length = len(model.surname)
    if name.forenames or not model.forenames or not 0 < length < len(name.surname):
        return name
    if name.surname[:length] == model.surname:
        return name._replace(surname=model.surname, forenames=name.surname[length:])
    return name._replace(surname=name.surname[-length:], forenames=name.surname[:-length])


def _same_forenames(ours: Words, theirs: Words, evidence: _Evidence) -> bool:
    """An initial stands for a name, and later names can be left out. With dates to confirm it, any can."""
    fewer, more = sorted((ours, theirs), key=len)
    if evidence:
        remaining = iter(more)
        return all(any(_same_forename(name, other, evidence) for other in remaining) for name in fewer)
    if "".join(ours) == "".join(theirs):
        return True
    return all(_same_forename(name, other, evidence) for name, other in zip(fewer, more, strict=False))


def _same_forename(name: str, other: str, evidence: _Evidence) -> bool:
    short, full = sorted((name, other), key=len)
    is_initial = len(short) == 1 and unicodedata.category(short) == "Ll"
    if (is_initial or evidence) and full.startswith(short):
        return True
    return _same_word(name, other, evidence) or _is_slip_in_forename(short, full)


def _is_slip_in_forename(short: str, full: str) -> bool:
    """Florance for Florence. An ending makes another name: Francis and Frances, Gabriel and Gabriela."""
    ending = 2 if len(short) == len(full) else 1
    return len(full) >= 7 and short[-ending:] == full[-ending:] and is_typo(short, full)


def _same_word(word: str, other: str, evidence: _Evidence) -> bool:
    if respelled(word) == respelled(other) or _UMLAUT.sub("", word) == _UMLAUT.sub("", other):
        return True
    if evidence is _Evidence.BOTH_YEARS:
        return Indel.normalized_similarity(word, other) >= _ANOTHER_ROMANISATION
    # Johnson and Johnston, or Francis and Frances, are different people.
    is_safe = bool(evidence) or sorted(word) == sorted(other) or min(len(word), len(other)) >= 9
    return is_safe and is_typo(word, other)


def _script(term: Term) -> str:
    return unicodedata.name(term.folded[0], "").partition(" ")[0]


_LEGAL_FORMS = frozenset({"company", "corporation", "incorporated", "limited", "llc", "plc", "gmbh"})
_PREPOSITIONS = frozenset({"of", "on", "for", "in", "at"})
# Any body may have such a unit, so its name does not stand alone.
_UNITS = """
    board branch bureau center centre college commission committee council department directorate division
    faculty institute laboratory ministry office school section service subcommittee
"""
_WORDS_TO_IGNORE_PREPOSITIONS = 4
_WORDS_TO_STAND_ALONE = 3


def same_body(ours: Term, theirs: Term) -> bool:
    """The caller compares their qualifiers."""
    return _lacks_only_the_legal_form(ours, theirs) or _differs_in_prepositions(ours.words, theirs.words)


def names_the_unit(ours: Term, unit: Term) -> bool:
    """`Grand Lodge of Michigan` for `Freemasons. Grand Lodge of Michigan`."""
    if len(_significant(unit.words)) < _WORDS_TO_STAND_ALONE or unit.words[0] in _UNITS.split():
        return False
    return (ours.words, ours.qualifiers, ours.dates) == (unit.words, unit.qualifiers, unit.dates)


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


def _differs_in_prepositions(ours: Words, theirs: Words) -> bool:
    """`Archive on` for `Archive of`. LC counts that a minor change of name, which gets no new record."""
    ours, theirs = _significant(ours), _significant(theirs)
    return len(ours) >= _WORDS_TO_IGNORE_PREPOSITIONS and not any(map(str.isdigit, ours)) and ours == theirs


def _significant(words: Words) -> Words:
    return tuple(word for word in words if word not in _PREPOSITIONS)
