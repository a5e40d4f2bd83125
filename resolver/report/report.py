"""A run's report: a self-contained page, and the whole to-do list in a CSV file beside it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from itertools import groupby, islice
from pathlib import Path

import msgspec
from msgspec.structs import replace

from resolver.engine.findings import Tally
from resolver.errors import InvalidInput
from resolver.report.csv_files import ENCODING, Change, TodoWriter, read_changes
from resolver.report.overview import Summary, overview, record_noun
from resolver.report.page import chart_cells, render_page
from resolver.report.ranking import Ranking
from resolver.report.todo import Group, Heading, Line, Task, decode_finding, source_of
from resolver.report.wording import LISTED, SECTIONS, Section
from resolver.rules.codes import SEVERITIES, Code, Severity

CSV_NAME = "todo.csv"
MOST_LABELS = 500
MOST_RECORDS = 100
MOST_TITLES = 20_000
PAGE_BYTES = {
    Section.MEND: 5_000_000,
    Section.LINKS: 3_000_000,
    Section.NOTES: 2_000_000,
    Section.CORRECTIONS: 1_000_000,
}
"""How much of each section the page holds, so that it opens quickly."""
CHANGES_BYTES = 1_000_000
"""The same for each kind of change, so that a million links do not crowd out one repair."""

_BLOCK_BYTES = 2**18
_HELD_BYTES = 64 * 2**20
_OVERHEAD_BYTES = 60
_decode_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode_work = msgspec.json.Decoder(str | None).decode


def write_report(
    findings: Path,
    summary: Summary,
    tallies: Counter[Tally],
    out: Path,
    *,
    titles: Iterable[tuple[str, str]] = (),
    changes: Path | None = None,
) -> None:
    """Writes the page to `out`, and todo.csv in the same folder. `tallies` counts the file's findings.

    `titles` pairs a finding's `work` with its title. `changes` is the changes.csv of `resolver correct`.
    """
    shown: list[msgspec.Raw] = []
    named: list[list[str]] = []
    totals: Counter[Section] = Counter()
    room = dict(PAGE_BYTES)
    # The rest are counted as they are listed, so that a bar and the rows that it selects always agree.
    charted = Counter({kind: n for kind, n in tallies.items() if kind.code not in LISTED})
    with (
        closing(Ranking()) as ranking,
        open(out.with_name(CSV_NAME), "w", encoding=ENCODING, newline="") as file,
    ):
        ranking.add(_listed_findings(findings, {kind.code for kind in tallies} & LISTED, charted))
        ranking.add_titles(titles)
        writer = TodoWriter(file)
        for _, lines in groupby(ranking.lines(), lambda line: line.finding.task):
            first: list[Line] = []
            for line in lines:
                writer.write(line)
                if len(first) < MOST_LABELS:
                    first.append(line)
            section = SECTIONS[first[0].finding.code]
            totals[section] += 1
            if room[section] > 0:
                shown.append(msgspec.Raw(msgspec.json.encode(_task(first))))
                room[section] -= len(shown[-1])
                named += ([work for work, _ in line.records[:MOST_RECORDS]] for line in first)
        shown_titles = [(work, title) for work in _to_title(named) if (title := ranking.title(work))]

    data = {
        "run": overview(summary, has_warnings=totals[Section.MEND] > 0),
        "cells": chart_cells(charted),
        "totals": totals,
        "tasks": shown,
        "titles": shown_titles,
        "changes": changes and _changes(changes),
    }
    out.write_text(render_page(data, live=False, noun=record_noun(summary)), encoding="utf-8", newline="")


def _to_title(rows: list[list[str]]) -> Iterable[str]:
    """The first record of every row, then the second of every row, and so on while there is room."""
    works: dict[str, None] = {}
    for place in range(MOST_RECORDS):
        if len(works) < MOST_TITLES:
            rows = [row for row in rows if len(row) > place]
            works |= {row[place]: None for row in rows}
    return islice(works, MOST_TITLES)


def _changes(path: Path) -> dict[str, object]:
    """The rarest kinds come first, as they are the likeliest to need a look."""
    counts: Counter[str] = Counter()
    used: Counter[str] = Counter()
    shown: list[Change] = []
    for change in read_changes(path):
        counts[change.code] += 1
        if used[change.code] < CHANGES_BYTES:
            used[change.code] += sum(map(len, change))
            shown.append(change)
    shown.sort(key=lambda change: counts[change.code])
    return {"total": counts.total(), "counts": list(counts.items()), "rows": shown}


def _listed_findings(path: Path, codes: set[str], counts: Counter[Tally]) -> Iterator[Group]:
    """Each finding with Works that have it. It is made once for all of them."""
    try:
        for groups in _alike(path, codes):
            for text, names in groups.items():
                finding = decode_finding(text)
                for source, count in Counter(map(source_of, names)).items():
                    counts[Tally(finding.code, finding.identifier[0], source)] += count
                yield finding, names
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InvalidInput(f"{path}: a line is not a finding: {error}") from None


def _task(lines: list[Line]) -> Task:
    first = lines[0]
    headings = [
        replace(
            Heading.of(each.finding, each.reach.works, each.records[:MOST_RECORDS]),
            sources=each.reach.sources,
        )
        for each in lines
    ]
    task = Task.of(first.finding, first.task_reach.works, first.task_labels, headings)
    return replace(task, sources=first.task_reach.sources)


def _alike(path: Path, codes: Collection[str]) -> Iterator[dict[bytes, list[str | None]]]:
    """Findings that differ only in their Work, as JSON without it, and those Works."""
    groups: defaultdict[bytes, list[str | None]] = defaultdict(list)
    held = 0
    for lines in _lines_with(path, sorted(set(map(_mark, codes)))):
        for line in lines:
            fields = _decode_fields(line)
            name = _decode_work(fields.pop("work", b"null"))
            works = groups[msgspec.json.encode(fields)]
            held += _OVERHEAD_BYTES + len(name or "") + (0 if works else _OVERHEAD_BYTES * 3 + len(line))
            works.append(name)
        if held > _HELD_BYTES:
            yield groups
            groups.clear()
            held = 0
    yield groups


def _mark(code: str) -> bytes:
    """Within a label the quotation marks would be escaped, so only the field itself matches."""
    severity = SEVERITIES[Code(code)]
    return (f'"code":"{code}"' if severity is Severity.CORRECTION else f'"severity":"{severity}"').encode()


def _lines_with(path: Path, marks: Collection[bytes]) -> Iterator[list[bytes]]:
    """Most lines are routine corrections, and searching a block is several times quicker than each line."""
    with open(path, "rb") as file:
        while marks and (block := file.read(_BLOCK_BYTES) + file.readline()):
            for mark in marks:
                lines, end = [], 0
                while (found := block.find(mark, end)) >= 0:
                    end = block.find(b"\n", found) + 1 or len(block)
                    lines.append(block[block.rfind(b"\n", 0, found) + 1 : end])
                yield lines
