"""When the one record that matches a heading is still not safe to link."""

import re
from typing import Final

from resolver.authorities.record import Authority, Use
from resolver.identifiers import lc
from resolver.rules.heading import GENRE, MAIN_HEADING, Heading
from resolver.rules.linking.kinds import PERSON, has_title, kinds_of, kinds_wanted

BARE_NAME: Final = "The name has no date, qualifier or fuller form, so it may be someone else's."

_DATE_OR_BRACKET: Final = re.compile(r"[\d(]|--")
_TITLE_FOLLOWS: Final = re.compile(r"[^\W\d]{3}\. \w")
# Many people share these, so they tell nobody apart.
_FORM_OF_ADDRESS: Final = re.compile(
    r"(?:jr|sr|i{2,3}|iv|mrs?|ms|miss|dr|sir|dame|lord|lady|rev|prof|esq|ph ?d|m ?d)", re.IGNORECASE
)
_ACRONYM: Final = re.compile(r"(?:[^\W\d_][.&/-]? ?){2,}\d*")
_LONGEST_ACRONYM: Final = 10


def doubt_about(
    heading: Heading, text: str, record: Authority, wording: str, *, bare_names: bool
) -> str | None:
    """The reason, in a cataloguer's words. `wording` is the record's label or variant that `text` matches."""
    is_variant = wording != record.label
    is_name = record.identifier.family == lc.NAMES
    if record.undifferentiated:
        return "The record stands for several people with this name."
    if (use := _use_of(heading)) in record.not_for:
        return f"The record says that it is not for use as a {use}."
    if _is_bare_personal_name(heading, record, wording) and (is_variant or not bare_names):
        return BARE_NAME
    if (is_variant or is_name) and _is_acronym(wording):
        return "An acronym can stand for many things."
    if is_variant and is_name and len(wording.split()) == 1:
        return "The record has this one word only as a see-from form, which others may share."
    if is_variant and _is_acronym(text) and len(text) <= _LONGEST_ACRONYM // 2:
        return "An acronym can stand for many things."
    return None


def _use_of(heading: Heading) -> Use:
    tag = heading.tag or ""
    if tag.startswith("6") or heading.slot in (MAIN_HEADING, GENRE):
        return "subject"
    return "series" if tag.startswith("8") else "name"


def _is_bare_personal_name(heading: Heading, record: Authority, wording: str) -> bool:
    own = kinds_of(record)
    if own is None:
        # An untyped name with no comma and several words is a body's, unless the heading is a person's.
        wanted = kinds_wanted(heading)
        could_be = wanted == {PERSON} or (PERSON in wanted and ("," in wording or " " not in wording))
        is_person = could_be and record.identifier.family == lc.NAMES and not _TITLE_FOLLOWS.search(wording)
    else:
        is_person = PERSON in own and not _is_family_or_title(record)
    return is_person and not _DATE_OR_BRACKET.search(wording) and not _has_qualifier(record, wording)


def _is_family_or_title(record: Authority) -> bool:
    if has_title(record):
        return True
    is_family = record.kind == "family" or record.label.endswith(" family")
    return is_family or record.kind == "name-title" or record.type == "Concept"


def _has_qualifier(record: Authority, wording: str) -> bool:
    """Such as `Hildegard, Saint`. Without subfields, it takes a second comma to tell one from a forename."""
    if record.marc and wording == record.label:
        additions = [text for code, text in record.marc.subfields if code in "bc"]
    else:
        additions = wording.split(",")[2:]
    return any(not _FORM_OF_ADDRESS.fullmatch(each.replace(".", "").strip(" ,")) for each in additions)


def _is_acronym(text: str) -> bool:
    letters = sum(map(str.isalpha, text))
    return text.isupper() and letters <= _LONGEST_ACRONYM and bool(_ACRONYM.fullmatch(text))
