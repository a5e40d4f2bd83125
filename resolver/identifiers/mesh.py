"""Medical Subject Headings: descriptors, qualifiers, supplementary records and pairs."""

import re

from resolver.identifiers.identifier import Identifier
from transformers_contract.schemes import NLM_MESH

DESCRIPTORS = "mesh-descriptors"
QUALIFIERS = "mesh-qualifiers"
SUPPLEMENTARY = "mesh-supplementary"

_FAMILIES = {"D": DESCRIPTORS, "Q": QUALIFIERS, "C": SUPPLEMENTARY}
_NUMBER = r"(?:[0-9]{9}|[0-9]{6})"
_SHAPE = rf"D{_NUMBER}Q{_NUMBER}|[DQC]{_NUMBER}"
_BARE = re.compile(_SHAPE)
_SPELLED = re.compile(
    rf"""(?: (?:HTTPS?://)?ID\.?NLM\.?NIH\.?GOV/MESH/(?:[0-9]{{4}}/)?
           | (?:HTTPS?://)?MESHB\.NLM\.NIH\.GOV/RECORD/UI\?UI=
           | MESH: )?
        ({_SHAPE}) (?:\.[A-Z0-9-]+)?""",
    re.VERBOSE,
)
# Half of a damaged pair (D03132Q000331) is not what was meant.
_WITHIN = re.compile(rf"(?!(?<=[0-9]{{3}})Q)({_SHAPE})(?![0-9]|Q[0-9])")


def parse_bare(value: str) -> Identifier | None:
    """The identifier, if the value is already in its one spelling."""
    return Identifier(NLM_MESH, value, _FAMILIES[value[0]]) if _BARE.fullmatch(value) else None


def parse(text: str) -> Identifier | None:
    """Reads a URI, or an identifier in lower case or with spaces."""
    text = "".join(text.upper().split())
    match = _SPELLED.fullmatch(text)
    # Only a URI has a file extension.
    if not match or (match.start(1) == 0 and match.end(1) < len(text)):
        return None
    return parse_bare(match[1])


def within(text: str) -> list[Identifier | None]:
    """Every well-formed identifier inside a damaged value."""
    return [parse_bare(value) for value in _WITHIN.findall(text.upper())]


def halves(identifier: Identifier) -> tuple[Identifier, Identifier] | None:
    """The descriptor and the qualifier of a pair, or None for any other identifier."""
    if identifier.family != DESCRIPTORS or "Q" not in identifier.value:
        return None
    descriptor, _, qualifier = identifier.value.partition("Q")
    return Identifier(NLM_MESH, descriptor, DESCRIPTORS), Identifier(NLM_MESH, "Q" + qualifier, QUALIFIERS)
