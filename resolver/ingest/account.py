"""What each file of a load held, and so which families the load may call complete."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Final

from resolver.authorities.readers.entries import NO_IDENTIFIER, TWIN, Loss, Skipped
from resolver.errors import InvalidInput

EXAMPLES: Final = 5
STRAY_SHARE: Final = 0.02
STRAY_RECORDS: Final = 1000


@dataclass
class FileAccount:
    name: str
    families: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    examples: list[Skipped] = field(default_factory=list)
    """The first few for each reason."""
    lost: Counter[str | None] = field(default_factory=Counter)
    """Unreadable records by family. None where even the identifier could not be read."""
    remarks: list[Skipped] = field(default_factory=list)
    """About the file as a whole."""
    newest: dict[str, date] = field(default_factory=dict)
    """For each family, the last day on which one of its records says that it changed."""

    @property
    def is_page(self) -> bool:
        return any(each.loss is Loss.PAGES for each in self.remarks)

    def add(self, families: Counter[str], skipped: Iterable[Skipped], newest: Mapping[str, date]) -> None:
        self.families += families
        self.newest |= {family: max(day, self.newest.get(family, day)) for family, day in newest.items()}
        for each in skipped:
            if each.loss in (Loss.PAGES, Loss.COLUMN):
                self.remarks.append(each)
                continue
            self.reasons[each.reason] += 1
            if self.reasons[each.reason] <= EXAMPLES:
                self.examples.append(each)
            if each.loss is Loss.RECORD:
                self.lost[each.family] += 1

    def require_records(self) -> None:
        # LC publishes each -781 twin as a file of its own, and nothing is wrong with such a file.
        if self.families or set(self.reasons) == {TWIN}:
            return
        message = f"{self.name}: holds no authority records"
        if self.examples:
            message += f": {self.reasons.total():,} skipped, first {described(self.examples[0])}"
        if NO_IDENTIFIER in self.reasons:
            message += ". For a table of local identifiers, pass --scheme NAME"
        raise InvalidInput(message)

    def is_stray(self, family: str) -> bool:
        """A few names in a file of subjects must not replace eleven million."""
        if self.families.total() < STRAY_RECORDS:
            return False  # It is no bulk file: whoever made it chose each record.
        # MeSH is one vocabulary, of which the qualifiers are a tiny share.
        vocabulary = "mesh-" if family.startswith("mesh-") else None
        counts = (self.families + self.lost).items()
        records = sum(
            n for each, n in counts if each == family or (vocabulary and vocabulary in (each or ""))
        )
        return records < min(STRAY_RECORDS, STRAY_SHARE * self.families.total())

    def current_to(self, family: str, made: date | None) -> date | None:
        """A file may have been copied long after it was made, but it knows nothing past its newest record."""
        days = self.newest
        newest = max(days.values(), default=None) if self.is_stray(family) else days.get(family)
        return min(filter(None, (made, newest)), default=None)

    def whole_families(self) -> set[str]:
        """Those that the file sets out to hold in full."""
        return set() if self.is_page else {each for each in self.families if not self.is_stray(each)}

    def doubted_families(self) -> set[str]:
        """Those that an unreadable record may have belonged to."""
        suspects = [*self.lost, *self.families] if None in self.lost else self.lost
        return {each for each in suspects if each and not self.is_stray(each)}


def described(skipped: Skipped) -> str:
    value = f" ({skipped.value[:100]!r})" if skipped.value else ""
    return f"{skipped.place}{value}: {skipped.reason}"
