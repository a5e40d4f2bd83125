"""The running counts of a replay, and summary.json."""

from collections import Counter
from typing import Any

from msgspec import Struct, field

from resolver.engine.findings import Tally

VERSION = 1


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

    def add(self, more: "Counts") -> None:
        for name in _NUMBERS:
            setattr(self, name, getattr(self, name) + getattr(more, name))
        for kind, number in more.findings.items():
            self.findings[kind] = self.findings.get(kind, 0) + number
        self.generations += [each for each in more.generations if each not in self.generations]

    def tallies(self) -> Counter[Tally]:
        return Counter({Tally(*kind.split("\t", 2)): n for kind, n in sorted(self.findings.items())})


_NUMBERS = ("read", "resolved", "changed", "rejected", "unchecked", "sent", "skipped", "tombstones")


class Concepts(Struct):
    """What the minter would make pages for, without the resolver and with it."""

    before: int = 0
    after: int = 0
    redirects: int = 0


def summarise(counts: Counts, concepts: Concepts) -> dict[str, Any]:
    codes: Counter[str] = Counter()
    for tally, number in counts.tallies().items():
        codes[tally.code] += number
    return {
        "version": VERSION,
        **{name: getattr(counts, name) for name in _NUMBERS},
        "codes": dict(codes),
        "concepts": {"before": concepts.before, "after": concepts.after},
        "redirects": concepts.redirects,
        "generations": counts.generations,
    }
