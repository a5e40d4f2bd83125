"""What becomes of a field, and of a record."""

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct, field
from msgspec.structs import replace

from resolver.engine import coverage
from resolver.engine.findings import RecordFinding, Tally
from resolver.marc import Field, Record
from resolver.rules.codes import Action, Code

ACTED = (Action.APPLIED, Action.DEMOTED)


class ResolvedField(Struct, gc=False, array_like=True):
    standing: str | None = None
    """For counting coverage. None if it holds no heading."""
    findings: tuple[RecordFinding, ...] = ()
    unchecked: tuple[str, ...] = ()
    """The identifiers that the store could say nothing about."""
    replacement: Field | None = None
    reworded: bool = False
    error: tuple[Code, str] | None = None
    standing_in_work: str | None = None
    """In an audit, the standing that the Work was counted under for want of this field's identifier."""
    accepted: bool = False
    """A cataloguer has decided that it stays."""

    def refused(self, reason: str) -> "ResolvedField":
        """The same, for a change that cannot be made."""
        findings = tuple([not_made(each, reason) if each.action in ACTED else each for each in self.findings])
        standing = coverage.UNIDENTIFIED if self.standing == coverage.LINKED else self.standing
        return ResolvedField(standing, findings, self.unchecked)

    def codes(self) -> list[str]:
        """Of the findings that change the field."""
        return list(dict.fromkeys(each.code.value for each in self.findings if each.action in ACTED))


def not_made(finding: RecordFinding, reason: str) -> RecordFinding:
    message = f"{finding.message} This change was not made: {reason}."
    return replace(finding, action=Action.REPORTED, message=message)


class FieldChange(Struct, gc=False):
    codes: list[str]
    before: Field
    after: Field | None
    """None if it was dropped."""


class RecordOutcome(Struct, gc=False):
    name: str
    """Its name in findings, such as `marc-control-number/001105332`."""
    record: Record
    """The mended record. The input itself, if it is unchanged or rejected."""
    findings: list[RecordFinding] = field(default_factory=list)
    changes: list[FieldChange] = field(default_factory=list)
    standings: list[str | None] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    rejection: str | None = None
    """Why it is rejected, as `code: message`."""


def tallies_of(findings: Iterable[RecordFinding]) -> Counter[Tally]:
    """A finding is counted under the scheme that its heading ends with, or had before it was demoted."""
    return Counter(
        Tally(each.code.value, concept.scheme if concept else "", (each.work or "").partition("/")[0])
        for each in findings
        for concept in [each.before if each.action is Action.DEMOTED else each.after]
    )
