"""Groups and ranks any number of findings in bounded memory, in a temporary SQLite database."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator

import msgspec

from resolver.reporting.todo import Finding, Line, Record, decode_finding, source_of
from resolver.reporting.wording import SECTIONS, Section

# A cell in Excel holds 32,767 characters.
_RECORDS_LENGTH = 32_000
_REMEMBERED = 200_000

_LINES = f"""
WITH tasks AS MATERIALIZED (
    SELECT task, count(DISTINCT work) AS works, count(DISTINCT heading) AS labels FROM found GROUP BY task
), headings AS (
    SELECT task, heading, count(*) AS works, max(example) AS example,
           substr(group_concat(record, char(10)) || char(10), 1, {_RECORDS_LENGTH}) AS records
    FROM (SELECT task, heading, min(record) AS record, max(example) AS example
          FROM found GROUP BY task, heading, work)
    GROUP BY task, heading
)
SELECT finding, headings.works, records, tasks.works, labels
FROM headings JOIN tasks USING (task) JOIN examples ON examples.rowid = example
ORDER BY is_note, tasks.works DESC, task, headings.works DESC, heading
"""

_encode = msgspec.json.encode
_decode_records = msgspec.json.Decoder(list[Record]).decode


class Ranking:
    """Add every finding, then read the lines."""

    def __init__(self) -> None:
        # An empty name is a database that spills to a temporary file, which goes when it is closed.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(
            """PRAGMA journal_mode = OFF; PRAGMA cache_size = -48000;
            CREATE TABLE found (task, heading, work, record, example);
            CREATE TABLE examples (is_note, finding);"""
        )
        self._examples = 0
        self._nameless = 0
        self._exemplified: set[tuple[str, str]] = set()

    def add(self, findings: Iterable[Finding]) -> None:
        self._database.executemany("INSERT INTO found VALUES (?, ?, ?, ?, ?)", map(self._row, findings))

    def _row(self, finding: Finding) -> tuple[str, str, str | int, bytes, int]:
        group = (finding.task, finding.heading)
        example = 0
        if group not in self._exemplified:
            if len(self._exemplified) == _REMEMBERED:
                self._exemplified.clear()
            self._exemplified.add(group)
            example = self._examples = self._examples + 1
            is_note = SECTIONS.get(finding.code) is Section.NOTES
            self._database.execute("INSERT INTO examples VALUES (?, ?)", (is_note, _encode(finding)))
        # Each document that is too broken to have a name counts as a Work of its own.
        self._nameless += not finding.work
        return *group, finding.work or self._nameless, _encode((finding.work or "", finding.place)), example

    def lines(self) -> Iterator[Line]:
        """Warnings before notes, then by the task's distinct Works. A task's lines come together."""
        self._database.execute("CREATE INDEX by_task ON found (task, heading, work, record, example)")
        for finding, works, records, task_works, labels in self._database.execute(_LINES):
            whole = records.rpartition("\n")[0].replace("\n", ",")
            yield Line(decode_finding(finding), works, _decode_records(f"[{whole}]"), task_works, labels)

    def sources(self, task: str, heading: str | None = None) -> Counter[str]:
        """The distinct Works of a task, or of one of its labels, by source."""
        narrower, values = ("", [task]) if heading is None else ("AND heading = ?", [task, heading])
        works = self._database.execute(f"SELECT DISTINCT work FROM found WHERE task = ? {narrower}", values)
        return Counter(source_of(work) if isinstance(work, str) else "" for (work,) in works)

    def close(self) -> None:
        self._database.close()
