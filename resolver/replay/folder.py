"""A replay's output folder."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, Self

import msgspec

from resolver.errors import InvalidInput, InvalidSetting
from resolver.replay import redirects
from resolver.replay.checkpoint import Checkpoint, Progress
from resolver.replay.processing import Processed
from resolver.replay.summary import Concepts, summarise
from resolver.report.report import write_report

STREAMS = ("works.jsonl", "rejected.jsonl", "findings.jsonl")
SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.db"
_OUTPUTS = (SUMMARY, *STREAMS, "report.html", "todo.csv", "redirects.csv")


def finished_summary(path: Path) -> dict[str, Any] | None:
    """The summary of a run that has completed in this folder."""
    if (path / CHECKPOINT).exists() or not (path / SUMMARY).exists():
        return None
    try:
        return msgspec.json.decode((path / SUMMARY).read_bytes(), type=dict[str, Any])
    except msgspec.DecodeError as error:
        raise InvalidInput(f"{path / SUMMARY}: {error}") from None


def check_not_read(path: Path, inputs: list[str]) -> None:
    outputs = [(path / name).resolve() for name in _OUTPUTS]
    for source in inputs:
        if any(output.is_relative_to(Path(source).resolve()) for output in outputs):
            raise InvalidSetting(
                f"{source}: the output in {path} would become its own input. Choose another --out"
            )


class Folder:
    """Holds the checkpoint, and the outputs too unless they go to Kafka or nowhere."""

    def __init__(self, path: Path, plan: Any, *, resume: bool, overwrite: bool, with_outputs: bool) -> None:
        self._path = path
        self._with_outputs = with_outputs
        self._streams: dict[str, BinaryIO] = {}
        self._open = ExitStack()
        self._saved = False
        path.mkdir(parents=True, exist_ok=True)
        self._checkpoint = Checkpoint(path / CHECKPOINT)
        try:
            earlier = self._checkpoint.load()
            self._saved = earlier is not None
            self.progress = self._begin(earlier, Progress(plan), resume, overwrite)
        except BaseException:
            self.__exit__()
            raise

    def _begin(self, earlier: Progress | None, fresh: Progress, resume: bool, overwrite: bool) -> Progress:
        present = [self._path / name for name in _OUTPUTS if (self._path / name).exists()]
        if earlier and resume:
            if earlier.plan != msgspec.json.decode(msgspec.json.encode(fresh.plan)):
                differing = ", ".join(
                    name
                    for name, value in earlier.plan.items()
                    if msgspec.json.encode(value) != msgspec.json.encode(fresh.plan.get(name))
                )
                raise InvalidSetting(
                    f"{self._path}: this run cannot be resumed, as it began with another {differing}. "
                    "Use the same, or start again with --overwrite"
                )
            progress = earlier
        elif (present or (earlier and earlier.position)) and not overwrite:
            advice = (
                "Go on with it by --resume, or replace it"
                if earlier
                else "Choose another --out, or replace it"
            )
            raise InvalidSetting(f"{self._path} holds an earlier run. {advice} with --overwrite")
        else:
            self._checkpoint.clear()
            for each in present:
                each.unlink()
            self._checkpoint.save(progress := fresh)
            self._saved = True

        for name in STREAMS if self._with_outputs else ():
            stream = self._streams[name] = self._open.enter_context((self._path / name).open("ab"))
            size = progress.sizes.get(name, 0)
            if stream.tell() < size:
                raise InvalidInput(
                    f"{stream.name} is shorter than when the run stopped. Start again with --overwrite"
                )
            stream.truncate(size)
            stream.seek(size)
        return progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()
        self._checkpoint.close()
        if not self._saved:
            (self._path / CHECKPOINT).unlink(missing_ok=True)

    def write(self, processed: Processed) -> None:
        if self._streams:
            for name, lines in zip(
                STREAMS, (processed.works, processed.rejected, processed.findings), strict=True
            ):
                self._streams[name].write(lines)
        redirects.add(self._checkpoint.database, processed.moves)

    def save(self) -> None:
        for name, stream in self._streams.items():
            stream.flush()
            self.progress.sizes[name] = stream.tell()
        self._checkpoint.save(self.progress)

    def abandon_if_empty(self) -> None:
        """A run that failed before it read anything leaves nothing in the way of the next."""
        if self.progress.position is None:
            for name in self._streams:
                (self._path / name).unlink()
            self._saved = False

    def finish(self, resolving: bool) -> dict[str, Any]:
        """The summary comes last, so a folder that has one and no checkpoint is complete."""
        self.save()
        concepts = (
            redirects.write(self._checkpoint.database, self._path / "redirects.csv")
            if resolving
            else Concepts()
        )
        summary = summarise(self.progress.counts, concepts)
        if self._with_outputs:
            tallies = self.progress.counts.tallies()
            write_report(self._path / "findings.jsonl", summary, tallies, self._path / "report.html")
        unfinished = self._path / f".{SUMMARY}"
        unfinished.write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        os.replace(unfinished, self._path / SUMMARY)
        self._saved = False
        return summary
