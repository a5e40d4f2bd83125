"""Finds the one record whose label, or else whose variant, is worded as a heading is."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Final

from msgspec import Struct

from resolver.authorities.keys import MOST_PER_KEY, label_key, naco_key, unqualified_key
from resolver.authorities.naco import naco, naco_words
from resolver.authorities.record import Authority, MarcHeading
from resolver.rules.existence import is_only_its_base, look_up, successor, was_shared
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading
from resolver.rules.kinds import PLACE, Fit, fit, kinds_of, kinds_wanted, may_be_anything
from resolver.rules.labels.dates import open_dates
from resolver.rules.linking.doubts import doubt_about
from resolver.rules.linking.vocabularies import Families
from resolver.rules.policy import Policy

SEVERAL = "Several records have this heading."
_WAS_SHARED = "The heading is that of a cancelled record, which stood for several people."
_UNCLEAR_KIND = {
    Fit.UNTYPED: "The record does not say what kind of thing it is, and something else could be meant.",
    Fit.DOUBTFUL: "The heading does not say what kind of thing it is, and something else could be meant.",
}


class Match(Struct, frozen=True, gc=False):
    """What a heading's wording leads to. It is true if there is a record, or a candidate for one."""

    record: Authority | None = None
    """The one record that it is safe to link."""
    by_variant: bool = False
    """The heading, or its main heading, has a variant or former wording."""
    candidates: tuple[Authority, ...] = ()
    """Where no link is safe, the records for a cataloguer to choose from."""
    doubt: str = ""
    """Why none is safe."""
    other_kinds: tuple[Authority, ...] = ()
    """The records with this label that are of another kind."""

    def __bool__(self) -> bool:
        return bool(self.record or self.candidates)

    @property
    def is_held(self) -> bool:
        """Whether the vocabulary surely has the heading, in one record or in several."""
        return self.record is not None or self.doubt == SEVERAL


NO_MATCH = Match()


class _Wording(Struct, frozen=True, gc=False):
    record: Authority
    text: str
    """The record's label or variant that has the heading's words."""
    difference: str | None
    """Why that may still be another heading."""


_Fits = list[tuple[_Wording, Fit]]


def keys_for(text: str, families: Families, facts: Facts) -> list[str]:
    return [naco_key(family, text) for family in families if family in facts.holdings.families]


def subdivisions_called(text: str, families: Families, facts: Facts) -> Lookup[list[Authority]]:
    """The current subdivision records with this label."""
    found = yield from facts.find(keys_for(text, families, facts))
    return [
        each
        for records in found
        for each in records
        if each.usage == "subdivision" and not each.deprecated and naco(each.label) == naco(text)
        if open_dates(each.label) == open_dates(text)
    ]


def match_text(
    heading: Heading, text: str, families: Families, policy: Policy, facts: Facts
) -> Lookup[Match]:
    """`text` is all or part of the heading, with `--` before each subdivision."""
    found = yield from facts.find(keys_for(text, families, facts))
    return (yield from match_among(found, heading, text, policy, facts)) if any(found) else NO_MATCH


def match_among(
    found: Sequence[Sequence[Authority]], heading: Heading, text: str, policy: Policy, facts: Facts
) -> Lookup[Match]:
    """`found` has the records under each of the text's keys."""
    if not naco_words(text):
        return NO_MATCH
    records = [each for some in found for each in some if each.usage != "subdivision"]
    wordings = yield from _current(_wordings(heading, text, records), facts)
    fits = [(each, fit(heading, text, each.record)) for each in wordings]
    other_kinds = tuple(each.record for each, how in fits if how is Fit.NO and each.text == each.record.label)

    # A label outranks a variant, and then a record of the right kind outranks one that may be.
    labelled: _Fits = [
        (each, how) for each, how in fits if each.text == each.record.label and how is not Fit.NO
    ]
    possible = _with(Fit.YES, labelled) or _with(Fit.UNTYPED, labelled) or _with(Fit.YES, fits)
    possible = possible or labelled or _with(Fit.UNTYPED, fits)
    possible = [(each, how) for each, how in possible if not each.difference] or possible
    if not possible:
        return Match(other_kinds=other_kinds)

    best, how = possible[0]
    record, wording = best.record, best.text
    by_variant = wording != record.label
    is_cut_short = any(len(some) >= MOST_PER_KEY for some in found)
    doubt: str | None
    if len(possible) > 1 or is_cut_short:
        doubt = SEVERAL
    elif how is not Fit.YES and not (yield from _is_a_place_elsewhere(heading, record, how, facts)):
        doubt = _UNCLEAR_KIND[how]
    elif best.difference:
        doubt = best.difference
    elif wording != text and naco(wording) != naco(text):
        doubt = "The heading has the record's words, but not its comma."
    elif by_variant and (other_kinds or labelled):
        doubt = "The heading is this record's variant, but another record's label."
    elif by_variant and may_be_anything(heading) and (places := (yield from _places_called(text, facts))):
        return Match(
            None, True, (record, *places), "The heading is this record's variant, but also a place's name."
        )
    else:
        doubt = doubt_about(heading, text, record, wording, bare_names=policy.link_bare_names)
    if doubt:
        return Match(None, by_variant, tuple(each.record for each, _ in possible), doubt)
    return Match(record, by_variant)


def _with(wanted: Fit, fits: _Fits) -> _Fits:
    return [(each, how) for each, how in fits if how is wanted]


def _wordings(heading: Heading, text: str, records: Sequence[Authority]) -> list[_Wording]:
    """A key is cut short and has no comma, so each record is checked. Its label is tried first."""
    words = naco_words(text)
    wordings = []
    for record in records:
        alike = [
            _Wording(record, each, difference(heading, text, record, each))
            for each in (record.label, *record.variants)
            if naco_words(each) == words
        ]
        if len(alike) > 1:
            alike.sort(key=lambda each: (bool(each.difference), naco(each.text) != naco(text)))
        wordings += alike[:1]
    return wordings


def _current(wordings: list[_Wording], facts: Facts) -> Lookup[list[_Wording]]:
    """To each successor of a deprecated record, that record's wording is a variant."""
    current = {each.record.key: each for each in wordings if not each.record.deprecated}
    for each in wordings:
        if each.record.deprecated:
            for heir in (yield from _heirs(each.record, facts)):
                differs = _WAS_SHARED if was_shared(each.record, heir) else each.difference
                current.setdefault(heir.key, _Wording(heir, each.text, differs))
    return list(current.values())


def _heirs(record: Authority, facts: Facts) -> Lookup[list[Authority]]:
    named = filter(None, map(record.related, dict.fromkeys(record.replaced_by)))
    heirs = []
    for answer in (yield from together([look_up(identifier, facts) for identifier in named])):
        heir = answer.record
        if is_only_its_base(record, heir):
            continue
        if heir and heir.deprecated:
            latest = yield from successor(heir, facts)
            heir = latest.record if latest else None
        # One that is not loaded still counts, so that the rest of a split is not taken for a sole successor.
        heirs.append(heir or Authority(answer.identifier.scheme, answer.identifier.value, ""))
    return heirs if any(heir.label for heir in heirs) else []


def _places_called(text: str, facts: Facts) -> Lookup[list[Authority]]:
    """Bath is an entry term of MeSH's Baths, and the name in Bath (England)."""
    [found] = yield from facts.find([unqualified_key(text)])
    return [each for each in found if not each.deprecated and kinds_of(each) == {PLACE}]


def _is_a_place_elsewhere(heading: Heading, record: Authority, how: Fit, facts: Facts) -> Lookup[bool]:
    """LCSH's Europe may have no type, but MeSH's is a place, and no vocabulary's is anything else."""
    if how is not Fit.UNTYPED or PLACE not in kinds_wanted(heading):
        return False
    [found] = yield from facts.find([label_key(record.label)])
    kinds = [own for each in found if each.label == record.label and (own := kinds_of(each))]
    return bool(kinds) and all(own == {PLACE} for own in kinds)


_OTHER_SIDE: Final = "The heading has the record's year, but not on the same side of a hyphen."
_OTHER_BREAKS: Final = "The heading has the record's words, but divides them into other subfields."

_SUBFIELD_MAY_END: Final = re.compile(r"(?<=[.,;:!?()=/])|(?<=\d-)|(?=\d)")
_LEVEL_ENDS: Final = re.compile(r"(?<=[^\W\d]{5}\. )")
"""A full stop after a shorter word may end an abbreviation."""


def is_worded_as(heading: Heading, text: str, record: Authority, wording: str) -> bool:
    """`text` is the heading's opening, and `wording` is the record's label or variant."""
    return naco(text) == naco(wording) and not difference(heading, text, record, wording)


def difference(heading: Heading, text: str, record: Authority, wording: str) -> str | None:
    """For two wordings with the same words: what still tells them apart, in a cataloguer's words.

    A label is one string, so its NACO form has lost two things that tell headings apart: the side of the
    hyphen that a year is on, and the breaks between subfields.
    """
    if text != wording and open_dates(text) != open_dates(wording):
        return _OTHER_SIDE
    if heading.main is None or (text == wording and not record.marc):
        return None
    text, main = text.partition("--")[0], wording.partition("--")[0]
    ours = _subfield_breaks(heading.main)
    is_coded = record.marc and wording == record.label
    theirs = _subfield_breaks(record.marc) if record.marc and is_coded else _ends(_LEVEL_ENDS.split(main))
    # Where one has a new subfield, the other must at least have the punctuation that goes with it.
    for breaks, others, other_text in ((ours, theirs, main), (theirs, ours, text)):
        unmatched = {each for each in breaks - others if 0 < each < _letters(text)}
        if unmatched and unmatched - _ends(_SUBFIELD_MAY_END.split(other_text)):
            return _OTHER_BREAKS
    return None


def _subfield_breaks(heading: MarcHeading) -> set[int]:
    """A person's numeration, as in `$aHenry$bVIII`, is set off by nothing, and tells nobody apart."""
    texts: list[str] = []
    for code, text in heading.subfields:
        if texts and code == "b" and heading.tag.endswith("00"):
            texts[-1] += text
        else:
            texts.append(text)
    return _ends(texts)


def _ends(pieces: Iterable[str]) -> set[int]:
    """How many letters come before the end of each piece."""
    return set(accumulate(map(_letters, pieces)))


def _letters(text: str) -> int:
    return sum(map(str.isalnum, naco(text)))
