"""What each of a replay's processes does with a chunk."""

import base64
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from resolver.engine.findings import finding_lines
from resolver.files.exact_json import encode
from resolver.replay import redirects
from resolver.replay.selection import Selection
from resolver.rules.codes import Code
from resolver.rules.policy import Policy
from resolver.runs.chunk import Chunk, Document, Documents, Forwarded, Processed
from resolver.runs.counts import Counts
from resolver.runs.outages import waiting_out
from resolver.runs.plan import FINDINGS, REJECTED, Stream
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings
from resolver.works.fragments import Cutter, InvalidWork
from resolver.works.outcome import Batch, Outcome, rejected_whole
from resolver.works.resolver import WorkResolver

WORKS = Stream("works.jsonl")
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
    store_wait: float
    """Seconds to wait for a store that is unavailable."""


class WorkProcessor:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._selection = Selection(job.wanted, job.schemes) if job.wanted else None
        self._cutter = Cutter(job.schemes, set())
        if job.store:
            store = open_store(job.store)
            self._engine = WorkResolver(store, job.policy, track_moves=True)
            self._trial = WorkResolver(store, job.policy, cache_bytes=_TRIAL_CACHE_BYTES)

    async def process(self, chunk: Chunk[Documents]) -> Processed:
        everything = list(chunk.read())
        documents = [each for each in everything if not each.passed_over]
        chosen = await self._choose([each.text for each in documents])
        counts = Counts(
            read=len(everything),
            skipped=len(documents) - len(chosen),
            passed_over=Counter(each.passed_over for each in everything if each.passed_over),
            cautions=Counter(each.caution for each in everything if each.caution),
        )
        processed = Processed(counts, numbers=[each.number for each in documents if each.number])
        if self._job.forward:
            counts.sent = len(chosen)
            for index in chosen:
                each = documents[index]
                processed.forwarded[index] = Forwarded(self._name(each.text), each.text, each.place)
        else:
            await self._resolve_into(processed, [documents[index] for index in chosen], chunk.source)
        return processed

    async def _resolve_into(self, processed: Processed, documents: list[Document], source: str) -> None:
        batch = await self._resolve(self._engine, [b"" if each.fault else each.text for each in documents])
        counts = processed.counts
        works, rejected, findings = [], [], []
        for document, outcome in zip(documents, batch.outcomes, strict=True):
            if document.fault:
                unread = Outcome(None, document.text, [])
                outcome = rejected_whole(unread, Code.INVALID_WORK, document.fault, batch.holdings.generation)
            findings += outcome.findings
            if outcome.rejection:
                rejected.append(_rejection(outcome, source, document.place))
            else:
                works.append(_on_one_line(outcome.document))
                counts.changed += outcome.changed
        counts.resolved, counts.rejected, counts.unchecked = len(works), len(rejected), batch.unchecked
        counts.set_tallies(batch.tallies)
        counts.standings, counts.generations = batch.standings, [batch.holdings.generation]
        processed.pieces = {
            WORKS.name: _lines(works),
            REJECTED.name: _lines(rejected),
            FINDINGS.name: finding_lines(findings),
        }
        processed.rows = {redirects.TABLE: redirects.rows_of(batch.moves)}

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
        batch: Batch = await waiting_out(self._job.store_wait)(engine.resolve, documents)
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
