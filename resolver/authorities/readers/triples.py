"""RDF statements that come in no order, gathered on disk so that a file of any size can be read."""

import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from typing import NamedTuple

from pyoxigraph import Literal, RdfFormat, parse

from resolver.authorities.readers.lc_nodes import short_name
from resolver.errors import InvalidInput
from resolver.files import Input
from resolver.files.inputs import not_utf8, read_spans

_property_name = lru_cache(maxsize=1024)(short_name)


class Triple(NamedTuple):
    subject: str
    property: str
    """Without its namespace."""
    value: str
    language: str | None
    """Empty for an untagged literal, and None for a link."""


def parse_triples(text: bytes, syntax: RdfFormat, wanted: Collection[str]) -> Iterator[Triple]:
    """Raises SyntaxError. Lenient, since LC's links to other vocabularies are not always valid IRIs."""
    for quad in parse(text, syntax, lenient=True):
        name = _property_name(quad.predicate.value)
        if name in wanted:
            subject, value = str(quad.subject).strip("<>"), quad.object
            if isinstance(value, Literal):
                yield Triple(subject, name, value.value, value.language or "")
            else:
                yield Triple(subject, name, str(value).strip("<>"), None)


def read_ntriples(file: Input, wanted: Collection[str]) -> Iterator[Triple]:
    lines = 0
    for span in read_spans(file, b"\n"):
        try:
            yield from parse_triples(span, RdfFormat.N_TRIPLES, wanted)
        except SyntaxError as error:
            line = lines + (error.lineno or 1)
            # The parser's own position counts from the start of the span.
            detail = error.msg.partition(": ")[2] or error.msg
            cause = not_utf8(span) or f"the N-Triples are damaged or cut short: {detail}"
            raise InvalidInput(f"{file.name}: line {line}: {cause}") from None
        lines += span.count(b"\n")


class Triples:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._execute = database.execute

    def about(self, subject: str) -> list[Triple]:
        rows = self._execute("SELECT * FROM triples WHERE subject = ? ORDER BY rowid", [subject])
        return list(map(Triple._make, rows))

    def subjects(self, properties: Collection[str], unlinked: bool = False) -> Iterator[str]:
        """Those with one of the properties, in the file's order. `unlinked` leaves out any linked to."""
        query = f"SELECT subject FROM triples WHERE property IN ({','.join('?' * len(properties))})"
        if unlinked:
            query += " AND subject NOT IN (SELECT value FROM triples WHERE language IS NULL)"
        rows = self._execute(query + " GROUP BY subject ORDER BY min(rowid)", list(properties))
        return (subject for (subject,) in rows)


@contextmanager
def gathered(triples: Iterable[Triple]) -> Iterator[Triples]:
    # SQLite keeps a nameless database in memory until it outgrows the cache, then in an unlinked file.
    with closing(sqlite3.connect("", check_same_thread=False)) as database:
        try:
            database.execute("CREATE TABLE triples (subject, property, value, language)")
            database.executemany("INSERT INTO triples VALUES (?, ?, ?, ?)", triples)
            database.execute("CREATE INDEX by_subject ON triples (subject)")
            yield Triples(database)
        except sqlite3.OperationalError as error:
            raise InvalidInput(f"a scratch file failed: {error}; set TMPDIR to a folder with room") from None
