"""What a person at the terminal sees of a run."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resolver.rules.codes import SEVERITIES
from resolver.runs.chunk import OnProgress
from resolver.runs.counts import Counts

_LOG_SECONDS = 30


@contextmanager
def progress_display() -> Iterator[tuple[OnProgress, Callable[[Counts], None]]]:
    """A bar on a terminal. In a log, a line now and then."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _LOG_SECONDS

        def log(counts: Counts) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + _LOG_SECONDS
                print(_so_far(counts), file=sys.stderr, flush=True)

        yield (lambda more, total: None), log
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        "{task.description}",
    )
    # Drawn on each update and not by a thread, since the pool forks.
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=None)
        due = 0.0

        def draw(counts: Counts) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + 0.1
                bar.update(task, description=_so_far(counts), refresh=True)

        yield (lambda more, total: bar.update(task, advance=more, total=total)), draw


def _so_far(counts: Counts) -> str:
    return f"{counts.read:,} read, {counts.changed:,} changed, {counts.rejected:,} rejected"


def readable(summary: dict[str, Any], out: Path | None, topic: str | None, dry_run: bool) -> str:
    lines = [f"{summary['read']:>10,}  read"]
    if topic:
        lines.append(f"{summary['sent']:>10,}  {'would be sent' if dry_run else 'sent'} to {topic}")
    else:
        lines.append(f"{summary['resolved']:>10,}  resolved, {summary['changed']:,} of them changed")
        lines.append(f"{summary['rejected']:>10,}  rejected")
    occasional = {
        "skipped": "skipped, as they mention none of the identifiers",
        "tombstones": "tombstones",
        "unchecked": "identifiers unchecked, as the store does not hold their vocabulary in full",
    }
    lines += [f"{summary[name]:>10,}  {meaning}" for name, meaning in occasional.items() if summary[name]]
    if codes := summary["codes"]:
        lines += ["", "Findings"]
        lines += [
            f"{codes[code]:>10,}  {code} ({each})" for code, each in SEVERITIES.items() if code in codes
        ]
    if "concepts" in summary and not topic:
        before, after = summary["concepts"]["before"], summary["concepts"]["after"]
        lines += ["", f"Distinct concepts that the minter will see: {after:,}, in place of {before:,}."]
    if dry_run:
        lines.append("This was a dry run: nothing was written.")
    elif out and not topic:
        lines.append(f"The cataloguers' report is {out / 'report.html'}")
    return "\n".join(lines)
