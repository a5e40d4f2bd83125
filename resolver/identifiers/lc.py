"""Library of Congress control numbers of authority records."""

import re

from resolver.identifiers.scheme import Identifier, Scheme, Vocabulary
from transformers_contract.schemes import LC, LC_NAMES, LC_SUBJECTS

NAMES = "n"
SUBJECTS = "sh"
CHILDRENS_SUBJECTS = "sj"
GENRE_FORMS = "gf"

PATHS = {
    NAMES: "names",
    SUBJECTS: "subjects",
    CHILDRENS_SUBJECTS: "childrensSubjects",
    GENRE_FORMS: "genreForms",
}
"""Where each family stands under id.loc.gov/authorities/."""

# The list of prefixes is open, so any second letter after n or s is well formed.
_PREFIX = r"(n[a-z]?|s[a-z]|gf)"
_BARE = re.compile(_PREFIX + r"(?:[0-9]{8}|[0-9]{10})")
_WRAPPER = re.compile(
    r"""(?:https?://)?(?:www\.?)?id\.?loc\.?gov/(?:authorities/(?:[a-z]+/)?|rwo/(?:agents|locations)/)
      | (?:https?://)?lccn\.?loc\.?gov/
      | info:lc/authorities/(?:[a-z]+/)?
      | info:lccn/""",
    re.VERBOSE,
)
_FORMAT = r"(?:\.[a-z_]+)+|/(?:marcxml|mads)"
_SUFFIX = re.compile(rf"(?:{_FORMAT}|html|json)?(?:\#[a-z]+)?$")
_PADDED = re.compile(_PREFIX + r"([0-9]{8}|[0-9]{10})(?:-781)?")
_HYPHENATED = re.compile(_PREFIX + r"([0-9]{2}|2[0-9]{3})-([0-9]{1,6})(?:-781)?")
_WITHIN = re.compile(r"(?!(?<=f)st)(n[a-z]?|s[a-z]|gf)\s*([0-9]{10}|[0-9]{8})(?![0-9])")  # Not FAST's fst.
_WORKING_URI = re.compile(
    rf"""(?: (?P<authorities> (?:https?://)?id\.loc\.gov/authorities/ | info:lc/authorities/ )
             (?:(?P<path>[a-z]+)/)?
           | (?P<other> (?:https?://)?id\.loc\.gov/rwo/[a-z]+/ )
           | (?P<lccn> (?:https?://)?lccn\.loc\.gov/ | info:lccn/ ) )
         [a-z]+ (?(lccn)(?:\s|%20)*) [0-9-]+
         (?P<suffix> (?:{_FORMAT})? (?:\#[a-z]+)? )""",
    re.VERBOSE | re.IGNORECASE,
)
_SPACED = re.compile(r"[a-z]+\s+[0-9]", re.IGNORECASE)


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


def _path(identifier: Identifier) -> str:
    return PATHS.get(identifier.family, PATHS[SUBJECTS])


def _uri(identifier: Identifier) -> str:
    return f"http://id.loc.gov/authorities/{_path(identifier)}/{identifier.value}"


def _page(identifier: Identifier) -> str | None:
    path = PATHS.get(identifier.family)
    return f"https://id.loc.gov/authorities/{path}/{identifier.value}.html" if path else None


def _respell(identifier: Identifier, text: str) -> str | None:
    if match := _WORKING_URI.fullmatch(text):
        path = f"{_path(identifier)}/" if match["path"] else ""
        start = match["authorities"] or match["other"] or match["lccn"]
        return start + path + identifier.value + match["suffix"]
    if "/" in text:
        return None
    return _padded(identifier.value) if _SPACED.match(text) else identifier.value


def _padded(value: str) -> str:
    """As in field 010, where the letters fill three places before eight digits and two before ten."""
    letters = value.rstrip("0123456789")
    digits = value[len(letters) :]
    return letters.ljust(3 if len(digits) == 8 else 2) + digits


def _has_wrong_path(identifier: Identifier, text: str) -> bool:
    match = _WORKING_URI.fullmatch(text)
    return bool(match and match["path"] and match["path"] != PATHS.get(identifier.family, match["path"]))


SCHEME = Scheme(
    name=LC,
    title="LC",
    filed_under=frozenset({LC, LC_NAMES, LC_SUBJECTS}),
    # A field that names LCSH may hold a name, LCSH has families, and children's headings supplement both.
    vocabularies=(
        Vocabulary(
            "lcsh",
            "LC subjects",
            LC_SUBJECTS,
            (SUBJECTS,),
            ("lcsh",),
            "0",
            draws_on=("lcnaf",),
            has_topics_as_genres=True,
        ),
        Vocabulary(
            "lcnaf", "LC names", LC_NAMES, (NAMES,), ("naf", "lcnaf"), has_compounds=False, draws_on=("lcsh",)
        ),
        Vocabulary("lcgft", "LC genre terms", LC_SUBJECTS, (GENRE_FORMS,), ("lcgft",)),
        Vocabulary(
            "lcshac",
            "LC children's subjects",
            LC_SUBJECTS,
            (CHILDRENS_SUBJECTS,),
            ("lcshac", "cyac"),
            "1",
            draws_on=("lcsh", "lcnaf"),
            has_topics_as_genres=True,
        ),
    ),
    source="DLC",
    prefixes=("n", "nb", "no", "nr", "ns", "sh", "sj", "gf"),
    claimed_by=re.compile(r"\(dlc\)|.*\b(?:id|lccn)\.?loc\.?gov|info:lc"),
    parse_bare=parse_bare,
    parse=parse,
    within=within,
    uri=_uri,
    page=_page,
    respell=_respell,
    has_wrong_path=_has_wrong_path,
)
