"""Brings each `-781` twin to its place, wherever in a load the two stand."""

import sqlite3
from collections.abc import Iterator, Sequence
from typing import Final

import msgspec
from msgspec.structs import replace

from resolver.authorities.readers.entries import Entry, Twin, batches
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput
from resolver.identifiers import lc

Waiting = list[tuple[str, bytes, bool]]
"""For each place or twin that has not met the other: the place's key, its JSON, and whether it is a twin."""

_encode: Final = msgspec.json.Encoder().encode


def join_twins(entries: Sequence[Entry]) -> tuple[list[Authority], Waiting]:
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
    """Keeps the places and twins that are waiting, on disk if they are many."""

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
