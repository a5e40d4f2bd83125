"""Measures `resolver ingest` of gzipped bulk MADS JSON-LD beside a loop that only decompresses and parses it.

python -m benchmarks.ingest [RECORDS]
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.names import write_mads
from benchmarks.timing import Run, resolver, timed

TARGET = 0.6

_BASELINE = """
import gzip, sys, orjson
with gzip.open(sys.argv[1]) as file:
    for line in file:
        orjson.loads(line)
"""


class Measurement(NamedTuple):
    records: int
    baseline: Run
    ingest: Run

    @property
    def ratio(self) -> float:
        """Ingest's rate as a share of the baseline's."""
        return self.baseline.seconds / self.ingest.seconds


def measure(folder: Path, count: int = 300_000, rounds: int = 3) -> Measurement:
    """Runs the two in turn, each as a whole process, and keeps each one's quickest round.

    Ingest loads a new SQLite store every time. The generated file stays in the folder for the next call.
    """
    source = folder / f"names-{count}.madsrdf.jsonld.gz"
    if not source.exists():
        write_mads(source.with_suffix(".part"), count)
        source.with_suffix(".part").rename(source)
    baselines, ingests = [], []
    for _ in range(rounds):
        baselines.append(timed("-c", _BASELINE, source))
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            ingests.append(resolver("ingest", source, "--store", f"{scratch}/names.db"))
    return Measurement(count, min(baselines), min(ingests))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        result = measure(Path(temporary), *map(int, sys.argv[1:2]))
    for title, run in (("decompress and parse", result.baseline), ("resolver ingest", result.ingest)):
        print(
            f"{title:<22}{result.records / run.seconds:>9,.0f} records/s"
            f"{run.cpu_seconds:>7.1f} s of CPU{run.peak_megabytes:>6.0f} MB"
        )
    print(f"ratio {result.ratio:.2f}, target {TARGET}")
