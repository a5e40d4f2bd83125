"""Reads Works and MARC records from files, telling each file's format by its content."""

import re
from collections.abc import Iterator

from resolver.files import Input
from resolver.files.xml import is_xml
from resolver.marc import ReadOptions, format_of
from resolver.replay.reading import json_files, marc
from resolver.runs.chunk import Chunk, Documents

__all__ = ["read_chunks"]


def read_chunks(file: Input, options: ReadOptions | None = None) -> Iterator[Chunk[Documents]]:
    """A file's documents, cut the same way on every run.

    Raises InvalidInput only where the rest of it cannot be told apart into documents.
    """
    options = options or ReadOptions()
    format = _marc_format(file)
    return marc.read(file, options, format) if format else json_files.read(file, options)


def _marc_format(file: Input) -> str | None:
    """None for JSON that may hold Works, beside MARC records or not."""
    if is_xml(file):
        # JSON Lines can start with a stray line of markup, such as a proxy's error page.
        return None if re.search(rb'^\{\s*"', file.head, re.MULTILINE) else "xml"
    format = format_of(file)
    return None if format == "json" else format
