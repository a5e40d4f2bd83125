"""A run from start to finish."""

import asyncio
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from resolver.errors import InvalidInput, InvalidSetting
from resolver.processes import Pool, cores, tune_memory
from resolver.report.report import write_report
from resolver.runs.choices import digests_of, require_same
from resolver.runs.chunk import Recognisable
from resolver.runs.counts import TOTALS
from resolver.runs.decisions import unapplied_lines
from resolver.runs.display import say
from resolver.runs.files import FileSource
from resolver.runs.flow import Processing, flow
from resolver.runs.folder import CHANGES, REPORT, REPORTS, SUMMARY, Folder, is_finished, read_summary
from resolver.runs.overwriting import make_room, make_room_to_conclude, outputs_of
from resolver.runs.plan import FINDINGS, Plan, RunSettings
from resolver.runs.stopping import naming_full_disk, saying_how_to_go_on
from resolver.runs.summary import VERSION, summarise


def run(plan: Plan[Any], settings: RunSettings) -> dict[str, Any]:
    """Returns the summary. It may fork, so call it with no thread, event loop or connection open."""
    out = None if settings.dry_run else settings.out
    choices = digests_of({"command": plan.command, "input": plan.source.identity(), **plan.choices})
    if out:
        _check_not_read(out, plan)
    if out and settings.resume and is_finished(out):
        summary = _finished(out, plan, choices)
    else:
        with ExitStack() as stack:
            path = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="resolver-")))
            tune_memory()
            pool = stack.enter_context(Pool(Processing(plan.processor), settings.processes or cores()))
            with naming_full_disk(path):
                folder = stack.enter_context(
                    Folder(path, plan.streams if out else (), plan.files, plan.tables)
                )
                if not (settings.resume and folder.earlier):
                    make_room(folder, settings.overwrite)
                folder.begin(choices, resume=settings.resume)
            with saying_how_to_go_on(plan, settings, folder), naming_full_disk(path):
                asyncio.run(flow(plan, settings, pool, folder))
                pool.dismiss()
                summary = _finish(plan, folder, with_report=out is not None and FINDINGS in plan.streams)
    for line in unapplied_lines(summary):
        say(line)
    for warning in summary.get("warnings", ()):
        say(f"Warning: {warning}")
    return summary


def _finish(plan: Plan[Any], folder: Folder, with_report: bool) -> dict[str, Any]:
    make_room_to_conclude(folder)
    folder.close_streams()
    summary = summarise(plan, folder)
    if with_report:
        folder.write_unchecked()
        write_report(
            folder.path / FINDINGS.name,
            summary,
            folder.progress.counts.tallies(),
            folder.path / REPORT,
            titles=folder.titles(),
            changes=folder.path / CHANGES if CHANGES in summary["files"] else None,
        )
    folder.finish(summary)
    return summary


def _finished(out: Path, plan: Plan[Any], choices: dict[str, str]) -> dict[str, Any]:
    """Resuming a run that is complete does nothing, so a job that is retried can always say --resume."""
    summary = read_summary(out)
    if not {*TOTALS, "codes", "generations"} <= summary.keys() or summary.get("version") != VERSION:
        raise InvalidInput(f"{out / SUMMARY}: this resolver cannot read it. Start again with --overwrite")
    if "choices" not in summary:
        say(
            f"Warning: {out} holds a finished run of an older resolver, which kept no record of its input or "
            "policy. Nothing was read now, and the totals are that run's. "
            "To check this input, use --overwrite."
        )
        return summary
    require_same(summary["choices"], choices, out)
    if isinstance(plan.source, Recognisable) and not plan.source.can_be_recognised():
        raise InvalidSetting(
            f"{out} holds a finished run, and there is no telling whether this is the same input. "
            "Choose another --out, or start again with --overwrite"
        )
    say(f"The run in {out} had already finished. Nothing was read now, and the totals are that run's.")
    if plan.holdings and summary["generations"][-1:] not in ([], [plan.holdings.generation]):
        say("Warning: the store is not as it was for that run. To check against it now, use --overwrite.")
    return summary


def _check_not_read(out: Path, plan: Plan[Any]) -> None:
    names = [*(each.name for each in plan.streams), *plan.files, *REPORTS, SUMMARY]
    outputs = [(out / name).resolve() for name in (*names, *outputs_of(read_summary(out)))]
    for source in plan.source.inputs if isinstance(plan.source, FileSource) else ():
        if any(output.is_relative_to(Path(source).resolve()) for output in outputs):
            raise InvalidSetting(
                f"{source}: the output in {out} would become its own input. Choose another --out"
            )
