"""Says whose identifier a `$0` or `$1` claims to be, even when it is damaged."""

import re
from functools import lru_cache
from typing import Final, NamedTuple

from resolver.identifiers.identifier import Identifier
from resolver.identifiers.parsing import LONGEST, parse
from resolver.identifiers.schemes import PUBLISHED_SCHEMES, SCHEMES, scheme_named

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
_NUMBER: Final = re.compile(r"[0-9]+\.?")


class Claim(NamedTuple):
    owner: str
    """`lc`, `nlm-mesh` or `fast`; ANOTHER for anyone else; UNSTATED for a value that names nobody."""
    identifier: Identifier | None
    """The well-formed identifier that the value ends in, whoever it names: `(DCL)sh85083064` has one."""
    identity: str
    """The same for two spellings of one identifier."""
    is_number: bool
    """It is digits alone, as a library system's own record number is."""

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
    identifier = parse(text, PUBLISHED_SCHEMES)
    if identifier is None and (last := _LAST_PART.fullmatch(start)):
        identifier = parse(last[1], PUBLISHED_SCHEMES)
    # The last scheme is asked first, since `(DLC)fst01180924` is FAST's under the wrong code.
    owner = next((scheme.name for scheme in reversed(SCHEMES) if scheme.claimed_by.match(start)), None)
    owner = owner or (ANOTHER if _NAMES_AN_OWNER.match(start) else UNSTATED)
    return Claim(owner, identifier, identifier.value if identifier else text, bool(_NUMBER.fullmatch(text)))
