"""Takes a label apart into terms, and each term into its name, qualifiers and dates."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from resolver.authorities.keys import fold
from resolver.rules.heading import Heading
from resolver.rules.labels.dates import Dates, split_dates
from resolver.rules.labels.places import JURISDICTIONS, spelled_out
from resolver.rules.labels.relators import without_relators
from resolver.rules.labels.typography import restored
from resolver.rules.labels.words import Words, words_of

LONGEST_LABEL = 1000
MOST_TERMS = 30
"""What lies past these limits is not compared. LC's longest headings have a few hundred characters."""

# An open date keeps its hyphen: `1993---Influence`, `1993- - Influence`.
_SUBDIVIDER = re.compile(r"--(?!-)|\s[-–]\s(?!-\s)|—|(?<=\D)\s/\s")
_CLOSED_UP = re.compile(r"(?<=\d{3})\s?–\s?|(?<=\d{3})\s-\s(?=\d{3,4}\b(?!-))")
_TESTAMENT = re.compile(r"(?<=^Bible\. )([ON])\.\s?T\b\.?")
# An arrangement has a record of its own. After a comma, `arr.` is the relator.
_ARRANGED = re.compile(r"\s?;\s?arr(?:anged)?\b\.?")
_PARENTHESES = re.compile(r"\(([^()]*)\)?")
# Places can be listed in part, but instruments cannot: `Sonatas (Violin and piano)`.
_QUALIFIER_BREAK = re.compile(r"[:;]|(?:,\s?|\s(?:and|&)\s)(?![a-z\s])|(?<=\.)-")
_LEVEL_BREAK = re.compile(r"(?:\.,?|(?<=\d[-?])|(?<=y\?)|(?<=-\d{4}),?)\s+(?=[\w\[\"'])")
_CLOSING_DATE = re.compile(r"(?:\d{3}[-?]?|B\.\s?C|A\.D|century\??)$")
_STILL_DATES = re.compile(
    r"(?:or|B\.\s?C|A\.D)\b|[A-Z][a-z]+\s\d{1,2}(?:-|$)|approximately|ca\.|\d+\??\s?[-)]"
)
_SHORTENED = re.compile(
    r"\b(?:St|Ste|Mt|Ft|Dr|Mr|Mrs|Ms|Rev|Prof|Pres|Bp|Abp|Capt|Hon|Gt|Dept|Univ|Assn|Inst|Soc|Natl|Govt"
    r"|[Nn]o|op|vs|ca|fl|Wm|Chas|Thos|Jas|Geo|Benj|Robt|Saml)$"
)
_INITIAL = re.compile(r"(?:^|[\s.,-])[^\W\d][\u0300-\u036f]*$")
_FORENAME_AND_INITIAL = re.compile(r",\s[^,]+[\s.][^\W\d][\u0300-\u036f]*$")
_STILL_NAME = re.compile(
    r"(?:Jr|Sr|II|III|IV|Sir|Dame|Mrs|Saint|van|von|de|del|della|di|du|zu|ten|ter|ibn)\b|[^\W\d]\."
)
_WORDS_OF_A_TITLE = re.compile(r"[^,(]*\s(?!van|von|de[lnr]?\b)[a-z]{2}")
_UNDATED = re.compile(r"[^\W\d]{2}[^,(]*$")


class Term(NamedTuple):
    """A subdivision, or one level of a heading such as `United States. Congress` or `Homer. Iliad`."""

    text: str
    folded: str
    name: str
    """The text without its qualifiers and dates."""
    words: Words
    qualifiers: tuple[Words, ...]
    dates: Dates | None
    subordinate: bool
    """It is a lower level, and means nothing without the term before it."""


def tidy(label: str) -> str:
    """A label as it is meant, whatever its case, Unicode form, separators and closing punctuation."""
    return unicodedata.normalize("NFC", "--".join(subdivisions(label)).casefold())


def subdivisions(label: str) -> list[str]:
    text = " ".join(restored(label[:LONGEST_LABEL]).split())
    pieces = _SUBDIVIDER.split(_CLOSED_UP.sub("-", text))
    return [piece for piece in (each.strip(" .,;:") for each in pieces) if piece]


@lru_cache(maxsize=4096)
def terms_of(label: str) -> tuple[Term, ...]:
    label = _TESTAMENT.sub(lambda short: "Old Testament." if short[1] == "O" else "New Testament.", label)
    if "arr" in label:
        label = _ARRANGED.sub(". Arranged.", label)
    return tuple(
        term
        for piece in subdivisions(label)
        for depth, level in enumerate(_levels(without_relators(piece)))
        if (term := read_term(level, subordinate=depth > 0)).folded
    )[:MOST_TERMS]


def wordings_of(heading: Heading) -> list[tuple[Term, ...]]:
    """The concepts come first, since a label can omit some: `Hospitals` for Hospitals and history."""
    by_parts = tuple(term for part in heading.parts[:MOST_TERMS] for term in terms_of(part.label))
    return [terms for terms in dict.fromkeys((by_parts[:MOST_TERMS], terms_of(heading.label))) if terms]


def positions_of(heading: Heading, label: str) -> set[int]:
    """Where the label's terms stand together in the heading. The main heading is at 0."""
    own = [term.folded for term in terms_of(label)]
    wordings = ([term.folded for term in terms] for terms in wordings_of(heading))
    return {at for terms in wordings for at in range(len(terms)) if terms[at : at + len(own)] == own}


def joined(terms: Sequence[Term]) -> str:
    return terms[0].text + "".join((". " if term.subordinate else "--") + term.text for term in terms[1:])


def read_term(text: str, *, subordinate: bool = False) -> Term:
    undated, dates = split_dates(text)
    name = _PARENTHESES.sub("", undated)
    items = (item for inside in _PARENTHESES.findall(undated) for item in _QUALIFIER_BREAK.split(inside))
    qualifiers = tuple(filter(None, (words_of(spelled_out(item)) for item in items)))
    return Term(text, fold(text), name, words_of(name), qualifiers, dates, subordinate)


def name_in(text: str) -> str:
    """The `name` of its Term, with less work."""
    return _PARENTHESES.sub("", split_dates(text)[0])


def with_kind_in_name(term: Term) -> Term:
    """`Dexter (Mich. : Township)` as `Dexter Township (Mich.)`, which LC now writes."""
    if not term.qualifiers or term.qualifiers[-1][-1] not in JURISDICTIONS or len(term.qualifiers[-1]) > 2:
        return term
    *within, kind = term.qualifiers
    # In `Shelby (Macomb County)` the county is another place.
    if len(kind) > 1 and ":" not in term.text:
        return term
    return term._replace(words=term.words + kind, qualifiers=tuple(within))


def _levels(text: str) -> Iterator[str]:
    start = 0
    for stop in _LEVEL_BREAK.finditer(text):
        before, after = text[start : stop.start()], text[stop.end() :]
        if before.count("(") <= before.count(")") and _ends_level(before, after):
            yield before
            start = stop.end()
    yield text[start:]


def _ends_level(before: str, after: str) -> bool:
    """A full stop can also end an initial or an abbreviation, and a date can go on."""
    ending = before[-12:]
    if _CLOSING_DATE.search(ending):
        return not _STILL_DATES.match(after) and after.count(")") <= after.count("(")
    if _SHORTENED.search(ending):
        return False
    if not _INITIAL.search(ending):
        return not (after[0].islower() or after[0].isdigit()) or len(before.rpartition(" ")[2]) > 4
    if "," not in before or _STILL_NAME.match(after) or not after[0].isupper():
        return False
    # `Martin, J. Animal magnetism` and `Lawrence, D. H. Poems`, but not `Bachman, L. Joseph`.
    return bool(
        _WORDS_OF_A_TITLE.match(after) or (_FORENAME_AND_INITIAL.search(before) and _UNDATED.match(after))
    )
