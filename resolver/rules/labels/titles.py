"""What catalogues add to a title or a series, and how they worded one before RDA."""

import re
from collections.abc import Sequence

from resolver.rules.labels.terms import Term, joined, read_term

_ARTICLE = re.compile(r"^(?:(?:An?|L[aeo]|Les|El|L[ao]s|Il|Der|Die|Das|Eine?|Une?|Het|Den|Det)\s|L['’]|al-)")
_MEDIUM = re.compile(
    r"\s?\[(?:(?:sound |video)recording|electronic resource|microform|computer file|motion picture)\]",
    re.IGNORECASE,
)
_VOLUME = re.compile(r"\s;\s[^()]*\d[^()]*$")
# A language or a selection may follow a Testament too, and then it stays.
_NO_BOOK = r"Selections|Polyglot|Greek|Latin|French|Dutch|Welsh|Hebrew|Syriac|\w+(?:ish|an|ese|ic)|\d+"
_TESTAMENT = re.compile(rf"(?<=^Bible\. )(?:Old|New) Testament\. (?!(?:{_NO_BOOK})\b)")
_SELECTIONS = re.compile(r"(?<!Works)\. Selections\b")


def without_additions(terms: Sequence[Term]) -> str:
    """With no opening article, `[microform]` or volume number, which are no part of an authority's title."""
    texts = (_MEDIUM.sub("", _ARTICLE.sub("", term.text)) for term in terms)
    bare = [read_term(text, subordinate=term.subordinate) for text, term in zip(texts, terms, strict=True)]
    return _VOLUME.sub("", joined(bare))


def under_rda(label: str) -> str:
    """A book of the Bible is no longer entered under its Testament, and Selections now follows Works."""
    return _SELECTIONS.sub(". Works. Selections", _TESTAMENT.sub("", label))
