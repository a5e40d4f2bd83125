"""What each of a run's processes does with a chunk of records."""

from resolver.correct.job import Job
from resolver.correct.output import Output, passed_over, reject
from resolver.marc import Kind, Record
from resolver.marc.headings import is_unimarc
from resolver.records.editing import Editor
from resolver.records.resolver import RecordOutcome, RecordResolver
from resolver.runs.chunk import Chunk, Processed
from resolver.runs.outages import waiting_out
from resolver.stores.opening import open_store

Records = tuple[list[Record], bytes]
"""Those of a chunk, and the bytes after the last."""
_CACHE_BYTES = 120 * 2**20


class RecordProcessor:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._resolver = RecordResolver(
            open_store(job.store),
            job.policy,
            decisions=job.decisions,
            style=job.style,
            editor=Editor(job.stamp, job.every.write),
            cache_bytes=_CACHE_BYTES,
        )

    async def process(self, chunk: Chunk[Records]) -> Processed:
        originals, rest = chunk.read()
        output = Output(self._job, chunk.source)
        records = [output.converted(each) for each in originals]
        names = [output.name_of(each) for each in records]
        checked = [at for at, each in enumerate(records) if not passed_over(each) and not _fault(each)]
        answer: tuple[list[RecordOutcome], str] = await waiting_out(self._job.store_wait)(
            self._resolver.resolve, [(names[at], records[at]) for at in checked]
        )
        resolved, generation = answer
        outcomes = dict(zip(checked, resolved, strict=True))
        for at, record in enumerate(records):
            outcome = outcomes.get(at) or RecordOutcome(names[at], record)
            if fault := _fault(record):
                reject(outcome, f"The MARC record cannot be checked: {fault}.", generation)
            output.add(originals[at], outcome, generation)
        processed = output.processed(rest, generation)
        processed.applied_decisions = self._resolver.newly_applied()
        return processed


def _fault(record: Record) -> str | None:
    if record.kind is Kind.BIBLIOGRAPHIC and is_unimarc(record.tags):
        return "it is UNIMARC (its title is in 200), not MARC 21"
    return record.fault
