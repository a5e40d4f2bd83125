"""Whether a heading is worded as a record's label or variant is.

A label is one string, so its NACO form has lost two things that tell headings apart: the side of the hyphen
that a year is on, and the breaks between subfields.
"""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import Final

from resolver.authorities.naco import naco
from resolver.authorities.record import Authority, MarcHeading
from resolver.rules.heading import Heading
from resolver.rules.labels.dates import open_dates

_OTHER_SIDE: Final = "The heading has the record's year, but not on the same side of a hyphen."
_OTHER_BREAKS: Final = "The heading has the record's words, but divides them into other subfields."

_SUBFIELD_MAY_END: Final = re.compile(r"(?<=[.,;:!?()=/])|(?<=\d-)|(?=\d)")
_LEVEL_ENDS: Final = re.compile(r"(?<=[^\W\d]{5}\. )")
"""A full stop after a shorter word may end an abbreviation."""


def is_worded_as(heading: Heading, text: str, record: Authority, wording: str) -> bool:
    """`text` is the heading's opening, and `wording` is the record's label or variant."""
    return naco(text) == naco(wording) and not difference(heading, text, record, wording)


def difference(heading: Heading, text: str, record: Authority, wording: str) -> str | None:
    """For two wordings with the same words: what still tells them apart, in a cataloguer's words."""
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
