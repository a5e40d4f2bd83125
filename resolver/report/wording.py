"""Each finding code in a cataloguer's words, and the section of the page that it belongs to."""

from enum import StrEnum
from typing import Final, NamedTuple

from resolver.rules.codes import SEVERITIES, Code, Severity
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS, NLM_MESH


class Section(StrEnum):
    """Notes and corrections far outnumber warnings, so each has a section of its own."""

    MEND = "mend"
    NOTES = "notes"
    CORRECTIONS = "corrections"


_SECTIONS = {Severity.NOTE: Section.NOTES, Severity.CORRECTION: Section.CORRECTIONS}
SECTIONS: Final[dict[str, Section]] = {
    code.value: _SECTIONS.get(severity, Section.MEND) for code, severity in SEVERITIES.items()
}

LISTED: Final = frozenset(
    code
    for code, section in SECTIONS.items()
    if section is not Section.CORRECTIONS or code in (Code.IDENTIFIER_REPAIRED, Code.IDENTIFIER_SUPERSEDED)
)
"""The codes that leave something to mend in the source record. The others are only counted."""

VOCABULARIES: Final = {LC_SUBJECTS: "LC subjects", LC_NAMES: "LC names", NLM_MESH: "MeSH"}


class Wording(NamedTuple):
    title: str
    advice: str
    """What it means for a cataloguer."""


WORDINGS: Final[dict[str, Wording]] = {
    Code.IDENTIFIER_NORMALISED: Wording(
        "Spelling tidied", "A URI, a prefix or padding stood for the bare identifier. The record is fine."
    ),
    Code.IDENTIFIER_REPAIRED: Wording(
        "Damaged identifier",
        "Exactly one record fits, and its label agrees. Put its identifier in the record.",
    ),
    Code.SCHEME_CORRECTED: Wording(
        "Scheme corrected", "The identifier itself shows which vocabulary it is from. The record is fine."
    ),
    Code.IDENTIFIER_SUPERSEDED: Wording(
        "Has a successor", "The authority has replaced its record by one other. Put that one in the record."
    ),
    Code.TYPE_CORRECTED: Wording(
        "Type corrected",
        "The field suggested one type, such as an organisation, and the authority gives another.",
    ),
    Code.CONSTITUENT_IDENTIFIED: Wording(
        "Part identified", "A part of a compound heading has an identifier of its own."
    ),
    Code.OVERRIDE_APPLIED: Wording(
        "Cataloguer's decision applied", "It follows an override in the registry."
    ),
    Code.LABEL_OUTDATED: Wording(
        "Old or variant wording", "The identifier is right. Bring the heading into line with the authority's."
    ),
    Code.IDENTIFIER_BROADER: Wording(
        "Only part of the heading", "Often the whole heading has no record. If it has one, use that."
    ),
    Code.MALFORMED_IDENTIFIER: Wording(
        "Not an identifier", "No LC or MeSH identifier has this shape. Replace it, or remove it."
    ),
    Code.UNKNOWN_IDENTIFIER: Wording(
        "No such record", "It is mistyped, deleted, or newer than our copy of the authority. Check its page."
    ),
    Code.DEPRECATED_IDENTIFIER: Wording(
        "Withdrawn record", "It has no successor, or several. Choose the record that fits the Work."
    ),
    Code.INVALID_QUALIFIER: Wording(
        "Qualifier not allowed", "MeSH does not pair these two. Choose another qualifier, or drop it."
    ),
    Code.LABEL_MISMATCH: Wording(
        "Names something else", "The heading and the identifier disagree. Change whichever is wrong."
    ),
    Code.IDENTIFIER_NARROWER: Wording(
        "Narrower than the heading",
        "It says more than the heading does, as a book's record does for its author. Use the broader record.",
    ),
    Code.TYPE_NOT_ALLOWED: Wording(
        "Wrong type for the field", "This field cannot hold what the identifier names. Move the heading."
    ),
    Code.HEADING_LINKED: Wording("Linked", "The heading had no identifier, and exactly one record fits it."),
    Code.HEADING_UPDATED: Wording("Heading updated", "It now has the authority's current wording."),
    Code.LINK_SUGGESTED: Wording(
        "Possible link", "A record may fit, but the heading alone cannot show it. Choose one, or none."
    ),
    Code.UNKNOWN_HEADING: Wording(
        "Not in the vocabulary", "No record has this heading. It may be mistyped, or out of date."
    ),
    Code.UNDIFFERENTIATED_NAME: Wording(
        "Shared by several people",
        "The record stands for everyone with this name. Use the person's own record, if there is one.",
    ),
    Code.TAG_MISMATCH: Wording(
        "Wrong tag", "The record is of a kind that this tag cannot hold. Change the tag."
    ),
    Code.INTERNAL_ERROR: Wording(
        "The resolver failed", "The fault is not in the record, which was held back. Please report it."
    ),
    Code.INVALID_WORK: Wording(
        "Unreadable Work", "The whole Work was held back. Mend its source, or tell whoever runs the pipeline."
    ),
    Code.OVERSIZED_WORK: Wording(
        "Too large to pass on", "The whole Work was held back. Tell whoever runs the pipeline."
    ),
}
