"""What the rules answer for a heading."""

from msgspec import Struct

from resolver.authorities.record import Authority, MarcHeading
from resolver.rules.codes import SEVERITIES, Action, Code, Severity
from resolver.rules.heading import Concept, Relation


class Finding(Struct, gc=False):
    code: Code
    action: Action
    message: str
    proposed: Concept | None = None
    """What a correction that is only reported would have written."""
    suggestions: tuple[Authority, ...] = ()


class Update(Struct, gc=False):
    """New wording for a MARC heading."""

    heading: MarcHeading
    """The authority's subfields. Where it states no tag or indicators, they are empty."""
    parts: int
    """How many of the field's parts they replace: 1 for its main heading, 2 with a subdivision, and so on.

    With 0 they replace only the name of a name and title.
    """


class Resolution(Struct, gc=False):
    before: Concept
    after: Concept
    findings: list[Finding]
    record: Authority | None = None
    relation: Relation | None = None
    typed: bool = False
    """Whether `after.type` is a correction, to be written wherever the type is stated."""
    demoted: bool = False
    """Its identifier was withdrawn. `after` is label-derived, unless linking then found the right one."""
    unchecked: str | None = None
    """The identifier's family, if the store holds too little of it to say whether the identifier exists."""
    parts: "tuple[tuple[int, Resolution], ...]" = ()
    """The parts that were given identifiers, each with its index in the heading's `parts`."""
    update: Update | None = None
    """Only when `heading-updated` is applied."""
    not_looked_up: str | None = None
    """For a heading that stays unlinked: a family that could hold it, and that the store lacks some of."""
    accepted: bool = False
    """A cataloguer has decided that the heading stays as it is."""

    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if SEVERITIES[each.code] is Severity.WARNING]
