"""Gathers one chunk's piece of each output file, and its counts."""

import base64
from collections import Counter
from pathlib import PurePath

from resolver.correct.job import Job
from resolver.engine.findings import error_finding, finding_lines, not_acted_on
from resolver.files.exact_json import encode
from resolver.marc import CannotHold, Kind, Record
from resolver.marc.headings import tidy
from resolver.records.fields import CONTROLLED
from resolver.records.resolver import RecordOutcome, tallies_of
from resolver.report.csv_files import HEADER, Change, change_rows
from resolver.rules.codes import Action, Code
from resolver.runs import folder
from resolver.runs.chunk import Processed
from resolver.runs.counts import Counts
from resolver.runs.files import printable
from resolver.runs.plan import FINDINGS, REJECTED, Stream

CHANGES = Stream(folder.CHANGES, HEADER)
_NUMBERED = "marc-control-number"
"""A replay gives a record the same name, so a decision about one record holds under both commands."""


def passed_over(record: Record) -> str | None:
    """The kind of a sound record that has no headings to check."""
    if record.kind is Kind.BIBLIOGRAPHIC:
        return Kind.DELETION.value if record.leader[5:6] == "d" else None
    return None if record.kind is Kind.UNREADABLE else record.kind.value


def reject(outcome: RecordOutcome, reason: str, generation: str) -> None:
    error = error_finding(outcome.name, Code.INVALID_WORK, reason, generation)
    outcome.findings = [error, *not_acted_on(outcome.findings)]
    outcome.rejection, outcome.changes = f"{error.code}: {reason}", []


class Output:
    def __init__(self, job: Job, source: str) -> None:
        self._job = job
        self._source = printable(source)
        self._result = Processed(Counts(passed_over=Counter(), cautions=Counter(), others=Counter()))
        self._outcomes: list[RecordOutcome] = []
        self._records: list[bytes] = []
        self._changed: list[bytes] = []
        self._originals: list[bytes] = []
        self._rejected: list[bytes] = []
        self._changes: list[Change] = []

    def converted(self, record: Record) -> Record:
        """A record that changes its serialisation is written in UTF-8, so it can take any letter."""
        if record.format != self._job.every.extension:
            record = record.for_another_format()
        elif not self._job.to_utf8:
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
            reject(outcome, f"The record is left out of the output, since {reason}.", generation)
            counts.cautions[f"left out of records.{job.every.extension}, and kept in {REJECTED.name}"] += 1
        counts.read += 1
        if outcome.rejection:
            counts.rejected += 1
            self._rejected.append(self._rejection(original, outcome))
        elif kind := passed_over(original):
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
        if caution := _caution(original):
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
        counts.others["fieldsDropped"] = sum(not each.after for each in self._changes)
        counts.not_made = Counter(
            each.code.value
            for each in findings
            if each.action is Action.REPORTED and job.policy.action(each.code) is Action.APPLIED
        )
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


def _caution(record: Record) -> str | None:
    """Some doubts arise only as text is decoded, and the cache may have spared a heading that."""
    if not record.raw.isascii():
        for position, _, content in record.raw_fields(CONTROLLED):
            if not content.isascii():
                record.field(position, strict=False)
    return record.caution


def _title(record: Record) -> str:
    if "245" not in record.tags:
        return ""
    field = record.field(record.tags.index("245"), strict=False)
    return tidy(" ".join(field.values("abnp"))).rstrip(" /:;=,")
