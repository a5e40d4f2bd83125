"""Clears an output folder for a run. Only a file that is as an earlier run left it is ever deleted."""

import csv
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from resolver.errors import InvalidSetting
from resolver.report.csv_files import COLUMNS, ENCODING
from resolver.runs.checkpoint import Progress
from resolver.runs.display import say
from resolver.runs.folder import (
    REPORT,
    REPORTS,
    SUMMARY,
    TODO,
    WORKING_FILES,
    Folder,
    checksum_of,
    read_summary,
)
from resolver.runs.plan import FINDINGS, REJECTED, RunSettings

_OF_VERSION_0_1: Final = ("works.jsonl", "redirects.csv", FINDINGS.name, REJECTED.name, REPORT, TODO)
_MARKS: Final = slice(COLUMNS.index("decision"), COLUMNS.index("applies_to") + 1)


def make_room(folder: Folder, overwrite: bool) -> None:
    """Raises InvalidSetting before it touches anything."""
    path, stopped = folder.path, folder.earlier
    left = _left_by_stopped_run(folder, stopped) if stopped else {}
    left |= _left_by_finished_run(path, read_summary(path))
    if others := [name for name in folder.names if name not in left and os.path.lexists(path / name)]:
        raise InvalidSetting(
            f"{path} holds {', '.join(others)}, which this run would replace and which the resolver has no "
            f"record of writing. Move {'them' if others[1:] else 'it'}, or choose another --out"
        )
    if (left or (stopped and stopped.position)) and not overwrite:
        advice = "Go on with it by --resume" if stopped else "Choose another --out"
        raise InvalidSetting(f"{path} holds an earlier run. {advice}, or replace it with --overwrite")
    # The summary goes last, since it vouches for the rest.
    for name in sorted(left, key=SUMMARY.__eq__):
        if left[name]:
            (path / name).unlink()
        else:
            _keep(path / name)


def make_room_to_conclude(folder: Folder) -> None:
    """A spreadsheet that was left open may have saved the old todo.csv again, while the run went on."""
    for name, is_ours in _last_files(folder, folder.progress).items():
        if not is_ours:
            _keep(folder.path / name)


def outputs_of(summary: Mapping[str, Any]) -> list[str]:
    """The files of a finished run. A name that was read from a file never leads out of the folder."""
    if not summary:
        return []
    names = summary.get("checksums", summary.get("files", _OF_VERSION_0_1))
    if "checksums" not in summary and FINDINGS.name in summary.get("files", ()):
        names = [*names, *REPORTS]
    return [name for name in (*map(str, names), SUMMARY) if Path(name).name == name != ".."]


def _left_by_finished_run(path: Path, summary: Mapping[str, Any]) -> dict[str, bool]:
    """Its files that are there, and whether each is as it left it."""

    def is_unchanged(file: Path) -> bool:
        if file.name in summary.get("checksums", ()):
            return bool(checksum_of(file) == summary["checksums"][file.name])
        # Older versions kept no checksums, but wrote the summary last.
        is_newer = file.stat().st_mtime > (path / SUMMARY).stat().st_mtime
        return not is_newer and not (file.name == TODO and is_filled_in(file))

    return {name: is_unchanged(path / name) for name in outputs_of(summary) if (path / name).is_file()}


def _left_by_stopped_run(folder: Folder, progress: Progress) -> dict[str, bool]:
    def is_unchanged(file: Path) -> bool:
        size, checksum = progress.sizes[file.name], progress.checksums.get(file.name)
        return file.name in WORKING_FILES or checksum is None or checksum_of(file, size) == checksum

    streams = (folder.path / name for name in progress.sizes if Path(name).name == name)
    return _last_files(folder, progress) | {
        each.name: is_unchanged(each) for each in streams if each.is_file()
    }


def _last_files(folder: Folder, progress: Progress) -> dict[str, bool]:
    """Those that are there, and whether each is the run's own attempt at it."""
    left = {name: progress.is_concluding for name in folder.last_files if (folder.path / name).is_file()}
    if left.get(TODO):
        left[TODO] = not is_filled_in(folder.path / TODO)
    if (folder.path / SUMMARY).is_file():
        left[SUMMARY] = bool(read_summary(folder.path))
    return left


def is_filled_in(todo: Path) -> bool:
    """Whether a row is marked, or the table is no longer in the shape that a run gives it."""
    with todo.open(encoding=ENCODING, errors="replace", newline="") as file:
        rows = csv.reader(file)
        try:
            header = tuple(next(rows, ()))
            is_marked = any(any(row[_MARKS]) or len(row) > len(header) for row in rows)
        except csv.Error:
            return True
    return is_marked or header != COLUMNS[: len(header)]


def kept_copies(file: Path) -> dict[int, Path]:
    """By their number."""
    start = _start_of_copies(file)
    numbers = {each: each.stem.removeprefix(start) for each in file.parent.glob(f"{start}*{file.suffix}")}
    return {int(number): each for each, number in numbers.items() if number.isdecimal()}


def _start_of_copies(file: Path) -> str:
    return "decisions-" if file.name == TODO else f"{file.stem}-kept-"


def spared(file: Path, output: str, settings: RunSettings) -> Path:
    """The file to read, for an input that may be this very run's `output`. That one is copied first."""
    if not settings.out or file.resolve() != (settings.out / output).resolve():
        return file
    if settings.resume and (copies := kept_copies(file)):
        return copies[max(copies)]
    if settings.overwrite and not settings.dry_run and file.is_file():
        say(f"This run replaces {file}, so it is kept as {shutil.copy(file, _next_copy(file))}.")
    return file


def _next_copy(file: Path) -> Path:
    return file.with_stem(f"{_start_of_copies(file)}{max(kept_copies(file), default=0) + 1}")


def _keep(file: Path) -> None:
    kept = file.rename(_next_copy(file))
    say(f"{file} is not as a run left it, so it is kept as {kept}.")
