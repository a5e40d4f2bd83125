"""Measures `resolver ingest` beside a loop that only decompresses and parses, or beside another version.

python -m benchmarks.ingest [RECORDS]
python -m benchmarks.ingest [RECORDS] --against CHECKOUT [--table] [--rounds N] [--folder DIR]

The file is gzipped MADS JSON-LD of generated names, or with --table a gzipped table of them.
CHECKOUT is a folder that holds the other version, as `git worktree add CHECKOUT COMMIT` makes.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.names import write_mads, write_table
from benchmarks.timing import Run, resolver, timed

TARGET = 0.6

_BASELINE = """
import gzip, sys, orjson
with gzip.open(sys.argv[1]) as file:
    for line in file:
        orjson.loads(line)
"""
_OTHER_VERSION = """
import sys
sys.path.insert(0, sys.argv.pop(1))
from resolver.cli.main import main
main()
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
    """Runs the two alternately, each as a whole process, and keeps each one's quickest round.

    Ingest loads a new SQLite store every time. The generated file stays in the folder for the next call.
    """
    source = _generated(folder, count, as_table=False)
    baselines, ingests = [], []
    for _ in range(rounds):
        baselines.append(timed("-c", _BASELINE, source))
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            ingests.append(resolver("ingest", source, "--store", f"{scratch}/names.db"))
    return Measurement(count, min(baselines), min(ingests))


class Load(NamedTuple):
    run: Run
    store_bytes: int


def compare(folder: Path, checkout: Path, count: int, rounds: int, as_table: bool) -> tuple[Load, Load]:
    """The quickest load by the other version, and by this one."""
    if not (checkout / "resolver/cli/main.py").is_file():
        raise SystemExit(f"{checkout}: is not a checkout of the resolver")
    source = _generated(folder, count, as_table)

    def load(*program: object) -> Load:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            store = Path(scratch, "names.db")
            return Load(timed(*program, "ingest", source, "--store", store), store.stat().st_size)

    pairs = [(load("-c", _OTHER_VERSION, checkout), load("-m", "resolver")) for _ in range(rounds)]
    return min(theirs for theirs, _ in pairs), min(ours for _, ours in pairs)


def _generated(folder: Path, count: int, as_table: bool) -> Path:
    source = folder / f"names-{count}.{'csv' if as_table else 'madsrdf.jsonld'}.gz"
    if not source.exists():
        (write_table if as_table else write_mads)(source.with_suffix(".part"), count)
        source.with_suffix(".part").rename(source)
    return source


def _line(title: str, run: Run, count: int) -> str:
    cost = f"{run.cpu_seconds:>8.1f} s of CPU{run.peak_megabytes:>6.0f} MB"
    return f"{title:<22}{count / run.seconds:>9,.0f} records/s{cost}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("records", nargs="?", type=int, default=300_000)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--table", action="store_true", help="with --against")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="where to put the temporary files")
    options = parser.parse_args()
    count = options.records
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        if not options.against:
            result = measure(Path(scratch), count, options.rounds)
            print(_line("decompress and parse", result.baseline, count))
            print(_line("resolver ingest", result.ingest, count))
            print(f"ratio {result.ratio:.2f}, target {TARGET}")
            return
        theirs, ours = compare(Path(scratch), options.against, count, options.rounds, options.table)
    for title, (run, size) in (("the other version", theirs), ("this version", ours)):
        print(
            f"{_line(title, run, count)}; the store has {size / 2**20:,.0f} MB, {size / count:.0f} B a record"
        )
    by_cpu = theirs.run.cpu_seconds / ours.run.cpu_seconds
    print(f"ratio {theirs.run.seconds / ours.run.seconds:.2f}, and {by_cpu:.2f} by CPU time")


if __name__ == "__main__":
    main()
