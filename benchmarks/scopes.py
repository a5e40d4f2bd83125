"""Measures how an import's time grows with the size of the finding aid.

python -m benchmarks.scopes
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

from resolver.registry import Registry

MOST_GROWTH = 1.5
"""How much dearer a unit may be in the largest import than in the smallest."""


def finding_aid(units: int, per_series: int) -> str:
    """A fonds of series and files. Each unit has an absolute reference, a title and a date."""

    def did(reference: str) -> str:
        return (
            f"<did><unitid>{reference}</unitid><unittitle>Papers of {reference}</unittitle>"
            "<unitdate>1940-1945</unitdate></did>\n"
        )

    series = []
    for first in range(1, units, per_series):
        numbers = range(first + 1, min(first + per_series, units))
        files = "".join(f"<c>{did(f'F/{first}/{number}')}</c>" for number in numbers)
        series.append(f"<c>{did(f'F/{first}')}{files}</c>")
    return f"<ead><archdesc>{did('F')}<dsc>{''.join(series)}</dsc></archdesc></ead>"


def cpu_seconds(units: int, per_series: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "fonds.xml")
        source.write_text(finding_aid(units, per_series))
        start = time.process_time()
        imported = Registry(Path(folder, "registry.db")).import_files(source, under=["us", "005578"])
        seconds = time.process_time() - start
    assert sum(item.kind == "unit" for item in imported.items) == units
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 30_000, 100_000])
    sizes = sorted(parser.parse_args().sizes)
    growths = []
    for shape, per_series in {"series of 100": 100, "one flat series": sizes[-1]}.items():
        costs = []
        for units in sizes:
            seconds = cpu_seconds(units, per_series)
            costs.append(seconds / units)
            print(f"{shape:16} {units:>9,} units {seconds:6.1f} s of CPU {costs[-1] * 1e6:5.0f} µs a unit")
        growths.append(costs[-1] / costs[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(
        f"A unit's cost grows {max(growths):.2f} times at most (limit {MOST_GROWTH}). Peak memory: {peak} MB."
    )
    raise SystemExit(max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    main()
