"""What LC says only in prose: MARC's 682 and 667, which are RDF's `deletionNote` and `editorialNote`."""

import re
from collections.abc import Iterable
from typing import Final

from resolver.identifiers import parse

_REPLACED: Final = re.compile(r"\b(?:covered|replaced|superseded) by\b|\bin favou?r of\b|\bduplicate", re.I)
_CITED: Final = re.compile(r"(?:\(|\(DLC\))\s*([a-z]{1,2}\s*[0-9][0-9-]{3,10})(?![0-9])")
_HEADING: Final = re.compile(r"\{[^}]*\}")
# "… by Mexican Americans--Education (sh 85084501) and headings of the type [topic]--Study and teaching".
_MORE: Final = re.compile(r"\bheadings\b|\bfree-floating\b|\bsubdivided\b|[0-9]\)?,? (?:and|or)\b")
# Hospitals--Drama is "covered by the base heading", and is still a valid heading without its record.
_BASE_HEADING: Final = re.compile(
    r"\b(?:base|main)\s+(?:subject\s+)?heading|\brecord\s+is\s+not\s+made", re.I
)
_WAS_UNDIFFERENTIATED: Final = re.compile(
    r"\b(?:former|previous|original|once|was|removed|split|separated|extracted)\w*\b.*\bundiff(.*)",
    re.I | re.S,
)
_NAME_NUMBER: Final = re.compile(r"\bn[a-z]?\s*[0-9][0-9-]{3,10}", re.I)
_NOT_A_SUBJECT: Final = re.compile(r"\bnot\s+valid\s+for\s+use\s+as\s+(?:an?\s+)?(?:LCSH\s+)?subject", re.I)


def cited_successors(note: str) -> list[str]:
    """Those in "… is covered by the subject heading TJ Ruin (N.M.) (sh 90004993)"."""
    replaced = _REPLACED.search(note)
    found = map(parse, _CITED.findall(note, replaced.end())) if replaced else ()
    return [each.value for each in found if each]


def names_more(note: str) -> bool:
    """Whether the note offers more than one simple replacement, so that none is the sole successor."""
    return bool(_MORE.search(_HEADING.sub("", note)))


def names_a_base_heading(note: str) -> bool:
    """Whether what the note cites is only the deleted heading's first part, and so no successor."""
    return bool(_BASE_HEADING.search(_HEADING.sub("", note)))


def undifferentiated_ids(notes: Iterable[str], former_ids: tuple[str, ...]) -> tuple[str, ...]:
    """Those in "Formerly on undifferentiated name record: n 98069757". With none, any former one may be."""
    found: list[str] = []
    for note in filter(None, map(_WAS_UNDIFFERENTIATED.search, notes)):
        named = filter(None, map(parse, _NAME_NUMBER.findall(note[1])))
        found += [each.value for each in named] or former_ids
    return tuple(dict.fromkeys(found))


def forbids_use_as_subject(notes: Iterable[str]) -> bool:
    """As "SUBJECT USAGE: This heading is not valid for use as a subject" does. 008/15 often disagrees."""
    return any(map(_NOT_A_SUBJECT.search, notes))
