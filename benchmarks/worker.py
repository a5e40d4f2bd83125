"""Measures the worker and its baselines from outside, by the offsets of the topics that they write.

benchmarks.speed runs the baselines. This compares the worker with and without --link, on Elasticsearch:

python -m benchmarks.worker DATA [--works N] [--rounds N]

DATA has vocabularies/lcsh.csv.gz and vocabularies/mesh.csv.gz.
"""

import argparse
import asyncio
import subprocess
import tempfile
import time
import uuid
import zlib
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import orjson
import psutil
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from benchmarks.servers import kafka_brokers, new_index
from benchmarks.timing import finished, resolver, show, started
from benchmarks.works import generate, read_rows
from transformers_contract.schemes import label_derived_value

PARTITIONS = 4
_ROLES = ("resolved", "rejected", "findings")
_UNIDENTIFIED_PERCENT, _UNKNOWN_PERCENT = 50, 10
"""Of the distinct headings. The unknown are among the unidentified, and are in no record."""


class Rates(NamedTuple):
    """Works a second, through the same Works twice."""

    cold: float
    warm: float
    cpu_seconds: float
    peak_megabytes: float


class Bench:
    def __init__(self, brokers: str, store: str, works: Path) -> None:
        self._brokers = brokers
        self._store = store
        self._works = works

    async def rates(self, count: int, obvious_count: int) -> tuple[Rates, Rates, Rates]:
        """Of the worker, the copying loop and the obvious design. All read one topic, filled beforehand."""
        async with self._topics(1) as [source]:
            for _ in range(2):
                await self._fill(source, count)
            async with self._topics(3) as outputs:
                worker = await self._drain(self._worker(source, outputs), outputs[::2], count)
            async with self._topics(1) as outputs:
                copy = await self._drain(self._baseline("copy", source, *outputs), outputs, count)
            async with self._topics(1) as outputs:
                program = self._baseline("obvious", source, *outputs, self._store)
                obvious = await self._drain(program, outputs, obvious_count)
        return worker, copy, obvious

    async def linking_rates(self, count: int, rounds: int) -> list[tuple[Rates, Rates]]:
        """Of the worker without --link and with it, in each round."""
        found = []
        async with self._topics(1) as [source]:
            for _ in range(2):
                await self._fill(source, count)
            for flags in [[], ["--link"]] * rounds:
                async with self._topics(3) as outputs:
                    found.append(
                        await self._drain(self._worker(source, outputs) + flags, outputs[::2], count)
                    )
        return list(zip(found[::2], found[1::2], strict=True))

    async def latencies(self, count: int) -> list[float]:
        """From before each Work is sent until its resolved form is read, one at a time, with a new cache."""
        seconds = []
        async with (
            self._topics(4) as [source, *outputs],
            AIOKafkaProducer(bootstrap_servers=self._brokers) as producer,
            AIOKafkaConsumer(
                outputs[0], bootstrap_servers=self._brokers, auto_offset_reset="earliest"
            ) as reader,
            _running(self._worker(source, outputs)),
        ):
            with self._works.open("rb") as lines:
                for number, line in enumerate(islice(lines, count)):
                    await asyncio.sleep(0.03)
                    start = time.perf_counter()
                    await producer.send(source, line, b"%d" % number)
                    await reader.getone()
                    seconds.append(time.perf_counter() - start)
        return sorted(seconds)

    def _worker(self, source: str, outputs: Sequence[str]) -> list[str]:
        topics = [f"--{role}-topic={topic}" for role, topic in zip(_ROLES, outputs, strict=True)]
        flags = [f"--store={self._store}", f"--brokers={self._brokers}", f"--group={outputs[0]}"]
        return ["-m", "resolver", "worker", f"--source-topic={source}", *topics, *flags]

    def _baseline(self, name: str, *arguments: str) -> list[str]:
        return ["-m", "benchmarks.baselines", name, self._brokers, *arguments]

    @asynccontextmanager
    async def _topics(self, count: int) -> AsyncIterator[list[str]]:
        names = [f"benchmark-{uuid.uuid4().hex[:12]}" for _ in range(count)]
        admin = AIOKafkaAdminClient(bootstrap_servers=self._brokers)
        await admin.start()
        try:
            await admin.create_topics([NewTopic(name, PARTITIONS, 1) for name in names])
            await asyncio.sleep(1)  # For their leaders.
            yield names
        finally:
            await admin.delete_topics(names)
            await admin.close()

    async def _fill(self, topic: str, count: int) -> None:
        async with AIOKafkaProducer(bootstrap_servers=self._brokers, max_batch_size=2**18) as producer:
            with self._works.open("rb") as lines:
                for number, line in enumerate(islice(lines, count)):
                    await producer.send(topic, line.rstrip(), b"sierra-system-number/b%d" % number)

    async def _drain(self, program: list[str], outputs: Sequence[str], count: int) -> Rates:
        partitions = [TopicPartition(topic, number) for topic in outputs for number in range(PARTITIONS)]
        async with AIOKafkaConsumer(bootstrap_servers=self._brokers) as watcher:
            await watcher.end_offsets(partitions)
            async with _running(program) as process:
                marks = [(time.perf_counter(), 0.0)]
                for goal in (count, 2 * count):
                    while (
                        done := sum((await watcher.end_offsets(partitions)).values()) / len(outputs)
                    ) < goal:
                        assert process.poll() is None, f"{program} stopped"
                        await asyncio.sleep(0.05)
                    marks.append((time.perf_counter(), done))
                cpu_seconds = sum(psutil.Process(process.pid).cpu_times()[:2])
                process.terminate()
                megabytes = finished(process, 0).peak_megabytes
        cold, warm = ((marks[n + 1][1] - marks[n][1]) / (marks[n + 1][0] - marks[n][0]) for n in (0, 1))
        return Rates(cold, warm, cpu_seconds, megabytes)


@asynccontextmanager
async def _running(program: list[str]) -> AsyncIterator[subprocess.Popen[bytes]]:
    """From the moment that it has its partitions."""
    with started(*program, stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr
            log = b""
            while b'"assigned"' not in log:
                line = await asyncio.to_thread(process.stderr.readline)
                assert line, log.decode()
                log += line
            yield process
        finally:
            process.kill()


def _with_fewer_identifiers(document: bytes) -> bytes:
    """A heading is treated alike wherever it occurs."""
    work = orjson.loads(document)
    for subject in work["data"]["subjects"]:
        percentile = zlib.crc32(subject["label"].encode()) % 100
        if percentile < _UNIDENTIFIED_PERCENT:
            prefix = "Local " if percentile < _UNKNOWN_PERCENT else ""
            for node in (subject, subject["concepts"][0]):
                _make_label_derived(node, prefix + node["label"])
    return orjson.dumps(work)


def _make_label_derived(node: dict[str, Any], label: str) -> None:
    node["label"] = label
    node["id"]["sourceIdentifier"] |= {
        "identifierType": {"id": "label-derived"},
        "value": label_derived_value(label),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--works", type=int, default=100_000, help="each goes through twice: cold, then warm")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    vocabularies = [options.data / "vocabularies" / name for name in ("lcsh.csv.gz", "mesh.csv.gz")]
    with tempfile.TemporaryDirectory() as folder, kafka_brokers() as brokers, new_index() as store:
        works = Path(folder) / "works.jsonl"
        with works.open("wb") as file:
            documents = generate(read_rows(vocabularies), options.works)
            file.writelines(_with_fewer_identifiers(each) + b"\n" for each in documents)
        resolver("ingest", *vocabularies, "--store", store)
        bench = Bench(brokers, store, works)
        asyncio.run(bench.linking_rates(options.works // 5, 1))  # Java is slow until it has compiled itself.
        rounds = asyncio.run(bench.linking_rates(options.works, options.rounds))
    for cache in ("cold", "warm"):
        pairs = sorted(
            ([getattr(each, cache) for each in pair] for pair in rounds), key=lambda p: p[1] / p[0]
        )
        without, linking = pairs[len(pairs) // 2]
        show(f"resolver worker, {cache}", f"{without:,.0f}/s")
        show(f"resolver worker --link, {cache}", f"{linking:,.0f}/s")
        show("  ratio", f"{linking / without:.2f}", "0.6", linking / without >= 0.6)
    seconds = [sum(each.cpu_seconds for each in side) / len(rounds) for side in zip(*rounds, strict=True)]
    show("the worker's CPU time", f"{seconds[0]:.1f} s, and {seconds[1]:.1f} s with --link")


if __name__ == "__main__":
    main()
