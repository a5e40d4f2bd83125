"""Replay's report: a self-contained page, and the whole to-do list in a CSV file beside it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from itertools import groupby
from pathlib import Path

import msgspec
from msgspec.structs import replace

from resolver.engine.findings import Tally
from resolver.errors import InvalidInput
from resolver.report.page import chart_cells, render_page
from resolver.report.ranking import Ranking
from resolver.report.scan import alike
from resolver.report.todo import Group, Heading, Line, Task, decode_finding, source_of
from resolver.report.todo_csv import ENCODING, TodoWriter
from resolver.report.wording import LISTED, SECTIONS, Section

CSV_NAME = "todo.csv"
MOST_LABELS = 500
MOST_RECORDS = 100
PAGE_BYTES = {Section.MEND: 5_000_000, Section.NOTES: 2_000_000, Section.CORRECTIONS: 1_000_000}
"""How much of each section the page holds, so that it opens quickly."""

_FIGURES = ("read", "resolved", "changed", "rejected", "unchecked")


def write_report(
    findings: Path,
    summary: Mapping[str, object],
    tallies: Counter[Tally],
    out: Path,
    *,
    titles: Iterable[tuple[str, str]] = (),
    changes: Path | None = None,
) -> None:
    """Writes the page to `out`, and todo.csv in the same folder. `tallies` counts the file's findings."""
    shown: list[msgspec.Raw] = []
    totals: Counter[Section] = Counter()
    room = dict(PAGE_BYTES)
    # The rest are counted as they are listed, so that a bar and the rows that it selects always agree.
    charted = Counter({kind: n for kind, n in tallies.items() if kind.code not in LISTED})
    with (
        closing(Ranking()) as ranking,
        open(out.with_name(CSV_NAME), "w", encoding=ENCODING, newline="") as file,
    ):
        ranking.add(_listed_findings(findings, {kind.code for kind in tallies} & LISTED, charted))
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

    data = {
        "summary": {name: summary[name] for name in _FIGURES if name in summary},
        "cells": chart_cells(charted),
        "totals": totals,
        "tasks": shown,
    }
    out.write_text(render_page(data, live=False), encoding="utf-8", newline="")


def _listed_findings(path: Path, codes: set[str], counts: Counter[Tally]) -> Iterator[Group]:
    """Each finding with Works that have it. It is parsed once for all of them."""
    try:
        for groups in alike(path, codes):
            for text, works in groups.items():
                finding = decode_finding(text)
                names = [work or finding.work for work in works]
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
