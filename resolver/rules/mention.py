"""What the rules are asked about, and what they answer."""

from typing import NamedTuple

from msgspec import Struct

from resolver.authorities.record import Authority
from resolver.rules.codes import SEVERITIES, Action, Code, Severity
from resolver.rules.heading import Heading, Relation


class Concept(Struct, frozen=True, gc=False):
    """A source identifier: the three things from which the minter makes one public ID."""

    scheme: str
    value: str
    type: str | None


class Slot(NamedTuple):
    """A kind of place in a Work."""

    name: str
    types: tuple[str, ...] | None = None
    """The types that it can hold, or None for any."""


ANYWHERE = Slot("a heading")
MAIN_HEADING = Slot("a main heading")
"""A subject, or its first concept."""
GENRE = Slot("a genre", ("Concept", "Genre", "Period", "Place"))
PRODUCTION_SLOTS = {
    "places": Slot("a place of production", ("Place",)),
    "agents": Slot("an agent of production", ("Agent", "Person", "Organisation", "Meeting")),
    "dates": Slot("a date of production", ("Period",)),
}


class Mention(Struct, frozen=True, gc=False):
    """One use of an identifier in a Work."""

    concept: Concept
    heading: Heading
    slot: Slot = ANYWHERE
    types: tuple[str, ...] = ()
    """Every statement of its type that may be corrected: the identifier's, the node's and a repeat's."""
    whole: Heading | None = None
    """The compound genre that it opens. Such a genre has no identifier but its first concept's."""


class Finding(Struct, gc=False):
    code: Code
    action: Action
    message: str
    proposed: Concept | None = None
    """What a correction that is only reported would have written."""
    suggestions: tuple[Authority, ...] = ()


class Decision(Struct, gc=False):
    before: Concept
    after: Concept
    findings: list[Finding]
    record: Authority | None = None
    relation: Relation | None = None
    typed: bool = False
    """Whether `after.type` is a correction, to be written wherever the type is stated."""
    demoted: bool = False
    unchecked: bool = False

    def warnings(self) -> list[Finding]:
        return [each for each in self.findings if SEVERITIES[each.code] is Severity.WARNING]
