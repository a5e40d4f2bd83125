"""Reads identifiers as they are really spelled, says whose a damaged one is, and writes them into MARC.

An identifier's own shape decides its scheme.
"""

import re
from functools import lru_cache
from string import ascii_letters
from typing import Final, NamedTuple

from resolver.identifiers.scheme import Flaw, Identifier, Scheme, Style
from resolver.identifiers.schemes import PUBLISHED_SCHEMES, SCHEMES, is_local, scheme_named
from transformers_contract.schemes import AUTHORITY_SCHEMES

LONGEST: Final = 300

_SOURCES = "|".join(scheme.source for scheme in SCHEMES)
_SOURCE_PREFIX = re.compile(rf"(?:\((?:{_SOURCES}|uri)\)\s*)+|(?:subject|person|place|org)_", re.IGNORECASE)
_PUNCTUATION = " \t\r\n\u00a0.,;:/"
_ADDRESS = r"(?:https?:)?(?:(?!https?:)[^\s\d;|]|/20\d\d(?=/)){0,80}[/=)]"
_ENDING = r"(?:-781)?(?:[.#/]?(?:html|json|concept|madsrdf|marcxml|skos))*"


@lru_cache(maxsize=16_384)  # The rules and a load read each identifier several times over.
def _bare(value: str) -> Identifier | None:
    for scheme in SCHEMES:
        if identifier := scheme.parse_bare(value):
            return identifier
    return None


def parse_bare(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> Identifier | None:
    """The identifier in one of these schemes, if the value is already in its one spelling."""
    identifier = _bare(value)
    return identifier if identifier and identifier.scheme in schemes else None


def parse(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> Identifier | None:
    """The identifier in one of these schemes that a value spells, or None if it is malformed."""
    if len(value) > LONGEST:
        return None
    if bare := parse_bare(value, schemes):
        return bare
    prefix, text, _ = _split(value)
    for scheme in SCHEMES:
        if (identifier := scheme.parse(text)) and identifier.scheme in schemes:
            # OCLC numbers many things, so its code before another's number is no mere slip.
            return None if "ocolc" in prefix.lower() and scheme.source != "OCoLC" else identifier
    return None


def _split(value: str) -> tuple[str, str, str]:
    """A value's source prefix, such as `(DLC)`, its number or URI, and its closing punctuation."""
    value = value.strip()
    text = value.rstrip(_PUNCTUATION)
    start = prefix.end() if (prefix := _SOURCE_PREFIX.match(text)) else 0
    return text[:start], text[start:], value[len(text) :]


def within(value: str, schemes: frozenset[str] = AUTHORITY_SCHEMES) -> list[Identifier]:
    """The distinct identifiers that can be read out of a damaged value, such as `sh sh85058663`."""
    found = (each for scheme in SCHEMES for each in scheme.within(value[:LONGEST]))
    return list(dict.fromkeys(each for each in found if each and each.scheme in schemes))


def holds_more_than(identifier: Identifier, value: str) -> bool:
    """Whether a damaged value has other words or numbers too, such as a second URI or a lost subfield."""
    number = re.escape(identifier.value.lstrip(ascii_letters).lstrip("0"))
    rest = re.sub(rf"(?:{_ADDRESS})?[a-z\s]{{0,6}}0*{number}{_ENDING}", " ", value.lower())
    return any(word != "dlc" for word in re.findall(r"[^\W_]{3,}", rest))


def local(scheme: str, value: str) -> Identifier:
    """An identifier in a library's own scheme, where any string is well formed."""
    return Identifier(scheme, value, scheme)


ANOTHER: Final = "another"
UNSTATED: Final = "unstated"

# These all read a value in lower case with no spaces.
_NAMES_AN_OWNER: Final = re.compile(r"\(\w[\w:/-]*\).|https?:|www\.|urn:|info:|ark:")
_NEVER_OURS: Final = re.compile(
    r"""  .*loc\.gov/(?:vocabulary|resources|entities|authorities/(?:classification|demographic|performance))
        | (?:\(dlc\))? (?:viaf|isni|orcid|homoit|aat|tgm|dg|mp) [:/]? [0-9]
        | (?:[0-9]{4}-?){3}[0-9]{3}[0-9x]$  # An ISNI or an ORCID.
        | .*ncbi\.nlm\.nih\.gov/mesh/[0-9]+/?$  # NCBI's own number for a MeSH record.
    """,
    re.VERBOSE,
)
_NLM_NAME: Final = re.compile(r"\(dnlm\)[0-9]+[a-z]?\.?")
_LAST_PART: Final = re.compile(r"(?:\([a-z]+\))*(?:.*/)?([^/]+?)(?:[.#][a-z]+)*[.,;:/]*")
_DIGITS: Final = re.compile(r"[0-9]+\.?")


class Claim(NamedTuple):
    owner: str
    """The name of a `Scheme`; ANOTHER for anyone else; UNSTATED for a value that names nobody."""
    identifier: Identifier | None
    """The well-formed identifier that the value ends in, whoever it names: `(DCL)sh85083064` has one."""
    identity: str
    """The same for two spellings of one identifier."""
    is_number: bool
    """It is digits alone, as a library system's own record number is."""
    spelled: Identifier | None = None
    """The identifier, if `parse` reads the whole value."""
    is_faulty: bool = True
    """It is malformed, or has a `Flaw`."""

    @property
    def shape(self) -> str | None:
        """The owner that the identifier's own shape points to."""
        scheme = scheme_named(self.identifier.scheme) if self.identifier else None
        return scheme.name if scheme else None


@lru_cache(maxsize=16_384)
def claim_of(value: str, on_name: bool = False) -> Claim:
    """On a name, `(DNLM)` and digits is a record in NLM's name file, and not a damaged MeSH identifier."""
    text = "".join(value.lower().split()).removeprefix("(uri)")
    start = text[:LONGEST]
    if _NEVER_OURS.match(start) or (on_name and _NLM_NAME.fullmatch(start)):
        return Claim(ANOTHER, None, text, is_number=False)
    spelled = parse(value, PUBLISHED_SCHEMES)
    identifier = spelled or parse(text, PUBLISHED_SCHEMES)
    if identifier is None and (last := _LAST_PART.fullmatch(start)):
        identifier = parse(last[1], PUBLISHED_SCHEMES)
    # The last scheme is asked first, since `(DLC)fst01180924` is FAST's under the wrong code.
    owner = next((scheme.name for scheme in reversed(SCHEMES) if scheme.claimed_by.match(start)), None)
    owner = owner or (ANOTHER if _NAMES_AN_OWNER.match(start) else UNSTATED)
    identity = identifier.value if identifier else text
    is_faulty = spelled is None or _flaw_in(value, spelled) is not None
    return Claim(owner, identifier, identity, bool(_DIGITS.fullmatch(text)), spelled, is_faulty)


_URI = re.compile(r"http|www\.|\.?(?:gov|org)/|info:", re.IGNORECASE)
_SOURCE_CODE = re.compile(r"\((?!uri\))(\w+)\)", re.IGNORECASE)
_REAL_WORLD_OBJECT = re.compile(r"/rwo/(agents|locations)/")


def write(identifier: Identifier, style: Style = "http") -> str:
    """An identifier as its publisher's URI, or as a number with its source code. A local one stays bare."""
    scheme = _scheme_of(identifier)
    if scheme is None:
        return identifier.value
    if style == "number":
        return f"({scheme.source}){identifier.value}"
    return style + scheme.uri(identifier).removeprefix("http")


def style_of(value: str) -> Style | None:
    """The style that a value is nearest to, damaged or not. None for a bare identifier."""
    if _URI.search(value):
        return "https" if "https" in value.lower() else "http"
    return "number" if "(" in value or ")" in value else None


def respell(identifier: Identifier, like: str) -> str:
    """An identifier in the style of the value that it replaces, without that value's damage or flaw."""
    scheme, old = _scheme_of(identifier), parse(like, PUBLISHED_SCHEMES)
    prefix, text, closing = _split(like)
    if scheme and old and _scheme_of(old) is scheme and (respelled := scheme.respell(identifier, text)):
        return _with_source(prefix, scheme) + respelled + closing
    style = style_of(like)
    written = write(identifier, style) if style else identifier.value
    # A `$1` names the person or place, and not the record about it.
    if thing := _REAL_WORLD_OBJECT.search(like):
        return re.sub("/authorities/[A-Za-z]+/", thing[0], written)
    return written


def flaw_of(value: str) -> Flaw | None:
    """What wants mending in a value that `parse` reads. None if it is right as it stands, or is malformed."""
    identifier = parse(value, PUBLISHED_SCHEMES)
    return _flaw_in(value, identifier) if identifier else None


def _flaw_in(value: str, identifier: Identifier) -> Flaw | None:
    if (scheme := _scheme_of(identifier)) is None:
        return None
    prefix, text, _ = _split(value)
    if scheme.respell(identifier, text) is None:
        return Flaw.BROKEN_URI
    if scheme.has_wrong_path(identifier, text):
        return Flaw.WRONG_PATH
    return Flaw.WRONG_SOURCE if _with_source(prefix, scheme) != prefix else None


def _scheme_of(identifier: Identifier) -> Scheme | None:
    return None if is_local(identifier.scheme, identifier.value) else scheme_named(identifier.scheme)


def _with_source(prefix: str, scheme: Scheme) -> str:
    is_right = all(code.lower() == scheme.source.lower() for code in _SOURCE_CODE.findall(prefix))
    return prefix if is_right else f"({scheme.source})"
