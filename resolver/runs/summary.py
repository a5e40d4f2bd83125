"""summary.json."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from resolver.engine.coverage import coverage_of
from resolver.marc import SharedNumbers
from resolver.report.overview import authorities_of
from resolver.rules.codes import Code
from resolver.runs.counts import TOTALS
from resolver.runs.decisions import unapplied
from resolver.runs.files import printable
from resolver.runs.folder import Folder
from resolver.runs.plan import Plan

VERSION = 1


def summarise(plan: Plan[Any], folder: Folder) -> dict[str, Any]:
    counts, store = folder.progress.counts, plan.store
    codes: Counter[str] = Counter()
    for tally, number in counts.tallies().items():
        codes[tally.code] += number
    coverage = coverage_of(counts.standings)
    own = dict(plan.conclude(folder)) if plan.conclude else {}
    decisions = plan.choices.get("--decisions") or ()
    is_marc = plan.noun == "records" or counts.formats.keys() == {"marc"}
    warnings = [*_warnings(plan, folder, codes, "records" if is_marc else "Works"), *own.pop("warnings", ())]
    return {
        "version": VERSION,
        "command": plan.command,
        "format": "marc" if is_marc else "works",
        "inputs": plan.source.names(),
        "startedAt": folder.progress.started,
        **{name: getattr(counts, name) for name in TOTALS},
        "passedOver": dict(sorted(counts.passed_over.items())),
        "unidentified": coverage["unidentified"],
        "coverage": coverage,
        "codes": dict(codes - Counter(counts.not_made)),
        "notMade": dict(sorted(counts.not_made.items())),
        **dict(sorted(counts.others.items())),
        **own,
        "link": plan.choices["policy"].link,
        "decisions": len(decisions),
        "unappliedDecisions": unapplied(decisions, folder.applied_decisions()),
        "store": store and (printable(store.location) if store.kind == "sqlite" else store.public_url),
        "generations": counts.generations,
        "authorities": authorities_of(plan.holdings) if plan.holdings else {},
        "warnings": warnings,
        "files": [*(each.name for each in plan.streams), *plan.files],
        "choices": folder.progress.plan,
    }


def _warnings(plan: Plan[Any], folder: Folder, codes: Counter[str], noun: str) -> Iterator[str]:
    """Whatever makes the totals mean less than they seem to."""
    counts = folder.progress.counts
    if not counts.read:
        yield f"No {noun} were read from {', '.join(plan.source.names())}, so nothing was checked."
    if len(counts.generations) > 1:
        yield (
            f"The store changed during the run, so not all {noun} were checked against the same authority "
            f"data (generations {', '.join(counts.generations)}). Run again to use only the latest."
        )
    if earlier := folder.progress.read_in_version_1:
        yield (
            f"An older resolver read the first {earlier:,} {noun}. Their headings are not in the coverage "
            "counts or in unchecked.txt, and the report lacks their titles."
        )
    for caution, number in sorted(counts.cautions.items()):
        yield f"{number:,} of the {noun}: {caution}"
    shared = SharedNumbers()
    for numbers in folder.numbers():
        shared.add(numbers)
    if warning := shared.warning():
        yield warning
    if faults := codes[Code.INTERNAL_ERROR]:
        yield (
            f"THE RESOLVER FAILED on {faults:,} of the {noun}, which were not checked. The fault is in its "
            f"rules and not in your data. Please report it, with one of the {Code.INTERNAL_ERROR} findings."
        )
