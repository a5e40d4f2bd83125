"""The running counts of a run."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from msgspec import Struct, field

from resolver.engine.findings import Tally

TOTALS: Final = ("read", "resolved", "changed", "rejected", "unchecked", "sent", "skipped", "tombstones")
_BY_KIND: Final = ("findings", "standings", "passed_over", "cautions", "formats", "others", "not_made")


class Counts(Struct):
    read: int = 0
    resolved: int = 0
    changed: int = 0
    rejected: int = 0
    unchecked: int = 0
    sent: int = 0
    skipped: int = 0
    tombstones: int = 0
    findings: dict[str, int] = field(default_factory=dict)
    """By the fields of a Tally, joined with tabs."""
    generations: list[str] = field(default_factory=list)
    standings: dict[str, int] = field(default_factory=dict)
    """Headings, by the standings of `engine.coverage`."""
    passed_over: dict[str, int] = field(default_factory=dict)
    """Records that were read and have no headings to check, by kind, such as `holdings`."""
    cautions: dict[str, int] = field(default_factory=dict)
    """Records whose reading is in doubt, by the sentence that says why."""
    formats: dict[str, int] = field(default_factory=dict)
    """Sound records, by whether they came as `marc` or as `works`."""
    others: dict[str, int] = field(default_factory=dict)
    """A command's own totals, by their keys in summary.json."""
    not_made: dict[str, int] = field(default_factory=dict)
    """The corrections among `findings` that were asked for and could not be made, by code."""

    def add(self, more: "Counts") -> None:
        for name in TOTALS:
            setattr(self, name, getattr(self, name) + getattr(more, name))
        for name in _BY_KIND:
            totals = getattr(self, name)
            for kind, number in getattr(more, name).items():
                totals[kind] = totals.get(kind, 0) + number
        self.generations += [each for each in more.generations if each not in self.generations]

    def set_tallies(self, tallies: Mapping[Tally, int]) -> None:
        self.findings = {"\t".join(tally): number for tally, number in tallies.items()}

    def tallies(self) -> Counter[Tally]:
        return Counter({Tally(*kind.split("\t", 2)): n for kind, n in sorted(self.findings.items())})
