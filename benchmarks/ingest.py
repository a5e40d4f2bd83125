"""Measures `resolver ingest` of gzipped bulk MADS JSON-LD beside a loop that only decompresses and parses it.

python -m benchmarks.ingest [RECORDS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.names import write_mads

TARGET = 0.6

_BASELINE = """
import gzip, sys, orjson
with gzip.open(sys.argv[1]) as file:
    for line in file:
        orjson.loads(line)
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all its processes."""
    peak_megabytes: float
    """Of its largest process."""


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
        baselines.append(_run("-c", _BASELINE, str(source)))
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            ingests.append(_run("-m", "resolver", "ingest", str(source), "--store", f"{scratch}/names.db"))
    return Measurement(count, min(baselines), min(ingests))


def _run(*arguments: str) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), process.args)
    # Linux counts kilobytes, and macOS bytes.
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(seconds, usage.ru_utime + usage.ru_stime, megabytes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        result = measure(Path(temporary), *map(int, sys.argv[1:2]))
    for title, run in (("decompress and parse", result.baseline), ("resolver ingest", result.ingest)):
        print(
            f"{title:<22}{result.records / run.seconds:>9,.0f} records/s"
            f"{run.cpu_seconds:>7.1f} s of CPU{run.peak_megabytes:>6.0f} MB"
        )
    print(f"ratio {result.ratio:.2f}, target {TARGET}")
