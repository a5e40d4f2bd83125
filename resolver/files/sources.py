"""Opens what a user names: a file, a folder, standard input or a URL."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from resolver.errors import InvalidInput
from resolver.files.inputs import BLOCK, Input, is_hidden, unpack

OnProgress = Callable[[int], None]
"""Is told how many more bytes have been read, before decompression."""


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def open_inputs(source: str | Path, on_progress: OnProgress | None = None) -> Iterator[Input]:
    """Every file of a source, in order of name. Each must be read before the next is asked for."""
    if source == "-":
        yield from unpack("standard input", _blocks(sys.stdin.buffer, on_progress))
    elif isinstance(source, str) and is_url(source):
        # Importing the HTTP client would slow the start of every command.
        from resolver.files.downloads import download, without_secrets

        with download(source) as path:
            yield from open_file(path, without_secrets(source), on_progress)
    else:
        for path in files_of(Path(source)):
            yield from open_file(path, str(path), on_progress)


def open_file(path: Path, name: str, on_progress: OnProgress | None = None) -> Iterator[Input]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InvalidInput(f"{name}: {error.strerror}") from None
    with file:
        yield from unpack(name, _blocks(file, on_progress))


def size_of(source: str | Path) -> int | None:
    """The bytes that progress will add up to, or None for a pipe or a URL."""
    if isinstance(source, str) and (source == "-" or is_url(source)):
        return None
    paths = files_of(Path(source))
    return sum(path.stat().st_size for path in paths) if all(map(Path.is_file, paths)) else None


def files_of(path: Path) -> list[Path]:
    """The file itself, or the files in and below a folder, but for hidden ones."""
    if not path.exists():
        raise InvalidInput(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    found = []
    for folder, folders, names in os.walk(path, onerror=_refuse_folder, followlinks=True):
        above = {parent.resolve() for parent in (Path(folder), *Path(folder).parents)}
        folders[:] = [
            name for name in folders if not is_hidden(name) and Path(folder, name).resolve() not in above
        ]
        found += [Path(folder, name) for name in names if not is_hidden(name)]
    if not found:
        raise InvalidInput(f"{path}: the folder has no files")
    return sorted(found)


def _refuse_folder(error: OSError) -> None:
    raise InvalidInput(f"{error.filename}: {error.strerror}")


def _blocks(file: BinaryIO, on_progress: OnProgress | None) -> Iterator[bytes]:
    while block := _read_block(file):
        if on_progress:
            on_progress(len(block))
        yield block


def _read_block(file: BinaryIO) -> bytes:
    """`read` does not notice a Ctrl-C that comes between two of a pipe's pieces, and then waits for more."""
    read_piece, pieces, wanted = getattr(file, "read1", file.read), [], BLOCK
    while wanted and (piece := read_piece(wanted)):
        pieces.append(piece)
        wanted -= len(piece)
    return b"".join(pieces)
