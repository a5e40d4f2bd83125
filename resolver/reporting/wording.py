"""Each finding code in a cataloguer's words, and the section of the page that it belongs to."""

from enum import StrEnum
from typing import Final

from resolver.resolution.codes import SEVERITIES, Code, Severity


class Section(StrEnum):
    """Notes and corrections far outnumber warnings, so each has a section of its own."""

    MEND = "mend"
    NOTES = "notes"
    CORRECTIONS = "corrections"


_SECTIONS = {Severity.NOTE: Section.NOTES, Severity.CORRECTION: Section.CORRECTIONS}
SECTIONS: Final[dict[str, Section]] = {
    code.value: _SECTIONS.get(severity, Section.MEND) for code, severity in SEVERITIES.items()
}

TITLES: Final[dict[str, str]] = {
    Code.IDENTIFIER_NORMALISED: "Spelling tidied",
    Code.IDENTIFIER_REPAIRED: "Damaged identifier repaired",
    Code.SCHEME_CORRECTED: "Scheme corrected",
    Code.IDENTIFIER_SUPERSEDED: "Replaced by its successor",
    Code.TYPE_CORRECTED: "Type corrected",
    Code.CONSTITUENT_IDENTIFIED: "Part of a heading identified",
    Code.OVERRIDE_APPLIED: "Cataloguer's decision applied",
    Code.LABEL_OUTDATED: "Old or variant wording",
    Code.IDENTIFIER_BROADER: "Only part of the heading",
    Code.MALFORMED_IDENTIFIER: "Not an identifier",
    Code.UNKNOWN_IDENTIFIER: "No such record",
    Code.DEPRECATED_IDENTIFIER: "Withdrawn record",
    Code.INVALID_QUALIFIER: "Qualifier not allowed",
    Code.LABEL_MISMATCH: "Names something else",
    Code.IDENTIFIER_NARROWER: "Narrower than the heading",
    Code.TYPE_NOT_ALLOWED: "Wrong type for the field",
    Code.INVALID_WORK: "Unreadable Work",
    Code.OVERSIZED_WORK: "Too large to pass on",
}
