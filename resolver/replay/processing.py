"""What each of a replay's processes does with a chunk."""

import asyncio
import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from msgspec import Struct, field

from resolver.engine.findings import finding_lines
from resolver.files.exact_json import encode
from resolver.replay.parcels import Chunk
from resolver.replay.patience import patiently
from resolver.replay.redirects import Row, rows_of
from resolver.replay.selection import Selection
from resolver.replay.summary import Counts
from resolver.rules.codes import Code
from resolver.rules.policy import Policy
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from resolver.works.fragments import Cutter, InvalidWork
from resolver.works.outcome import Batch, Outcome, rejected_whole
from resolver.works.resolver import WorkResolver

_TRIAL_CACHE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Job:
    store: StoreSettings | None
    policy: Policy
    schemes: frozenset[str]
    forward: bool
    """The Works go to Kafka as they are, for workers to resolve."""
    wanted: Path | None
    """The file of identifiers that a Work must mention one of."""
    through_resolution: bool
    """Whether a Work also mentions the identifiers that it would be given: successors and constituents."""
    patience: float
    """Seconds to wait for a store that is unavailable."""


class Processed(Struct):
    counts: Counts
    works: bytes = b""
    rejected: bytes = b""
    findings: bytes = b""
    moves: list[Row] = field(default_factory=list)
    forwarded: dict[int, tuple[str | None, bytes]] = field(default_factory=dict)
    """By their place in the chunk: each one's name and document."""


class Processor:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._selection = Selection(job.wanted, job.schemes) if job.wanted else None
        self._cutter = Cutter(job.schemes, set())
        if job.store:
            store = open_store(job.store)
            self._engine = WorkResolver(store, job.policy, track_moves=True)
            self._trial = WorkResolver(store, job.policy, cache_bytes=_TRIAL_CACHE_BYTES)

    async def process(self, chunk: Chunk) -> Processed:
        documents = chunk.documents()
        chosen = await self._choose(documents)
        counts = Counts(read=len(documents), skipped=len(documents) - len(chosen))
        if self._job.forward:
            counts.sent = len(chosen)
            forwarded = {index: (self._name(documents[index]), documents[index]) for index in chosen}
            return Processed(counts, forwarded=forwarded)

        faults = [*map(chunk.fault, chosen)]
        readable = [b"" if fault else documents[index] for index, fault in zip(chosen, faults, strict=True)]
        batch = await self._resolve(self._engine, readable)
        works, rejected, findings = [], [], []
        for index, fault, outcome in zip(chosen, faults, batch.outcomes, strict=True):
            if fault:
                unread = Outcome(None, documents[index], [])
                outcome = rejected_whole(unread, Code.INVALID_WORK, fault, batch.holdings.generation)
            findings += outcome.findings
            if outcome.rejection:
                rejected.append(_rejection(outcome, chunk.source, chunk.place(index)))
            else:
                works.append(_on_one_line(outcome.document))
                counts.changed += outcome.changed
        counts.resolved, counts.rejected, counts.unchecked = len(works), len(rejected), batch.unchecked
        counts.findings = {"\t".join(tally): number for tally, number in batch.tallies.items()}
        counts.generations = [batch.holdings.generation]
        return Processed(
            counts, _lines(works), _lines(rejected), finding_lines(findings), rows_of(batch.moves)
        )

    async def _choose(self, documents: list[bytes]) -> Sequence[int]:
        if self._selection is None:
            return range(len(documents))
        mentioned = self._selection.mentioned_in
        chosen = {index for index, document in enumerate(documents) if mentioned(document)}
        if self._job.through_resolution:
            outcomes = (await self._resolve(self._trial, documents)).outcomes
            chosen.update(
                index for index, each in enumerate(outcomes) if each.changed and mentioned(each.document)
            )
        return sorted(chosen)

    async def _resolve(self, engine: WorkResolver, documents: list[bytes]) -> Batch:
        batch: Batch = await patiently(self._job.patience)(engine.resolve, documents)
        return batch

    def _name(self, document: bytes) -> str | None:
        try:
            return self._cutter.cut(document).name
        except InvalidWork as invalid:
            return invalid.name


def _on_one_line(document: bytes) -> bytes:
    """A message can be pretty-printed. In valid JSON a line break is never more than white space."""
    if b"\n" in document or b"\r" in document:
        return b" ".join(document.splitlines())
    return document


def _lines(lines: list[bytes]) -> bytes:
    return b"\n".join([*lines, b""])


def _rejection(outcome: Outcome, source: str, place: str) -> bytes:
    try:
        original = {"original": outcome.document.decode()}
    except UnicodeDecodeError:
        original = {"originalBase64": base64.b64encode(outcome.document).decode()}
    printable = source.encode(errors="replace").decode()
    return encode(
        {"work": outcome.work, "reason": outcome.rejection, "source": printable, "place": place, **original}
    )


class Processing:
    """A pool's work. Each process makes its own loop and its own connection on first use."""

    def __init__(self, job: Job) -> None:
        self._job = job

    @cached_property
    def _tools(self) -> tuple[asyncio.AbstractEventLoop, Processor]:
        return asyncio.new_event_loop(), Processor(self._job)

    def __call__(self, chunk: Chunk) -> Processed:
        loop, processor = self._tools
        return loop.run_until_complete(processor.process(chunk))
