"""What each of a replay's processes does with a chunk."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Final

from resolver.authorities.holdings import Override
from resolver.engine.findings import finding_lines
from resolver.processes import SharedMemory
from resolver.replay import redirects
from resolver.replay.lines import joined, on_one_line, rejection_line, title_of
from resolver.replay.missing import MISSING
from resolver.replay.selection import Selection
from resolver.report.wording import LISTED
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

if TYPE_CHECKING:
    from resolver.replay.indices.target import Target
    from resolver.replay.marc_fields import OtherFields

WORKS: Final = Stream("works.jsonl")
TARGET_TABLE: Final = "target"
"""In the checkpoint: the name and UUID of the index that was written to."""
_TRIAL_CACHE_BYTES = 64 * 2**20


@dataclass(frozen=True, kw_only=True)
class Job:
    store: StoreSettings | None
    policy: Policy
    decisions: Sequence[Override]
    schemes: frozenset[str]
    forward: bool
    """The Works go to Kafka as they are, for workers to resolve."""
    target: StoreSettings | None
    """The index that the resolved Works go to."""
    target_uuids: dict[str, str]
    wanted: Path | None
    """The file of identifiers that a Work must mention one of."""
    changed: bool
    """Whether a Work also mentions the identifiers that it would be given, or could be linked to."""
    merged_types: bool
    store_wait: float
    shared_cache: SharedMemory | None
    """With it, a heading is resolved once in the run, and not once in each process."""


class WorkProcessor:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._selection = job.wanted and Selection(job.wanted, job.schemes, job.changed and job.policy.link)
        self._cutter = Cutter(job.schemes, set())
        if job.store:
            store = self._store = open_store(job.store)
            self._resolver = WorkResolver(
                store, job.policy, decisions=job.decisions, shared_cache=job.shared_cache, track_moves=True
            )
            self._trial = WorkResolver(
                store, job.policy, decisions=job.decisions, cache_bytes=_TRIAL_CACHE_BYTES
            )
        self._target: Target | None = None
        if job.target:
            from resolver.replay.indices import client, target  # They would slow every other run.

            self._target = target.Target(client.Index(job.target, job.store_wait), job.target_uuids)

    async def process(self, chunk: Chunk[Documents]) -> Processed:
        everything = list(chunk.read())
        documents = [each for each in everything if not each.passed_over]
        missing = [(each.index_id,) for each in everything if each.passed_over == MISSING]
        chosen = await self._choose([each.text for each in documents])
        counts = Counts(
            read=len(everything) - len(missing),
            skipped=len(documents) - len(chosen),
            passed_over=Counter(
                e.passed_over for e in everything if e.passed_over and e.passed_over != MISSING
            ),
            cautions=Counter(each.caution for each in everything if each.caution),
            formats=Counter("works" if e.number is None else "marc" for e in documents if not e.fault),
        )
        numbers = [each.number for each in documents if each.number]
        processed = Processed(counts, rows={MISSING: missing}, numbers=numbers)
        if self._job.forward:
            counts.sent = len(chosen)
            for index in chosen:
                each = documents[index]
                processed.forwarded[index] = Forwarded(self._name(each.text), each.text, each.place)
        else:
            await self._resolve_into(processed, [documents[index] for index in chosen], chunk.source)
        return processed

    async def _resolve_into(self, processed: Processed, documents: list[Document], source: str) -> None:
        batch = await self._resolve(self._resolver, [b"" if each.fault else each.text for each in documents])
        counts = processed.counts
        processed.applied_decisions = self._resolver.newly_applied()
        if "marc" in counts.formats:
            await self._other_fields.add_to(batch, documents)
            processed.applied_decisions += self._other_fields.newly_applied()
        if self._target:
            counts.others = await _write(self._target, documents, batch)
            processed.rows[TARGET_TABLE] = [*self._job.target_uuids.items()]
        works, rejected, findings = [], [], []
        for document, outcome in zip(documents, batch.outcomes, strict=True):
            if document.fault:
                unread = Outcome(None, document.text, [])
                outcome = rejected_whole(unread, Code.INVALID_WORK, document.fault, batch.holdings.generation)
            findings += outcome.findings
            if outcome.work and any(each.code in LISTED for each in outcome.findings):
                processed.titles[outcome.work] = title_of(document.text)
            if outcome.rejection:
                rejected.append(rejection_line(outcome, source, document.place))
            else:
                works.append(on_one_line(outcome.document))
                counts.changed += outcome.changed
        counts.resolved, counts.rejected, counts.unchecked = len(works), len(rejected), batch.unchecked
        counts.set_tallies(batch.tallies)
        counts.standings, counts.generations = batch.standings, [batch.holdings.generation]
        processed.pieces = {
            WORKS.name: b"" if self._target else joined(works),
            REJECTED.name: joined(rejected),
            FINDINGS.name: finding_lines(findings),
        }
        processed.rows[redirects.TABLE] = redirects.rows_of(batch.moves, self._job.merged_types)
        processed.unchecked_ids = batch.unchecked_ids

    @cached_property
    def _other_fields(self) -> "OtherFields":
        from resolver.replay.marc_fields import OtherFields  # A run of Works is spared the import.

        return OtherFields(self._store, self._job.policy, self._job.decisions, self._job.store_wait)

    async def _choose(self, documents: list[bytes]) -> Sequence[int]:
        if not (selection := self._selection):
            return range(len(documents))
        chosen = {index for index, document in enumerate(documents) if selection.mentioned_in(document)}
        if self._job.changed:
            outcomes = (await self._resolve(self._trial, documents)).outcomes
            chosen.update(
                index for index, each in enumerate(outcomes) if selection.mentioned_once_resolved(each)
            )
        return sorted(chosen)

    async def _resolve(self, resolver: WorkResolver, documents: list[bytes]) -> Batch:
        batch: Batch = await waiting_out(self._job.store_wait)(resolver.resolve, documents)
        return batch

    def _name(self, document: bytes) -> str | None:
        try:
            return self._cutter.cut(document).name
        except InvalidWork as invalid:
            return invalid.name


async def _write(target: "Target", documents: list[Document], batch: Batch) -> dict[str, int]:
    """A Work that the index refuses becomes a rejection in the batch. Returns the summary's counts."""
    from resolver.replay.indices.target import Copy, reject_refused

    copies = {
        number: Copy(each.index_id or "", each.index_version or 0, on_one_line(outcome.document))
        for number, (each, outcome) in enumerate(zip(documents, batch.outcomes, strict=True))
        if not outcome.rejection
    }
    results, refusals = await target.write(copies)
    for number, cause in refusals.items():
        reject_refused(batch, number, documents[number].text, cause)
    counts = Counter(results.values())
    return {
        "written": counts["written"],
        "newerInTarget": counts["outdated"],
        "refusedByTarget": len(refusals),
    }
