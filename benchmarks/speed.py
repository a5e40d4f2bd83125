"""Measures each speed target beside its baseline.

python -m benchmarks.speed DATA [--only replay|worker|ingest] [--works N] [--folder DIR]

DATA has vocabularies/lcsh.csv.gz and vocabularies/mesh.csv.gz.
"""

import argparse
import asyncio
import shutil
import statistics
import tempfile
from pathlib import Path

from benchmarks import ingest
from benchmarks.servers import kafka_brokers, new_index
from benchmarks.timing import resolver, show, show_run, timed
from benchmarks.worker import Bench

_ROUNDS = 3
_OBVIOUS_WORKS = 2000
_LATENCY_SAMPLES = 1000


def show_ratio(what: str, ratio: float, target: float) -> None:
    show(f"  {what}", f"{ratio:.2f}", f"{target:g}", ratio >= target)


def replay_speed(folder: Path, works: Path, count: int, vocabularies: list[Path]) -> None:
    store, out = folder / "authorities.db", folder / "out"
    if not store.exists():
        resolver("ingest", *vocabularies, "--store", store)
    baselines, replays = [], []
    for _ in range(_ROUNDS):
        baselines.append(timed("-m", "benchmarks.baselines", "file", works, folder / "copy.jsonl"))
        (folder / "copy.jsonl").unlink()
        replays.append(resolver("replay", works, "--store", store, "--out", out))
        shutil.rmtree(out)
    baseline, replay = statistics.median_low(baselines), statistics.median_low(replays)
    show_run("orjson loads and dumps", baseline, count)
    show_run("resolver replay", replay, count)
    show_ratio("ratio", baseline.seconds / replay.seconds, 0.6)


async def worker_speed(bench: Bench, count: int) -> None:
    await bench.rates(min(count, 20_000), 200)  # Both servers are slow until Java has compiled them.
    rounds = [await bench.rates(count, _OBVIOUS_WORKS) for _ in range(_ROUNDS)]
    worker, copy, obvious = sorted(rounds, key=lambda each: each[0].warm / each[1].warm)[_ROUNDS // 2]
    show("aiokafka copying loop", f"{copy.warm:,.0f}/s")
    show("resolver worker, warm", f"{worker.warm:,.0f}/s, {worker.peak_megabytes:.0f} MB")
    show_ratio("ratio", worker.warm / copy.warm, 0.5)
    show("the obvious design", f"{obvious.warm:,.0f}/s")
    show("resolver worker, cold", f"{worker.cold:,.0f}/s")
    show_ratio("ratio", worker.cold / obvious.warm, 10)
    seconds = await bench.latencies(_LATENCY_SAMPLES)
    median, p99 = (1000 * seconds[int(len(seconds) * share)] for share in (0.5, 0.99))
    show(
        "one Work on a quiet topic",
        f"median {median:.0f} ms, 99th percentile {p99:.0f} ms",
        "100",
        p99 <= 100,
    )


def ingest_speed(folder: Path) -> None:
    result = ingest.measure(folder)
    show_run("decompress and parse", result.baseline, result.records)
    show_run("resolver ingest", result.ingest, result.records)
    show_ratio("ratio", result.ratio, ingest.TARGET)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["replay", "worker", "ingest"])
    parser.add_argument(
        "--works", type=int, default=1_000_000, help="for replay; the worker gets a tenth, twice"
    )
    parser.add_argument("--folder", type=Path, help="keeps the generated files for the next run")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        vocabularies = [options.data / "vocabularies" / name for name in ("lcsh.csv.gz", "mesh.csv.gz")]
        works = folder / f"works-{options.works}.jsonl"
        if options.only != "ingest" and not works.exists():
            timed("-m", "benchmarks.works", works, options.works, *vocabularies)
        if options.only in (None, "replay"):
            replay_speed(folder, works, options.works, vocabularies)
        if options.only in (None, "ingest"):
            ingest_speed(folder)
        if options.only in (None, "worker"):
            with kafka_brokers() as brokers, new_index() as store:
                resolver("ingest", *vocabularies, "--store", store)
                asyncio.run(worker_speed(Bench(brokers, store, works), options.works // 10))


if __name__ == "__main__":
    main()
