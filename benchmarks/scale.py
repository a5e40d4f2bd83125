"""Loads millions of generated names into each store, and replays a million Works against them.

python -m benchmarks.scale [--share 0.01] [--folder DIR]

At full size it needs 30 GB of disk.
"""

import argparse
import shutil
import statistics
import tempfile
from itertools import islice
from multiprocessing import get_context
from pathlib import Path

from benchmarks.names import name, write_table
from benchmarks.servers import new_index
from benchmarks.timing import Run, resolver, show, show_run
from benchmarks.works import Row, write_works

_MOST_MEGABYTES = 500


def _write_works(path: Path, count: int, names: int) -> None:
    write_works(path, count, [Row(*name(n)[:2]) for n in range(names)])


def _generate(folder: Path, tables: list[int], works: int) -> None:
    """In other processes, to keep this one small. The Works cite the names of the smallest table."""
    with get_context("spawn").Pool(2) as pool:
        jobs = [pool.apply_async(write_table, (folder / f"{n}.csv.gz", n)) for n in tables]
        jobs.insert(1, pool.apply_async(_write_works, (folder / "works.jsonl", works, min(tables))))
        for job in jobs:
            job.get()
    with open(folder / "works.jsonl", "rb") as lines, open(folder / "tenth.jsonl", "wb") as tenth:
        tenth.writelines(islice(lines, works // 10))


def measure(folder: Path, share: float) -> None:
    large, medium, small, works = (int(share * n) for n in (12_000_000, 3_000_000, 1_200_000, 1_000_000))
    _generate(folder, [large, medium, small], works)
    runs: list[Run] = []

    def load(count: int, store: object, kind: str) -> None:
        runs.append(resolver("ingest", folder / f"{count}.csv.gz", "--store", store))
        show_run(f"load {count:,} into {kind}", runs[-1], count)

    def replay(count: int, store: object, kind: str) -> float:
        source = folder / ("works.jsonl" if count == works else "tenth.jsonl")
        runs.append(resolver("replay", source, "--store", store, "--out", folder / "out"))
        shutil.rmtree(folder / "out")
        show_run(f"replay {count:,} on {kind}", runs[-1], count)
        return runs[-1].seconds

    def show_growth(what: str, factor: float, most: float) -> None:
        show(f"  ten times the {what}", f"{factor:.2f} times as long", f"{most:g}", factor <= most)

    def replay_both_sizes(store: object, kind: str) -> float:
        tenth, whole = replay(works // 10, store, kind), replay(works, store, kind)
        show_growth("Works", whole / tenth, 11)
        lookups = [resolver("lookup", name(n).id, "--store", store).seconds for n in range(9)]
        show("  resolver lookup", f"{(median := statistics.median(lookups)):.2f} s", "0.5", median <= 0.5)
        return whole

    load(small, folder / "small.db", "SQLite")
    on_small = replay(works, folder / "small.db", "it")
    load(large, folder / "large.db", "SQLite")
    show("  the file", f"{(folder / 'large.db').stat().st_size / 2**30:.1f} GB")
    show_growth("records", replay_both_sizes(folder / "large.db", "it") / on_small, 1.5)
    with new_index() as index:
        load(medium, index, "Elasticsearch")
        replay_both_sizes(index, "it")
    peak = max(run.peak_megabytes for run in runs)
    show("the largest process", f"{peak:.0f} MB", f"{_MOST_MEGABYTES}", peak <= _MOST_MEGABYTES)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--share", type=float, default=1.0, help="of the full size")
    parser.add_argument("--folder", type=Path, help="where to put the temporary files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        measure(Path(scratch), options.share)
