"""Puts an authority's wording into a field, and keeps all that is not the heading."""

from typing import Final

from resolver.authorities.naco import naco
from resolver.authorities.record import MarcHeading
from resolver.marc import CannotHold, Field, Subfield
from resolver.marc.headings import (
    SHAPES,
    SUBDIVISIONS,
    author_of,
    is_subject,
    label_of,
    parts_of,
    vocabulary_of,
)
from resolver.records.keys import UNIFORM_TITLE
from resolver.rules.labels.dates import open_dates
from resolver.rules.resolution import Update

_CLOSING_MARKS: Final = (".", ")", "]", "-", "?", "!", '"', "”")
_NON_FILING_INDICATOR: Final = {"130": 0, "630": 0, "730": 0, UNIFORM_TITLE: 1, "830": 1}
_NAME_ENDINGS: Final = ("00", "10", "11")


def reworded(field: Field, update: Update, name: Field | None, punctuated: bool) -> Field:
    """`name` is a 240's 1XX. Raises CannotHold if the field has no place for the wording."""
    wording = list(update.heading.subfields)
    if field.tag == UNIFORM_TITLE and name:
        wording = _title_alone(wording, name)
    allowed = {*SHAPES[field.tag].codes, *(SUBDIVISIONS if is_subject(field.tag) else ())}
    if strange := [code for code, _ in wording if code not in allowed]:
        raise CannotHold(
            f"the authority's heading has a ${strange[0]}, which means something else in this field"
        )
    parts = parts_of(field)[: update.parts] if update.parts else filter(None, [author_of(field)])
    replaced = sorted(at for part in parts for at in part.positions)
    if not wording or not replaced:
        raise CannotHold("there are no subfields to rewrite")

    first = replaced[0]
    rest = [each for at, each in enumerate(field.subfields) if at > first and at not in replaced]
    following = next((code for code, _ in rest if code.isalpha()), None)
    code, text = wording[-1]
    old = field.subfields[replaced[-1]][1].rstrip()
    wording[-1] = (code, text + _closing(field, text, old, following, punctuated))
    return Field(field.tag, _indicators(field, update.heading), (*field.subfields[:first], *wording, *rest))


def _title_alone(wording: list[Subfield], name: Field) -> list[Subfield]:
    start = next((at for at, (code, _) in enumerate(wording) if code == "t"), None)
    if start is None:
        raise CannotHold("the authority's heading does not show where its title begins")
    theirs, ours = " ".join(text for _, text in wording[:start]), label_of(parts_of(name))
    if naco(theirs) != naco(ours) or open_dates(theirs) != open_dates(ours):
        raise CannotHold(f"the name in the {name.tag} would have to change too")
    return [("a", wording[start][1]), *wording[start + 1 :]]


def _closing(field: Field, text: str, old: str, following: str | None, punctuated: bool) -> str:
    """The punctuation after the heading's last subfield, which depends on the subfield that comes next."""
    if following and following in SUBDIVISIONS and is_subject(field.tag):
        return ""
    if following == "v":
        mark = " ;"
    elif following and following in SHAPES[field.tag].relators:
        mark = "" if text.endswith("-") else ","
    elif following == "x" and old.endswith(","):
        mark = ","
    elif following == "t":
        mark = "" if text.endswith((".", "-", "?")) else "."
    elif field.tag == UNIFORM_TITLE or following == "h" or text.endswith(_CLOSING_MARKS):
        mark = ""
    else:
        mark = "."
    # NLM writes no full stop in its own catalogue, and adds one to the strings that it distributes.
    # FAST too is written both ways, so such a field keeps its own.
    is_expected = punctuated and vocabulary_of(field) not in ("fast", "mesh")
    return mark if is_expected or old.endswith(mark.strip()) else ""


def _indicators(field: Field, authority: MarcHeading) -> str:
    indicators, stated = list(field.indicators), authority.indicators.ljust(2)
    ending = authority.tag[1:]
    if ending in _NAME_ENDINGS and ending == field.tag[1:] and stated[0].isdigit():
        indicators[0] = stated[0]
    elif authority.tag and field.tag in _NON_FILING_INDICATOR:
        # Only a 130 counts non-filing characters. A title after a name has none.
        count = stated[1] if ending == "30" and stated[1].isdigit() else "0"
        indicators[_NON_FILING_INDICATOR[field.tag]] = count
    return "".join(indicators)
