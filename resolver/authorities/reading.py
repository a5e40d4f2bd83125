"""Tells an authority file's format by its content, and reads it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from resolver.authorities.readers import (
    jsonld,
    marc_file,
    mesh_ascii,
    mesh_triples,
    mesh_xml,
    ntriples,
    rdfxml,
    table,
)
from resolver.authorities.readers.entries import Entry, Format, Piece, ReadOptions, Skipped
from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs
from resolver.files.xml import WEB_PAGE, is_web_page

__all__ = ["ReadOptions", "Skipped", "format_of", "read_authorities", "read_pieces"]

FORMATS: Final[tuple[Format, ...]] = (
    mesh_xml,
    rdfxml,
    marc_file,
    mesh_ascii,
    mesh_triples,
    ntriples,
    table,
    jsonld,
)
"""The first that recognises a file reads it."""


def read_authorities(source: str | Path, options: ReadOptions | None = None) -> Iterator[Entry]:
    """The records of a file, a folder or a URL, in order. Raises InvalidInput at a damaged or cut file."""
    for file in open_inputs(source):
        for piece in read_pieces(file, options or ReadOptions()):
            yield from piece()


def format_of(file: Input) -> Format | None:
    return next((each for each in FORMATS if each.recognises(file)), None)


def read_pieces(file: Input, options: ReadOptions) -> Iterator[Piece]:
    if reader := format_of(file):
        return reader.read(file, options)
    if not file.head.strip():
        raise InvalidInput(f"{file.name}: is empty")
    if is_web_page(file):
        raise InvalidInput(f"{file.name}: {WEB_PAGE}")
    if missing := table.missing_column(file):
        raise InvalidInput(f"{file.name}: looks like a table, but its header row has no column {missing!r}")
    raise InvalidInput(
        f"{file.name}: is not in a known format: LC's or FAST's JSON-LD, N-Triples or RDF/XML, "
        "MARC 21 authority records, MeSH XML, ASCII or N-Triples, "
        "or a table whose header row has the columns id and label"
    )
