"""What each of a run's processes does with a chunk of records."""

import base64
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from resolver.authorities.holdings import Override
from resolver.engine.findings import error_finding, finding_lines, not_acted_on
from resolver.files.exact_json import encode
from resolver.identifiers import Style
from resolver.marc import CannotHold, Kind, Layout, Record
from resolver.marc.headings import is_unimarc, tidy
from resolver.records.editing import Editor, Stamp
from resolver.records.outcome import RecordOutcome, tallies_of
from resolver.records.resolver import RecordResolver
from resolver.report.changes import HEADER, Change, change_rows
from resolver.rules.codes import Code
from resolver.rules.policy import Policy
from resolver.runs.chunk import Chunk, Processed
from resolver.runs.counts import Counts
from resolver.runs.outages import waiting_out
from resolver.runs.plan import FINDINGS, REJECTED, Stream
from resolver.stores.opening import open_store
from resolver.stores.protocol import StoreSettings

Records = tuple[list[Record], bytes]
"""Those of a chunk, and the bytes after the last."""
CHANGES = Stream("changes.csv", HEADER)
_NUMBERED = "marc-control-number"
"""A replay gives a record the same name, so a decision about one record holds under both commands."""
_CACHE_BYTES = 120 * 2**20


@dataclass(frozen=True, kw_only=True)
class Job:
    store: StoreSettings
    policy: Policy
    decisions: Sequence[Override]
    style: Style
    stamp: Stamp | None
    to_utf8: bool
    every: Layout
    """Of records.EXT."""
    some: Layout
    """Of changed.EXT and originals.EXT."""
    store_wait: float

    def streams(self) -> list[Stream]:
        """Every record, the changed ones, and their originals."""
        named = (("records", self.every), ("changed", self.some), ("originals", self.some))
        return [
            Stream(f"{name}.{each.extension}", each.header, each.separator, each.footer)
            for name, each in named
        ]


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
        output = _Output(self._job, chunk.source)
        records = [output.converted(each) for each in originals]
        names = [output.name_of(each) for each in records]
        checked = [at for at, each in enumerate(records) if not _passed_over(each) and not _fault(each)]
        answer: tuple[list[RecordOutcome], str] = await waiting_out(self._job.store_wait)(
            self._resolver.resolve, [(names[at], records[at]) for at in checked]
        )
        resolved, generation = answer
        outcomes = dict(zip(checked, resolved, strict=True))
        for at, record in enumerate(records):
            outcome = outcomes.get(at) or RecordOutcome(names[at], record)
            if fault := _fault(record):
                _reject(outcome, f"The MARC record cannot be checked: {fault}.", generation)
            output.add(originals[at], outcome, generation)
        return output.processed(rest, generation)


def _passed_over(record: Record) -> str | None:
    """The kind of a sound record that has no headings to check."""
    if record.kind is Kind.BIBLIOGRAPHIC:
        return Kind.DELETION.value if record.leader[5:6] == "d" else None
    return None if record.kind is Kind.UNREADABLE else record.kind.value


def _fault(record: Record) -> str | None:
    if record.kind is Kind.BIBLIOGRAPHIC and is_unimarc(record.tags):
        return "it is UNIMARC (its title is in 200), not MARC 21"
    return record.fault


def _reject(outcome: RecordOutcome, reason: str, generation: str) -> None:
    error = error_finding(outcome.name, Code.INVALID_WORK, reason, generation)
    outcome.findings = [error, *not_acted_on(outcome.findings)]
    outcome.rejection, outcome.changes = f"{error.code}: {reason}", []


class _Output:
    """Gathers one chunk's piece of each file, and its counts."""

    def __init__(self, job: Job, source: str) -> None:
        self._job = job
        self._source = source.encode(errors="replace").decode()
        self._result = Processed(Counts(passed_over=Counter(), cautions=Counter(), others=Counter()))
        self._outcomes: list[RecordOutcome] = []
        self._records: list[bytes] = []
        self._changed: list[bytes] = []
        self._originals: list[bytes] = []
        self._rejected: list[bytes] = []
        self._changes: list[Change] = []

    def converted(self, record: Record) -> Record:
        """A record that changes its serialisation is written in UTF-8, so it can take any letter."""
        if not self._job.to_utf8 and record.format == self._job.every.extension:
            return record
        try:
            converted = record.to_utf8()
        except CannotHold:
            self._result.counts.cautions[
                "not converted to UTF-8, as their encoding is unclear: use --encoding"
            ] += 1
            return record
        self._result.counts.others["converted"] += converted is not record
        return converted

    def name_of(self, record: Record) -> str:
        """One with no number is named by where it stands."""
        if number := record.number:
            if record.kind is Kind.BIBLIOGRAPHIC:
                self._result.numbers.append(number)
            return f"{_NUMBERED}/{number}"
        return f"marc-place/{record.place} of {PurePath(self._source).name}"

    def add(self, original: Record, outcome: RecordOutcome, generation: str) -> None:
        job, counts = self._job, self._result.counts
        try:
            written = job.every.write(outcome.record)
            if outcome.changes:
                after, before = job.some.write(outcome.record), job.some.write(original)
                self._changed.append(after)
                self._originals.append(before)
            self._records.append(written)
        except CannotHold as reason:
            _reject(outcome, f"The record is left out of the output, since {reason}.", generation)
            counts.cautions[f"left out of records.{job.every.extension}, and kept in {REJECTED.name}"] += 1
        counts.read += 1
        if outcome.rejection:
            counts.rejected += 1
            self._rejected.append(self._rejection(original, outcome))
        elif kind := _passed_over(original):
            counts.passed_over[kind] += 1
        else:
            counts.resolved += 1
            counts.changed += bool(outcome.changes)
        if outcome.findings:
            title = self._result.titles[outcome.name] = _title(outcome.record)
            number = outcome.name.partition("/")[2]
            self._changes += [
                Change(
                    number,
                    title,
                    each.before.tag,
                    " ".join(each.codes),
                    str(each.before),
                    str(each.after or ""),
                )
                for each in outcome.changes
            ]
        if caution := original.caution:
            counts.cautions[caution] += 1
        self._outcomes.append(outcome)

    def _rejection(self, original: Record, outcome: RecordOutcome) -> bytes:
        try:
            text = {"original": original.raw.decode()}
        except UnicodeDecodeError:
            text = {"originalBase64": base64.b64encode(original.raw).decode()}
        about = {
            "work": outcome.name,
            "reason": outcome.rejection,
            "source": self._source,
            "place": original.place,
        }
        return encode(about | text) + b"\n"

    def processed(self, rest: bytes, generation: str) -> Processed:
        job, result, counts = self._job, self._result, self._result.counts
        findings = [finding for each in self._outcomes for finding in each.findings]
        resolved = [each for each in self._outcomes if not each.rejection]
        unchecked = [value for each in resolved for value in each.unchecked]
        counts.standings = Counter(
            filter(None, [standing for each in resolved for standing in each.standings])
        )
        counts.unchecked, result.unchecked_ids = len(unchecked), set(unchecked)
        counts.others["fieldsChanged"] = len(self._changes)
        counts.generations = [generation]
        counts.set_tallies(tallies_of(findings))
        every, changed, originals = job.streams()
        result.pieces = {
            every.name: job.every.join(self._records, rest),
            changed.name: job.some.join(self._changed),
            originals.name: job.some.join(self._originals),
            CHANGES.name: change_rows(self._changes),
            FINDINGS.name: finding_lines(findings),
            REJECTED.name: b"".join(self._rejected),
        }
        return result


def _title(record: Record) -> str:
    if "245" not in record.tags:
        return ""
    field = record.field(record.tags.index("245"), strict=False)
    return tidy(" ".join(field.values("abnp"))).rstrip(" /:;=,")
