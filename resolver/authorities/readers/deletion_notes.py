"""The successors that LC names in the prose of a deleted record: MARC's 682, and RDF's `deletionNote`."""

import re
from typing import Final

from resolver.identifiers import parse

_REPLACED: Final = re.compile(r"\b(?:covered|replaced|superseded) by\b|\bin favou?r of\b|\bduplicate", re.I)
_CITED: Final = re.compile(r"(?:\(|\(DLC\))\s*([a-z]{1,2}\s*[0-9][0-9-]{3,10})(?![0-9])")
_HEADING: Final = re.compile(r"\{[^}]*\}")
# "… by Mexican Americans--Education (sh 85084501) and headings of the type [topic]--Study and teaching".
_MORE: Final = re.compile(r"\bheadings\b|\bfree-floating\b|\bsubdivided\b|[0-9]\)?,? (?:and|or)\b")


def cited_successors(note: str) -> list[str]:
    """Those in "… is covered by the subject heading TJ Ruin (N.M.) (sh 90004993)"."""
    replaced = _REPLACED.search(note)
    found = map(parse, _CITED.findall(note, replaced.end())) if replaced else ()
    return [each.value for each in found if each]


def names_more(note: str) -> bool:
    """Whether the note offers more than one simple replacement, so that none is the sole successor."""
    return bool(_MORE.search(_HEADING.sub("", note)))
