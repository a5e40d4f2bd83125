"""What both findings indices do. Their failures are StoreUnavailable and InvalidSetting, as a store's are."""

import re
import unicodedata
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from typing import Final, NamedTuple, Protocol

from resolver.engine.findings import Tally
from resolver.report.todo import Finding, Group, Task
from resolver.report.wording import SECTIONS, Section

FORMAT: Final = 1
DEEPEST: Final = 10_000
"""How far down the list a page can start."""
MOST_LABELS: Final = 10
MOST_RECORDS: Final = 10

_WORD = re.compile(r"[^\W\d_]+|\d+")


def words(text: str) -> list[str]:
    """What a search compares: no case or accents, and `sh85083064` is two words."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in letters if unicodedata.category(each)[0] != "M")
    return [word[:50] for word in _WORD.findall(text.lower())]


class Filter(NamedTuple):
    """None stands for any."""

    section: Section = Section.MEND
    code: str | None = None
    scheme: str | None = None
    source: str | None = None
    search: str = ""
    """Each of its words must start a word of the identifier, of a label, or of the Work's name."""

    @property
    def codes(self) -> list[str]:
        return [
            code
            for code, section in SECTIONS.items()
            if section == self.section and self.code in (None, code)
        ]


class Entry(NamedTuple):
    """One label of one task, on one Work."""

    finding: Finding
    leads: bool
    """It is the Work's first entry in the task, so counting these counts distinct Works."""
    text: str
    """The words of the identifier, the source and all the Work's labels in the task, each after a space."""


class Update(NamedTuple):
    """The whole truth about one Work. It replaces whatever has its key or its name."""

    key: str
    work: str | None
    milliseconds: int
    counts: Counter[tuple[str, str]]
    """Findings by code and scheme. Empty for a Work that is clean or deleted."""
    entries: list[Entry]
    text: str
    """The words of the Work's own number, which a search joins to each entry's."""

    @property
    def hour(self) -> int:
        return self.milliseconds // 3_600_000


class FindingsIndex(Protocol):
    async def identity(self) -> str:
        """Creates the index if it is missing. One that is deleted and made again has a new identity."""

    async def apply(self, updates: Sequence[Update]) -> None:
        """In order. Applying them again changes nothing."""

    async def tallies(self) -> Counter[Tally]: ...

    async def timeline(self, chosen: Filter) -> list[tuple[int, int]]:
        """Findings by the hour since 1970 in which their Work last came through. It ignores the search."""

    async def tasks(self, chosen: Filter, offset: int, limit: int) -> tuple[int, list[Task]]:
        """How many tasks match, and a page of them: by distinct Works, and then by key."""

    def findings(self, chosen: Filter) -> AsyncIterator[list[Group]]:
        """Every finding that matches, in batches."""

    async def close(self) -> None: ...
