"""What the rules answer for a heading."""

from msgspec import Struct

from resolver.authorities.record import Authority
from resolver.rules.codes import SEVERITIES, Action, Code, Severity
from resolver.rules.heading import Concept, Relation


class Finding(Struct, gc=False):
    code: Code
    action: Action
    message: str
    proposed: Concept | None = None
    """What a correction that is only reported would have written."""
    suggestions: tuple[Authority, ...] = ()


class Resolution(Struct, gc=False):
    before: Concept
    after: Concept
    findings: list[Finding]
    record: Authority | None = None
    relation: Relation | None = None
    typed: bool = False
    """Whether `after.type` is a correction, to be written wherever the type is stated."""
    demoted: bool = False
    unchecked: str | None = None
    """The identifier's family, if the store holds too little of it to say whether the identifier exists."""
    parts: "tuple[tuple[int, Resolution], ...]" = ()
    """The parts that were given identifiers, each with its index in the heading's `parts`."""

    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if SEVERITIES[each.code] is Severity.WARNING]
