"""Picks the Works that mention certain identifiers."""

import sqlite3
from collections.abc import AsyncIterable, Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path

from resolver import identifiers
from resolver.errors import InvalidSetting
from resolver.files import open_inputs
from resolver.files.exact_json import decode
from resolver.identifiers import mesh
from resolver.rules.heading import Concept
from resolver.works.fragments import Cutter, Fragment, InvalidWork
from resolver.works.sites import find_sites
from transformers_contract.schemes import AUTHORITY_SCHEMES


def wanted_keys(given: list[str] | None, file: Path | None) -> list[str] | None:
    """None if there is no such filter. An empty file selects nothing."""
    if not given and file is None:
        return None
    keys = {_key_of(text, "--mentioning") for text in given or ()}
    for each in open_inputs(str(file)) if file else ():
        for number, line in enumerate(each.stream, 1):
            if text := line.decode(errors="replace").strip():
                keys.add(_key_of(text, f"{each.name}, line {number}"))
    return sorted(keys)


def _key_of(text: str, place: str) -> str:
    """The store's key for an identifier as a user gives it: in any spelling, or as `scheme:value`."""
    scheme, colon, value = text.partition(":")
    if identifier := identifiers.parse(value if scheme in AUTHORITY_SCHEMES else text):
        return identifier.key
    if not colon or not value or value.startswith("//"):
        raise InvalidSetting(
            f"{place}: {text!r} is not an LC or MeSH identifier. Give others as SCHEME:VALUE"
        )
    return text


async def write_keys(path: Path, given: Iterable[str], changed: AsyncIterable[str] | None) -> None:
    """On disk, since a load can change millions of records and every process needs the list."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE wanted (key TEXT PRIMARY KEY) WITHOUT ROWID")
        insert = "INSERT OR IGNORE INTO wanted VALUES (?)"
        database.executemany(insert, ([key] for key in given))
        if changed:
            async for key in changed:
                database.execute(insert, [key])


class Selection:
    def __init__(self, path: Path, schemes: frozenset[str]) -> None:
        self._database = sqlite3.connect(path)
        self._cutter = Cutter(schemes, set())
        self._is_wanted = lru_cache(maxsize=20_000)(self._fragment_is_wanted)

    def mentioned_in(self, document: bytes) -> bool:
        try:
            return any(map(self._is_wanted, self._cutter.cut(document).fragments))
        except InvalidWork:
            return False

    def _fragment_is_wanted(self, fragment: Fragment) -> bool:
        context, text = fragment
        keys = (
            key
            for site in find_sites(decode(text), context.path, context.public)
            for key in _keys(site.concept)
        )
        return any(
            self._database.execute("SELECT 1 FROM wanted WHERE key = ?", [key]).fetchone() for key in keys
        )


def _keys(concept: Concept) -> Iterator[str]:
    yield f"{concept.scheme}:{concept.value}"
    if concept.scheme in AUTHORITY_SCHEMES or concept.value.startswith("gf"):
        parsed = identifiers.parse(concept.value)
        for identifier in [parsed] if parsed else identifiers.within(concept.value):
            yield identifier.key
            yield from (half.key for half in mesh.halves(identifier) or ())
