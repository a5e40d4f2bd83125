"""summary.json."""

from collections import Counter
from typing import Any

from resolver.engine.coverage import coverage_of
from resolver.runs.counts import TOTALS
from resolver.runs.folder import Folder
from resolver.runs.plan import Plan

VERSION = 1


def summarise(plan: Plan[Any], folder: Folder) -> dict[str, Any]:
    counts = folder.progress.counts
    codes: Counter[str] = Counter()
    for tally, number in counts.tallies().items():
        codes[tally.code] += number
    return {
        "version": VERSION,
        **{name: getattr(counts, name) for name in TOTALS},
        "codes": dict(codes),
        "generations": counts.generations,
        "coverage": coverage_of(counts.standings),
        **dict(sorted(counts.others.items())),
        **(plan.conclude(folder) if plan.conclude else {}),
        "files": [*(each.name for each in plan.streams), *plan.files],
        "choices": folder.progress.plan,
    }
