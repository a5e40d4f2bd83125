"""Plans a run of `resolver correct`: its inputs, and the files that it writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from resolver.correct.job import Job
from resolver.correct.output import CHANGES
from resolver.correct.processing import RecordProcessor, Records
from resolver.engine.engine import require_linkable
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.identifiers import Style
from resolver.marc import ReadOptions, Span, format_of, layouts, read_spans
from resolver.records.editing import Stamp
from resolver.rules.policy import Policy
from resolver.runs.chunk import Chunk
from resolver.runs.decisions import Decisions
from resolver.runs.files import FileSource
from resolver.runs.plan import FINDINGS, REJECTED, Plan, RunSettings
from resolver.runs.preparing import holdings_of
from resolver.runs.run import run
from resolver.stores.protocol import StoreSettings


@dataclass(frozen=True, kw_only=True)
class Correction:
    inputs: Sequence[str]
    store: StoreSettings
    policy: Policy = field(default_factory=Policy)
    reading: ReadOptions = field(default_factory=ReadOptions)
    decisions: Decisions = field(default_factory=Decisions)
    format: str | None = None
    to_utf8: bool = False
    style: Style = "http"
    agency: str | None = None


def correct(asked: Correction, settings: RunSettings) -> dict[str, Any]:
    """Returns the summary."""
    holdings = holdings_of(asked.store)
    require_linkable(holdings, asked.policy)
    reader = _Reader(asked.reading)
    source = FileSource(asked.inputs, reader)
    source.first()
    one_file = len(asked.inputs) == 1 and not Path(asked.inputs[0]).is_dir()
    every, some = layouts(reader.first, one_file, asked.format, asked.to_utf8)
    job = Job(
        store=asked.store,
        policy=asked.policy,
        decisions=asked.decisions.in_force,
        style=asked.style,
        stamp=Stamp(asked.agency, datetime.now()) if asked.agency else None,
        to_utf8=asked.to_utf8,
        every=every,
        some=some,
        store_wait=settings.store_wait,
    )
    plan = Plan(
        command="correct",
        noun="records",
        source=source,
        processor=partial(RecordProcessor, job),
        streams=[*job.streams(), CHANGES, FINDINGS, REJECTED],
        choices={
            "policy": asked.policy,
            "--format": every.extension,
            "--to-utf8": asked.to_utf8,
            "--encoding": asked.reading.encoding,
            "--record-id": asked.reading.record_id,
            "--identifier-style": asked.style,
            "--agency": asked.agency,
            **asked.decisions.choices(),
        },
        store=asked.store,
        holdings=holdings,
    )
    return run(plan, settings)


class _Reader:
    """Cuts inputs into chunks. The first span shows what the output is to look like."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._records = 0
        self.first: Span | None = None

    def __call__(self, file: Input) -> Iterator[Chunk[Records]]:
        if not format_of(file) and file.head.lstrip()[:1] in (b"{", b"["):
            raise InvalidInput(
                f"{file.name}: is not MARC-in-JSON. For Works or Sierra bibs, use `resolver replay`"
            )
        for span in read_spans(file, self._options, earlier=self._records):
            self.first, self._records = self.first or span, span.last_ordinal
            yield Chunk(span.source, span.read)
