"""Library of Congress control numbers of authority records."""

import re

from resolver.identifiers.identifier import Identifier
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS

NAMES = "n"
GENRE_FORMS = "gf"

# The list of prefixes is open, so any second letter after n or s is well formed.
_PREFIX = r"(n[a-z]?|s[a-z]|gf)"
_BARE = re.compile(_PREFIX + r"(?:[0-9]{8}|[0-9]{10})")
_WRAPPER = re.compile(
    r"""(?:https?://)?(?:www\.?)?id\.?loc\.?gov/(?:authorities/(?:[a-z]+/)?|rwo/agents/)
      | (?:https?://)?lccn\.?loc\.?gov/
      | info:lc/authorities/(?:[a-z]+/)?
      | info:lccn/""",
    re.VERBOSE,
)
_SUFFIX = re.compile(r"(?:(?:\.[a-z]+)+|html|json)?(?:\#[a-z]+)?$")
_PADDED = re.compile(_PREFIX + r"([0-9]{8}|[0-9]{10})(?:-781)?")
_HYPHENATED = re.compile(_PREFIX + r"([0-9]{2}|2[0-9]{3})-([0-9]{1,6})(?:-781)?")
_WITHIN = re.compile(r"(n[a-z]?|s[a-z]|gf)\s*([0-9]{10}|[0-9]{8})(?![0-9])")


def parse_bare(value: str) -> Identifier | None:
    """The identifier, if the value is already in its one spelling."""
    match = _BARE.fullmatch(value)
    if not match:
        return None
    if value[0] == "n":
        return Identifier(LC_NAMES, value, NAMES)
    return Identifier(LC_SUBJECTS, value, match[1])


def parse(text: str) -> Identifier | None:
    """Reads a padded or hyphenated number, a URI, or a place's `-781` twin."""
    text = "".join(text.lower().split())
    if wrapper := _WRAPPER.match(text):
        text = _SUFFIX.sub("", text[wrapper.end() :].replace("%20", ""), count=1)
    if match := _PADDED.fullmatch(text):
        return parse_bare(match[1] + match[2])
    if match := _HYPHENATED.fullmatch(text):
        return parse_bare(match[1] + match[2] + match[3].zfill(6))
    return None


def within(text: str) -> list[Identifier | None]:
    """Every well-formed identifier inside a damaged value."""
    return [parse_bare(prefix + digits) for prefix, digits in _WITHIN.findall(text.lower())]
