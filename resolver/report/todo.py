"""The to-do list: findings grouped into a task for each bad identifier, and within it by label.

A heading with no identifier is a task by itself.
"""

from collections.abc import Sequence
from functools import lru_cache

import msgspec
from msgspec import Struct

from resolver import identifiers
from resolver.report.wording import SECTIONS, Section
from resolver.rules.overrides import label_scope
from transformers_contract.schemes import AUTHORITY_SCHEMES, LABEL_DERIVED, LC_CAPITALS

LONGEST_KEY = 500

Record = tuple[str, str]
"""A Work, and the place in it: a MARC tag, or else a path."""


class Term(Struct, gc=False):
    scheme: str | None = None
    value: str | None = None
    label: str | None = None
    link: str | None = None


class Finding(Struct, gc=False, rename="camel", omit_defaults=True):
    """The parts of a finding that the list uses."""

    code: str
    work: str | None = None
    path: str | None = None
    tag: str | None = None
    label: str | None = None
    authority_label: str | None = None
    message: str = ""
    before: Term | None = None
    after: Term | None = None
    suggestions: Sequence[Term] = ()

    @property
    def identifier(self) -> tuple[str, str]:
        """The scheme and the value, the same for every spelling."""
        return _reduced(self.before.scheme or "", self.before.value or "") if self.before else ("", "")

    @property
    def task(self) -> str:
        scheme, value = self.identifier
        if scheme == LABEL_DERIVED:
            # Georgia in a 651 and in a 610 are two tasks if their candidates differ.
            value = f"{self.heading[: LONGEST_KEY // 2]} {[each.value for each in self.proposals]}"
        return f"{self.code} {scheme} {value}"[:LONGEST_KEY]

    @property
    def heading(self) -> str:
        """Tells a task's labels apart. An unreadable Work has no label, so its reason stands in."""
        if self.label and self.before and self.before.scheme == LABEL_DERIVED:
            return label_scope(self.label)[:LONGEST_KEY]  # As a decision about it is matched.
        return (self.label or self.message).casefold().rstrip(" .,")[:LONGEST_KEY]

    @property
    def proposals(self) -> Sequence[Term]:
        """What the record could say, best first. For a correction, that is the correction."""
        if self.after and SECTIONS[self.code] is Section.CORRECTIONS:
            return [Term(self.after.scheme, self.after.value, self.authority_label)]
        return self.suggestions

    @property
    def place(self) -> str:
        return self.tag or self.path or ""


Group = tuple[Finding, Sequence[str | None]]
"""A finding, and Works that have it."""

decode_finding = msgspec.json.Decoder(Finding).decode


@lru_cache(maxsize=20_000)
def _reduced(scheme: str, value: str) -> tuple[str, str]:
    if scheme == LABEL_DERIVED:
        return scheme, ""  # Its value only repeats the label, less every letter that is not Latin.
    identifier = published_identifier(scheme, value)
    return (identifier.scheme, identifier.value) if identifier else (scheme[:LONGEST_KEY], value)


class Heading(Struct, gc=False, rename="camel", omit_defaults=True):
    """One label that the catalogue gives a bad identifier. Suggestions depend on the label."""

    label: str
    authority_label: str
    message: str
    suggestions: list[Term]
    works: int
    records: list[Record]
    """The first of its Works."""
    sources: dict[str, int] | None = None
    """Works by source, for a page that filters by itself."""

    @classmethod
    def of(cls, finding: Finding, works: int, records: list[Record]) -> "Heading":
        suggestions = [
            Term(each.scheme, each.value, each.label, authority_page(each.value or ""))
            for each in finding.proposals
        ]
        return cls(
            finding.label or "", finding.authority_label or "", finding.message, suggestions, works, records
        )


class Task(Struct, gc=False, omit_defaults=True):
    """One thing that is wrong with one identifier."""

    code: str
    scheme: str
    value: str
    link: str | None
    works: int
    labels: int
    headings: list[Heading]
    """The commonest of its `labels`."""
    sources: dict[str, int] | None = None

    @classmethod
    def of(cls, finding: Finding, works: int, labels: int, headings: list[Heading]) -> "Task":
        scheme, value = finding.identifier
        return cls(finding.code, scheme, value, authority_page(value), works, labels, headings)


class Reach(Struct, gc=False):
    """Distinct Works, in all and by source."""

    works: int
    sources: dict[str, int]


class Line(Struct, gc=False):
    """One label of one task."""

    finding: Finding
    """Any one of its findings."""
    records: list[Record]
    title: str
    """That of its first record, if it is known."""
    reach: Reach
    task_reach: Reach
    task_labels: int


def source_of(work: str | None) -> str:
    """`sierra-system-number`, for `sierra-system-number/b20241720`."""
    return (work or "").partition("/")[0][:LONGEST_KEY]


def authority_page(value: str) -> str | None:
    """Only a well-formed published identifier has a link, so catalogue text never reaches one."""
    identifier = identifiers.parse_bare(value, identifiers.PUBLISHED_SCHEMES)
    return identifiers.page_url(identifier) if identifier else None


def published_identifier(scheme: str, value: str) -> identifiers.Identifier | None:
    """What a finding's scheme and value spell. None for a local identifier, or a malformed one."""
    if scheme in AUTHORITY_SCHEMES or scheme == LC_CAPITALS:
        return identifiers.parse(value)
    return identifiers.parse(value, identifiers.PUBLISHED_SCHEMES & {scheme})
