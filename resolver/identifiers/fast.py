"""OCLC's Faceted Application of Subject Terminology."""

import re

from resolver.identifiers.scheme import Identifier, Scheme, Vocabulary
from transformers_contract.schemes import FAST

FAMILY = "fast"

_BARE = re.compile(r"fst(?!0{8})[0-9]{8}")
_ADDRESS = r"(?:https?://)?(?:(?:id|experimental)\.worldcat|fast\.oclc)\.org/fast/"
_ADDRESS_WITHOUT_DOTS = _ADDRESS.replace(r"\.", r"\.?")
_FORMAT = r"(?:[./][a-z][a-z0-9]*)*"
_URI = re.compile(rf"{_ADDRESS_WITHOUT_DOTS}(?:fst)?([0-9]{{1,8}}){_FORMAT}")
_WORKING_URI = re.compile(rf"({_ADDRESS})(fst)?[0-9]+({_FORMAT})", re.IGNORECASE)
# A number that has lost its letters or its zeros may as well have lost a digit, so it is only a candidate.
_WITHIN = re.compile(r"(?:fa?st\W*|^(?:\(ocolc\))?)0*([1-9][0-9]{0,7})(?![0-9])")


def parse_bare(value: str) -> Identifier | None:
    """The identifier, if the value is already in its one spelling."""
    return Identifier(FAST, value, FAMILY) if _BARE.fullmatch(value) else None


def parse(text: str) -> Identifier | None:
    """Reads a URI, or an identifier in capitals or with spaces."""
    text = "".join(text.lower().split())
    return _numbered(match[1]) if (match := _URI.fullmatch(text)) else parse_bare(text)


def within(text: str) -> list[Identifier | None]:
    """Every identifier that a damaged value may stand for."""
    return [_numbered(digits) for digits in _WITHIN.findall(text.lower()) if len(digits) > 3]


def _numbered(digits: str) -> Identifier | None:
    return parse_bare("fst" + digits.zfill(8))


def _number(identifier: Identifier) -> str:
    return identifier.value.removeprefix("fst").lstrip("0")


def _respell(identifier: Identifier, text: str) -> str | None:
    if match := _WORKING_URI.fullmatch(text):
        return match[1] + (identifier.value if match[2] else _number(identifier)) + match[3]
    return None if "/" in text else identifier.value


def _period_in_lcsh(label: str) -> list[str]:
    """FAST writes `1900-1999` for LCSH's `20th century`, and `Since 1945` for `1945-`."""
    if century := re.fullmatch(r"(\d{1,2})00-\1(?:99)", label):
        return [f"{int(century[1]) + 1}th century"]  # The comparison ignores an ordinal's ending.
    return [f"{since[1]}-"] if (since := re.fullmatch(r"Since (\d{3,4})", label)) else []


_VOCABULARY = Vocabulary(
    "fast",
    "FAST",
    FAST,
    (FAMILY,),
    ("fast",),
    has_compounds=False,
    is_faceted=True,
    ends_with_a_stop=False,  # It is written both ways.
    links_to_successors=True,
    lcsh_forms=_period_in_lcsh,
)
SCHEME = Scheme(
    name=FAST,
    title="FAST",
    filed_under=frozenset({FAST}),
    vocabularies=(_VOCABULARY,),
    source="OCoLC",
    prefixes=("fst",),
    # (OCoLC) with no fst is the number of a WorldCat record.
    claimed_by=re.compile(r"(?:\(\w+\))*fst(?![a-z])|\(fast\)|.*(?:worldcat|oclc)\.?org/fast"),
    parse_bare=parse_bare,
    parse=parse,
    within=within,
    uri=lambda identifier: f"http://id.worldcat.org/fast/{_number(identifier)}",
    page=lambda identifier: f"https://id.worldcat.org/fast/{_number(identifier)}",
    respell=_respell,
    credit="This contains information from FAST (Faceted Application of Subject Terminology), which OCLC "
    "makes available under the Open Data Commons Attribution License (ODC-By).",
)
