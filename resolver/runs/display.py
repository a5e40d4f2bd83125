"""What a person at the terminal sees of a run."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from resolver.report.overview import coverage_lines
from resolver.report.wording import LISTED
from resolver.rules.codes import SEVERITIES, Code
from resolver.runs.chunk import OnProgress
from resolver.runs.counts import Counts
from resolver.runs.folder import REPORT, TODO

_LOG_SECONDS = 30
_OCCASIONAL = {
    "fieldsDropped": "fields dropped, as each became the same as another",
    "written": "written to the target index",
    "newerInTarget": "not written, as the target index has a newer copy",
    "skipped": "skipped, as they mention none of the identifiers",
    "tombstones": "tombstones",
}


@contextmanager
def progress_display() -> Iterator[tuple[OnProgress, Callable[[Counts], None]]]:
    """A bar on a terminal. In a log, a line now and then."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _LOG_SECONDS

        def log(counts: Counts) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + _LOG_SECONDS
                say(_so_far(counts))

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


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def readable(summary: dict[str, Any], out: Path | None, topic: str | None, dry_run: bool) -> str:
    """The summary may be the release's, which has fewer keys."""
    noun = "records" if summary.get("format") == "marc" else "Works"
    lines = [] if topic or not summary["read"] else coverage_lines(summary)
    lines += [""] * bool(lines)
    lines += ["MARC records" if noun == "records" else noun, f"{summary['read']:>10,}  read"]
    if topic:
        lines.append(f"{summary['sent']:>10,}  {'would be sent' if dry_run else 'sent'} to {topic}")
    else:
        lines.append(f"{summary['resolved']:>10,}  resolved, {summary['changed']:,} of them changed")
        lines.append(f"{summary['rejected']:>10,}  rejected")
    lines += [f"{summary[name]:>10,}  {text}" for name, text in _OCCASIONAL.items() if summary.get(name)]
    lines += [
        f"{number:>10,}  {kind} records, which are not checked"
        for kind, number in summary.get("passedOver", {}).items()
    ]
    if summary["unchecked"] and not summary.get("coverage", {}).get("unchecked"):
        lines.append(f"{summary['unchecked']:>10,}  identifiers unchecked, as the store lacks their records")
    if codes := summary["codes"]:
        lines += ["", "Findings"]
        lines += [
            f"{codes[code]:>10,}  {code} ({each})" for code, each in SEVERITIES.items() if code in codes
        ]
    if not_made := summary.get("notMade"):
        lines += ["", "Changes that could not be made. Their findings give the reason."]
        lines += [f"{number:>10,}  {code}" for code, number in not_made.items()]
    lines.append("")
    if noun == "records" and summary["command"] == "replay" and summary["changed"]:
        lines += [
            "The changes are to the Works made from these records, and need not be faults in the MARC.",
            "To see and mend only the MARC's own faults, use `resolver correct`.",
        ]
    if "concepts" in summary and summary["read"] and not topic:
        before, after = summary["concepts"]["before"], summary["concepts"]["after"]
        lines.append(f"Distinct concepts that the minter will see: {after:,}, in place of {before:,}.")
        if summary["redirects"]:
            lines.append(f"Redirects from an old ID to a new one: {summary['redirects']:,}.")
        if ids := summary.get("publicIds"):
            lines.append(
                f"Public IDs that a predecessor keeps: {ids['kept']:,}. "
                f"Those that still need a redirect: {ids['needRedirect']:,}."
            )
    if faults := codes.get(Code.INTERNAL_ERROR):
        lines.append(f"THE RESOLVER FAILED on {faults:,} of the {noun} ({Code.INTERNAL_ERROR}).")
    if warnings := len(summary.get("warnings", ())) + bool(summary.get("unappliedDecisions")):
        lines.append(f"Do not miss the warning{'s' * (warnings > 1)} above.")
    if dry_run:
        lines.append("This was a dry run: nothing was written.")
    elif out and not topic:
        lines += _next_steps(summary, out)
    # A path may hold letters that the output's code page lacks.
    encoding = sys.stdout.encoding or "utf-8"
    return "\n".join(lines).rstrip().encode(encoding, "backslashreplace").decode(encoding)


def _next_steps(summary: dict[str, Any], out: Path) -> Iterator[str]:
    yield f"Next, open the cataloguers' report: {out / REPORT}"
    if summary["codes"].keys() & LISTED:
        yield f"To settle what it lists, fill in {out / TODO} and run again with --decisions and that file."
    if summary["changed"]:
        for name in summary.get("files", ()):
            if name.startswith("changed."):
                yield f"To mend your catalogue, load {out / name} into it."
