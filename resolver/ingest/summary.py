"""What a person is told when a load has ended."""

from collections.abc import Iterator
from typing import Final

from resolver.ingest.account import EXAMPLES, FileAccount, described
from resolver.ingest.run import Ingested

_LEGEND: Final = "An identifier missing from a complete family is unknown; from a partial one, unchecked."


def summary(ingested: Ingested) -> str:
    lines = [line for file in ingested.files for line in _about_file(file)]
    holdings = ingested.result.holdings
    lines += ["", f"{'family':<20}{'records':>12}{'added':>12}{'altered':>12}{'dropped':>12}"]
    for family, change in ingested.result.families.items():
        counts = "".join(f"{n:>12,}" for n in (change.after, change.added, change.altered, change.dropped))
        lines.append(f"{family:<20}{counts}  {'complete' if holdings.is_complete(family) else 'partial'}")
    return "\n".join([*lines, "", _LEGEND, f"The store is at generation {holdings.generation}."])


def warnings(ingested: Ingested) -> Iterator[str]:
    if ingested.result.warning:
        yield ingested.result.warning
    if ingested.doubted:
        yield (
            f"records could not be read, so these are now partial: {', '.join(sorted(ingested.doubted))}. "
            "Nothing was dropped from them, and a missing identifier is unchecked and not unknown. "
            "Mend the file and load it again, or pass --accept-skipped"
        )
    for family, change in ingested.result.families.items():
        if change.dropped * 2 > change.before:
            yield (
                f"this load dropped {change.dropped:,} of the {change.before:,} records of {family}. "
                "If it was meant as an update, load the full file again, and then this one with --partial"
            )


def _about_file(file: FileAccount) -> Iterator[str]:
    yield f"{file.name}: {file.families.total():,} loaded, {file.reasons.total():,} skipped"
    for reason, count in file.reasons.items():
        yield from (f"  {described(each)}" for each in file.examples if each.reason == reason)
        if count > EXAMPLES:
            yield f"  and {count - EXAMPLES:,} more like that"
    yield from (f"  {described(each)}" for each in file.remarks)
    for family in filter(file.is_stray, file.families):
        yield f"  {file.families[family]:,} of the family {family}: too few to replace it, so added to it"
