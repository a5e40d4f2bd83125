"""A run's output folder."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, Final, Self

import msgspec
from isal import isal_zlib

from resolver.errors import InvalidInput
from resolver.files.exact_json import decode, encode
from resolver.files.inputs import BLOCK
from resolver.runs.checkpoint import Checkpoint, Progress
from resolver.runs.choices import require_same
from resolver.runs.chunk import Processed
from resolver.runs.plan import FINDINGS, Stream

SUMMARY: Final = "summary.json"
CHECKPOINT: Final = "checkpoint.db"
UNCHECKED: Final = "unchecked.txt"
REPORT: Final = "report.html"
TODO: Final = "todo.csv"
CHANGES: Final = "changes.csv"
REPORTS: Final = (REPORT, TODO, UNCHECKED)
"""Every run that keeps its findings writes these."""
_TITLES, _NUMBERS = Stream(".titles"), Stream(".numbers")
WORKING_FILES: Final = (_TITLES.name, _NUMBERS.name)
"""Needed only until the summary and the report are written."""
_TABLES: Final = {"unchecked": "id TEXT PRIMARY KEY", "applied_decisions": "position INTEGER PRIMARY KEY"}


def read_summary(path: Path) -> dict[str, Any]:
    """Empty unless the folder has a summary that a run wrote."""
    with suppress(FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError):
        summary = msgspec.json.decode((path / SUMMARY).read_bytes(), type=dict[str, Any])
        if {"version", "read", "codes"} <= summary.keys():
            return summary
    return {}


def is_finished(path: Path) -> bool:
    return bool(read_summary(path)) and not (path / CHECKPOINT).exists()


def checksum_of(path: Path, size: int = sys.maxsize) -> int:
    """The CRC-32 of a file, or of its start. It tells a file that someone has changed from our own."""
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(min(BLOCK, size - file.tell())):
            checksum = isal_zlib.crc32(block, checksum)
    return checksum


class Folder:
    """Holds the checkpoint, and the outputs too unless they go to Kafka or nowhere."""

    def __init__(
        self, path: Path, streams: Sequence[Stream], files: Sequence[str], tables: Mapping[str, str]
    ) -> None:
        self.path = path
        self._streams = {each.name: each for each in (*streams, _TITLES, _NUMBERS)}
        self.last_files = [*files, *(REPORTS if FINDINGS in streams else ())]
        """Those that are written when the input has ended, before the summary."""
        self.names = [*self._streams, *self.last_files, SUMMARY]
        self._files: dict[str, BinaryIO] = {}
        self._checksums: dict[str, int] = {}
        path.mkdir(parents=True, exist_ok=True)
        self._checkpoint = Checkpoint(path / CHECKPOINT, {**_TABLES, **tables})
        self.database = self._checkpoint.database
        self.earlier = self._checkpoint.earlier
        self.can_resume = self.earlier is not None
        self.progress = Progress({})
        self.saved = 0
        """How many records the checkpoint covers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_files()
        self._checkpoint.close()
        if not self.can_resume:
            for name in (*filter(self._files.__contains__, WORKING_FILES), CHECKPOINT):
                (self.path / name).unlink(missing_ok=True)

    def _close_files(self) -> None:
        for file in self._files.values():
            with suppress(OSError):  # What a full disk refuses here is past the checkpoint.
                file.close()

    def begin(self, choices: dict[str, str], *, resume: bool) -> None:
        """Unless it goes on from a checkpoint, `make_room` must have cleared the way."""
        if self.earlier and resume:
            require_same(self.earlier.plan, choices, self.path)
            self.progress, self.saved = self.earlier, self.earlier.counts.read
        else:
            self._checkpoint.clear()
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
            checksum = self._checksums[name] = checksum_of(self.path / name, size)
            if checksum != self.progress.checksums.get(name, checksum):
                raise InvalidInput(
                    f"{file.name} has changed since the run stopped. Start again with --overwrite"
                )
            file.truncate(size)
            file.seek(size)
            if not size:
                self._append(name, stream.header)

    def write(self, processed: Processed) -> None:
        working = ((_TITLES.name, processed.titles), (_NUMBERS.name, processed.numbers))
        pieces = processed.pieces | {name: encode(each) + b"\n" for name, each in working if each}
        for name, file in self._files.items():
            if piece := pieces.get(name):
                stream = self._streams[name]
                if stream.separator and file.tell() > len(stream.header):
                    self._append(name, stream.separator)
                self._append(name, piece)
        self._checkpoint.add("unchecked", [(each,) for each in processed.unchecked_ids])
        self._checkpoint.add("applied_decisions", [(each,) for each in processed.applied_decisions])
        for table, rows in processed.rows.items():
            self._checkpoint.add(table, rows)

    def _append(self, name: str, data: bytes) -> None:
        self._files[name].write(data)
        self._checksums[name] = isal_zlib.crc32(data, self._checksums[name])

    def save(self) -> None:
        for name, file in self._files.items():
            file.flush()
            self.progress.sizes[name] = file.tell()
        self.progress.checksums = dict(self._checksums)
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
        self.progress.is_concluding = True
        self.save()
        for name, file in self._files.items():
            self._append(name, self._streams[name].footer)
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

    def finish(self, summary: dict[str, Any]) -> None:
        """The summary comes last, so a folder that has one and no checkpoint is complete."""
        checksums = self._checksums | {name: checksum_of(self.path / name) for name in self.last_files}
        summary["checksums"] = {name: each for name, each in checksums.items() if name not in WORKING_FILES}
        unfinished = self.path / f".{SUMMARY}"
        unfinished.write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
        os.replace(unfinished, self.path / SUMMARY)
        self.can_resume = False
