"""Tells an authority file's format by its content, reads it, and brings each `-781` twin to its place."""

import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final

import msgspec
from msgspec.structs import replace

from resolver.authorities.readers import (
    jsonld,
    marc_record,
    mesh_ascii,
    mesh_triples,
    mesh_xml,
    ntriples,
    rdfxml,
    table,
)
from resolver.authorities.readers.entries import (
    Format,
    Piece,
    ReadOptions,
    RecordOrSkip,
    Twin,
    batches,
)
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.files import Input, open_inputs
from resolver.files.xml import WEB_PAGE, is_web_page
from resolver.identifiers import lc

FORMATS: Final[tuple[Format, ...]] = (
    mesh_xml,
    rdfxml,
    marc_record,
    mesh_ascii,
    mesh_triples,
    ntriples,
    table,
    jsonld,
)
"""The first that recognises a file reads it."""

Waiting = list[tuple[str, bytes, bool]]
"""For each place or twin that has not met the other: the place's key, its JSON, and whether it is a twin."""

_encode: Final = msgspec.json.Encoder().encode


def read_authorities(source: str | Path, options: ReadOptions | None = None) -> Iterator[RecordOrSkip]:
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


def join_twins(entries: Sequence[RecordOrSkip]) -> tuple[list[Authority], Waiting]:
    """The records among some entries, with the forms of the twins among them, and what must wait for more."""
    records = [each for each in entries if isinstance(each, Authority)]
    forms = {each.of: each.form for each in entries if isinstance(each, Twin) and each.form}
    waiting: Waiting = []
    for at, record in enumerate(records):
        if record.kind == "geographic" and record.scheme in lc.SCHEME.filed_under:
            if form := forms.pop(record.key, None):
                records[at] = replace(record, subdivision_form=form)
            elif not record.subdivision_form:
                waiting.append((record.key, _encode(record), False))
    return records, waiting + [(key, _encode(form), True) for key, form in forms.items()]


class Twins:
    """Keeps the places and twins that are waiting, on disk if they are many. They can stand far apart."""

    def __init__(self) -> None:
        # SQLite keeps a nameless database in memory until it outgrows the cache, then in an unlinked file.
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE waiting (key, body, is_twin, PRIMARY KEY (is_twin, key))")

    def add(self, waiting: Waiting) -> None:
        try:
            self._database.executemany("REPLACE INTO waiting VALUES (?, ?, ?)", waiting)
        except sqlite3.OperationalError as error:
            raise InvalidInput(f"a scratch file failed: {error}; set TMPDIR to a folder with room") from None

    def joined(self) -> Iterator[list[Authority]]:
        """The places that have met their twins since the last call. They are to be loaded once more."""
        query = """SELECT key, place.body, twin.body FROM waiting twin CROSS JOIN waiting place USING (key)
                   WHERE twin.is_twin = 1 AND place.is_twin = 0"""
        met: list[tuple[str]] = []
        for rows in batches(self._database.execute(query)):
            met += [(key,) for key, _, _ in rows]
            yield [
                replace(
                    msgspec.json.decode(place, type=Authority),
                    subdivision_form=msgspec.json.decode(form, type=tuple[str, ...]),
                )
                for _, place, form in rows
            ]
        self._database.executemany("DELETE FROM waiting WHERE is_twin IN (0, 1) AND key = ?", met)

    def close(self) -> None:
        self._database.close()
