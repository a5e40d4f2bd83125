"""A run from start to finish."""

import asyncio
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from resolver.authorities.holdings import Holdings
from resolver.errors import InvalidSetting
from resolver.processes import Pool, cores, tune_memory
from resolver.report.report import write_report
from resolver.runs.choices import digests_of, require_same
from resolver.runs.flow import Processing, flow
from resolver.runs.folder import REPORT, Folder, is_finished, outputs_in, read_summary
from resolver.runs.plan import FINDINGS, Plan, RunSettings
from resolver.runs.summary import summarise
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings


def holdings_of(settings: StoreSettings) -> Holdings:
    """Tries the store, before anything is written."""

    async def ask() -> Holdings:
        store = open_store(settings)
        try:
            return (await store.current()).holdings
        finally:
            await store.close()

    return asyncio.run(ask())


def run(plan: Plan[Any], settings: RunSettings) -> dict[str, Any]:
    """Returns the summary. It may fork, so call it with no thread, event loop or connection open."""
    out = None if settings.dry_run else settings.out
    choices = digests_of({"command": plan.command, "input": plan.source.identity(), **plan.choices})
    if out:
        _check_not_read(out, plan)
    if out and settings.resume and is_finished(out):
        summary = read_summary(out)
        require_same(summary.get("choices", choices), choices, out)
        return summary

    with ExitStack() as stack:
        path = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="resolver-")))
        tune_memory()
        pool = stack.enter_context(Pool(Processing(plan.processor), settings.processes or cores()))
        streams = plan.streams if out else ()
        folder = stack.enter_context(Folder(path, streams, plan.files, plan.tables))
        folder.begin(choices, resume=settings.resume, overwrite=settings.overwrite)
        try:
            asyncio.run(flow(plan, settings, pool, folder))
        except BaseException:
            folder.abandon_if_empty()
            raise
        pool.dismiss()
        folder.close_streams()
        summary = summarise(plan, folder)
        if FINDINGS in streams:
            folder.write_unchecked()
            write_report(path / FINDINGS.name, summary, folder.progress.counts.tallies(), path / REPORT)
        folder.finish(summary)
        return summary


def _check_not_read(out: Path, plan: Plan[Any]) -> None:
    outputs = [each.resolve() for each in outputs_in(out, [*(s.name for s in plan.streams), *plan.files])]
    for source in getattr(plan.source, "inputs", ()):
        if any(output.is_relative_to(Path(source).resolve()) for output in outputs):
            raise InvalidSetting(
                f"{source}: the output in {out} would become its own input. Choose another --out"
            )
