"""A run's output folder."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, Final, Self

import msgspec

from resolver.errors import InvalidInput, InvalidSetting
from resolver.files.exact_json import decode, encode
from resolver.runs.checkpoint import Checkpoint, Progress
from resolver.runs.choices import require_same
from resolver.runs.chunk import Processed
from resolver.runs.plan import FINDINGS, REJECTED, Stream

SUMMARY: Final = "summary.json"
CHECKPOINT: Final = "checkpoint.db"
UNCHECKED: Final = "unchecked.txt"
REPORT: Final = "report.html"
TODO: Final = "todo.csv"
CHANGES: Final = "changes.csv"
_SHARED: Final = (SUMMARY, FINDINGS.name, REJECTED.name, REPORT, TODO, UNCHECKED)
_OF_THE_RELEASE: Final = ("works.jsonl", "redirects.csv")
"""A summary that does not list its run's files is a replay's, and had these."""
_TITLES, _NUMBERS = Stream(".titles"), Stream(".numbers")
"""Needed only until the summary and the report are written."""
_TABLES: Final = {"unchecked": "id TEXT PRIMARY KEY", "applied_decisions": "position INTEGER PRIMARY KEY"}


def read_summary(path: Path) -> dict[str, Any]:
    try:
        return msgspec.json.decode((path / SUMMARY).read_bytes(), type=dict[str, Any])
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InvalidInput(f"{path / SUMMARY}: {error}. Start again with --overwrite") from None


def is_finished(path: Path) -> bool:
    return (path / SUMMARY).exists() and not (path / CHECKPOINT).exists()


def outputs_in(path: Path, names: Sequence[str]) -> list[Path]:
    """The files that a run with these outputs writes, and those that a finished run here wrote."""
    earlier: Sequence[Any] = ()
    with suppress(OSError, InvalidInput):
        earlier = read_summary(path).get("files", _OF_THE_RELEASE)
    return _within(path, [*_SHARED, *names, *(earlier if isinstance(earlier, list | tuple) else ())])


def _within(path: Path, names: Sequence[Any]) -> list[Path]:
    """A name that was read from a file is never allowed to lead out of the folder."""
    return [path / name for name in dict.fromkeys(map(str, names)) if (path / name).name == name != ".."]


class Folder:
    """Holds the checkpoint, and the outputs too unless they go to Kafka or nowhere."""

    def __init__(
        self, path: Path, streams: Sequence[Stream], files: Sequence[str], tables: Mapping[str, str]
    ) -> None:
        self.path = path
        self._streams = {each.name: each for each in (*streams, _TITLES, _NUMBERS)}
        self._names = [*self._streams, *files]
        self._files: dict[str, BinaryIO] = {}
        path.mkdir(parents=True, exist_ok=True)
        self._checkpoint = Checkpoint(path / CHECKPOINT, {**_TABLES, **tables})
        self.database = self._checkpoint.database
        self.can_resume = self._checkpoint.earlier is not None
        self.progress = Progress({})
        self.saved = 0
        """How many records the checkpoint covers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_files()
        self._checkpoint.close()
        if not self.can_resume:
            for name in (CHECKPOINT, _TITLES.name, _NUMBERS.name):
                (self.path / name).unlink(missing_ok=True)

    def _close_files(self) -> None:
        for file in self._files.values():
            with suppress(OSError):  # What a full disk refuses here is past the checkpoint.
                file.close()

    def begin(self, choices: dict[str, str], *, resume: bool, overwrite: bool) -> None:
        earlier = self._checkpoint.earlier
        outputs = outputs_in(self.path, [*self._names, *(earlier.sizes if earlier else ())])
        present = [each for each in outputs if each.exists()]
        if earlier and resume:
            require_same(earlier.plan, choices, self.path)
            self.progress, self.saved = earlier, earlier.counts.read
        elif (present or (earlier and earlier.position)) and not overwrite:
            advice = "Go on with it by --resume" if earlier else "Choose another --out"
            raise InvalidSetting(
                f"{self.path} holds an earlier run. {advice}, or replace it with --overwrite"
            )
        else:
            self._checkpoint.clear()
            for each in present:
                each.unlink()
            self.progress = Progress(choices, sizes=dict.fromkeys(self._streams, 0))
            self._checkpoint.save(self.progress)
            self.can_resume = True

        for name, stream in self._streams.items():
            file = self._files[name] = (self.path / name).open("ab")
            size = self.progress.sizes.get(name, 0)
            if file.tell() < size:
                raise InvalidInput(
                    f"{file.name} is shorter than when the run stopped. Start again with --overwrite"
                )
            file.truncate(size)
            file.seek(size)
            if not size:
                file.write(stream.header)

    def write(self, processed: Processed) -> None:
        working = ((_TITLES.name, processed.titles), (_NUMBERS.name, processed.numbers))
        pieces = processed.pieces | {name: encode(each) + b"\n" for name, each in working if each}
        for name, file in self._files.items():
            if piece := pieces.get(name):
                stream = self._streams[name]
                if stream.separator and file.tell() > len(stream.header):
                    file.write(stream.separator)
                file.write(piece)
        self._checkpoint.add("unchecked", [(each,) for each in processed.unchecked_ids])
        self._checkpoint.add("applied_decisions", [(each,) for each in processed.applied_decisions])
        for table, rows in processed.rows.items():
            self._checkpoint.add(table, rows)

    def save(self) -> None:
        for name, file in self._files.items():
            file.flush()
            self.progress.sizes[name] = file.tell()
        self._checkpoint.save(self.progress)
        self.saved = self.progress.counts.read

    def abandon_if_empty(self) -> None:
        """A run that failed before it read anything leaves nothing in the way of the next."""
        if self.progress.position is None and self.can_resume:
            self._close_files()
            for name in self._files:
                (self.path / name).unlink(missing_ok=True)
            self.can_resume = False

    def close_streams(self) -> None:
        """The footers are past the checkpoint, so a run that is resumed from here writes them once."""
        self.save()
        for name, file in self._files.items():
            file.write(self._streams[name].footer)
            file.close()

    def titles(self) -> Iterator[tuple[str, str]]:
        for titles in self._lines(_TITLES):
            yield from titles.items()

    def numbers(self) -> Iterator[list[str]]:
        return self._lines(_NUMBERS)

    def _lines(self, stream: Stream) -> Iterator[Any]:
        with (self.path / stream.name).open("rb") as file:
            yield from map(decode, file)

    def applied_decisions(self) -> set[int]:
        return {each for [each] in self.database.execute("SELECT position FROM applied_decisions")}

    def write_unchecked(self) -> None:
        with (
            (self.path / UNCHECKED).open("w", encoding="utf-8", newline="\n") as file,
            closing(self.database.execute("SELECT id FROM unchecked ORDER BY id")) as rows,
        ):
            file.writelines(f"{each}\n" for [each] in rows)

    def finish(self, summary: Mapping[str, Any]) -> None:
        """The summary comes last, so a folder that has one and no checkpoint is complete."""
        unfinished = self.path / f".{SUMMARY}"
        unfinished.write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        os.replace(unfinished, self.path / SUMMARY)
        self.can_resume = False
