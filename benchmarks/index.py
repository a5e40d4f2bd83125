"""Works from index to index, by replay and by the worker: their speeds, and through kills and a restart.

python -m benchmarks.index DATA [--works N] [--rounds N] [--store FILE] [--no-faults] [--only replay|worker]

DATA has vocabularies/lcsh.csv.gz and vocabularies/mesh.csv.gz. It starts its own Elasticsearch, in order to
kill it. With --no-faults it uses the one in TEST_ELASTICSEARCH_URL, if there is one.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from elasticsearch import Elasticsearch as Client
from elasticsearch import helpers
from tenacity import Retrying, stop_after_delay, wait_fixed

from benchmarks.servers import new_index
from benchmarks.timing import resolver, show, show_run, started, timed
from benchmarks.works import generate, read_rows
from tests.servers.elasticsearch import Elasticsearch
from tests.servers.launch import wait_until
from tests.worker.indices import Indices

_COPY = """
import sys
from elasticsearch import Elasticsearch, helpers
from elasticsearch.serializer import OrjsonSerializer

server, source, target = sys.argv[1:]
client = Elasticsearch(server, serializer=OrjsonSerializer(), request_timeout=120)
hits = helpers.scan(client, index=source, size=1000)
helpers.bulk(client, ({"_index": target, "_id": hit["_id"], "_source": hit["_source"]} for hit in hits))
client.indices.refresh(index=target)
"""
"""The baseline: scroll and bulk, with the client's own functions and its fastest serialiser."""


class Bench:
    def __init__(self, url: str, store: Path, out: Path, count: int) -> None:
        self.server, _, name = url.rpartition("/")
        self.source, self.target = f"{name}-source", f"{name}-target"
        self.client = Client(self.server, request_timeout=300)
        self.out, self.count = out, count
        self.replay = ["replay", "--from-index", f"{url}-source", "--to-index", f"{url}-target"]
        self.indices = Indices(url, store, out.parent)
        self.replay += ["--store", str(store), "--out", str(out)]

    def make_empty(self, index: str, shards: int = 1) -> None:
        """The Works are stored and not indexed, as in the pipeline's own indices."""
        self.client.indices.delete(index=index, ignore_unavailable=True)
        mappings = {"dynamic": False, "properties": {"indexed_at": {"type": "date"}}}
        settings = {"number_of_shards": shards, "number_of_replicas": 0}
        self.client.indices.create(index=index, mappings=mappings, settings=settings)

    def fill(self, works: Iterable[bytes]) -> None:
        """It waits out a restart of the server, as a transformer would."""
        actions = (
            {
                "_index": self.source,
                "_id": _id_of(work["state"]["sourceIdentifier"]["value"]),
                "_source": work,
            }
            for work in map(json.loads, works)
        )
        patiently = Retrying(wait=wait_fixed(1), stop=stop_after_delay(600), reraise=True)
        while some := list(islice(actions, 500)):
            patiently(helpers.bulk, self.client, some)
        patiently(self.client.indices.refresh, index=self.source)

    def speed(self, rounds: int) -> None:
        copies, replays = [], []
        for _ in range(rounds + 1):  # The first round is only for Java to compile the server.
            self.make_empty(self.target)
            copies.append(timed("-c", _COPY, self.server, self.source, self.target))
            self.make_empty(self.target)
            replays.append(resolver(*self.replay, "--overwrite"))
        copy, replay = statistics.median_low(copies[1:]), statistics.median_low(replays[1:])
        show_run("scroll and bulk", copy, self.count)
        show_run("resolver replay --to-index", replay, self.count)
        ratio = copy.seconds / replay.seconds
        show("  ratio", f"{ratio:.2f}", "0.6", ratio >= 0.6)
        self.check("unbroken")

    def faults(self, server: Elasticsearch) -> None:
        """The rate keeps a small run going for long enough to be broken."""
        self.make_empty(self.target)
        findings = self.out / "findings.jsonl"
        whole = findings.stat().st_size
        findings.unlink()
        command = ["-m", "resolver", *self.replay, "--rate", self.count / 15]

        def run_until(share: float, flag: str) -> subprocess.Popen[bytes]:
            process = started(*command, flag, stdout=subprocess.DEVNULL)
            wait_until(
                lambda: (
                    process.poll() is not None
                    or (findings.exists() and findings.stat().st_size > share * whole)
                ),
                "the replay to get on",
                seconds=900,
            )
            if process.poll() is not None:
                raise SystemExit("the replay ended before it could be broken")
            return process

        with run_until(0.25, "--overwrite") as process:
            process.kill()
        with run_until(0.5, "--resume") as process:
            server.kill()
            server.start()
        if process.returncode:
            raise SystemExit("the replay did not outlast the restart")
        self.check("killed, resumed and restarted")

    def worker_speed(self, rounds: int) -> None:
        """Each from the start of its process. The worker's time ends when its place is saved."""
        replays, workers = [], []
        for _ in range(rounds):
            self.make_empty(self.target)
            replays.append(resolver(*self.replay, "--overwrite", "--processes", 1).seconds)
            self.make_empty(self.target)
            workers.append(self._time_worker())
        again = self._time_worker("--group", "again")
        self.make_empty(self.target)
        with_findings = self._time_worker("--findings", f"{self.indices.target}-findings")
        replay, worker = statistics.median_low(replays), statistics.median_low(workers)
        show("replay --to-index, one process", f"{self.count / replay:,.0f}/s")
        show("worker --to-index", f"{self.count / worker:,.0f}/s")
        show("  ratio", f"{replay / worker:.2f}", "0.8", replay / worker >= 0.8)
        show("  with nothing to write", f"{self.count / again:,.0f}/s")
        show("  with --findings", f"{self.count / with_findings:,.0f}/s")

    def _time_worker(self, *flags: str) -> float:
        start, worker = time.perf_counter(), self.indices.start(*flags)
        while worker.metric("resolver_works_total") < self.count:
            time.sleep(0.2)
        worker.stop()
        return time.perf_counter() - start

    def worker_faults(self, server: Elasticsearch, works: list[bytes]) -> None:
        """Two transformers fill a new source meanwhile. The target must end as the last run left it."""
        expected = self._digests()
        self.make_empty(self.source, shards=2)
        self.make_empty(self.target)

        def wait_for(share: float) -> None:
            wait_until(lambda: self._writes() >= share * self.count, "the worker to get on", seconds=900)

        with ThreadPoolExecutor() as threads:
            filling = [threads.submit(self.fill, works[half::2]) for half in (0, 1)]
            for share in (0.1, 0.25, 0.4, 0.6, 0.8):
                worker = self.indices.start("--session-timeout", 3)
                wait_for(share)
                if share == 0.25:
                    server.kill()
                    server.start()
                    wait_for(0.3)
                worker.kill()
            self.indices.start()
            for each in filling:
                each.result()
        self.indices.wait_until_done(900)
        right = len(self._digests() & expected)
        figure = f"{right:,} as when unbroken, in {self._writes():,} writes"
        show("worker, 5 kills and a restart", figure, f"{self.count:,}", right == self.count)

    def _writes(self) -> int:
        stats = self.client.indices.stats(index=self.target, level="shards", metric="docs")
        copies = stats["indices"].get(self.target, {}).get("shards", {}).get("0", ())
        return sum(each["seq_no"]["max_seq_no"] + 1 for each in copies if "seq_no" in each)

    def _digests(self) -> set[tuple[str, int]]:
        self.client.indices.refresh(index=self.target)
        hits = helpers.scan(self.client, index=self.target)
        return {(hit["_id"], hash(json.dumps(hit["_source"]))) for hit in hits}

    def check(self, what: str) -> None:
        """It searches with no refresh of its own."""
        hits = helpers.scan(self.client, index=self.target, source=["state.sourceIdentifier.value"])
        ids = [(hit["_id"], _id_of(hit["_source"]["state"]["sourceIdentifier"]["value"])) for hit in hits]
        own = len({found for found, expected in ids if found == expected})
        read = json.loads((self.out / "summary.json").read_bytes())["read"]
        figure = f"{read:,} read, {len(ids):,} arrived, {own:,} by own _id"
        show(what, figure, f"{self.count:,}", read == len(ids) == own == self.count)


def _id_of(value: str) -> str:
    return f"Work[sierra-system-number/{value}]"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--works", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--store", type=Path, help="A store that already holds the vocabularies.")
    parser.add_argument("--no-faults", action="store_true")
    parser.add_argument("--only", choices=["replay", "worker"])
    options = parser.parse_args()
    vocabularies = [options.data / "vocabularies" / f"{name}.csv.gz" for name in ("lcsh", "mesh")]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if not (store := options.store):
            resolver("ingest", *vocabularies, "--store", store := folder / "authorities.db")
        server = None if options.no_faults else stack.enter_context(Elasticsearch(heap="2g"))
        url = f"{server.url}/works" if server else stack.enter_context(new_index())
        bench = Bench(url, store, folder / "out", options.works)
        stack.enter_context(bench.indices)
        rows = read_rows(vocabularies)
        bench.fill(generate(rows, options.works))
        if options.only != "worker":
            bench.speed(options.rounds)
            if server:
                bench.faults(server)
        if options.only != "replay":
            bench.worker_speed(options.rounds)
            if server:
                bench.worker_faults(server, list(generate(rows, options.works)))


if __name__ == "__main__":
    main()
