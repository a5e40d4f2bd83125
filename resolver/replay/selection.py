"""Picks the Works that mention certain identifiers, or whose headings have certain records' wordings."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Final, Self

from resolver import identifiers
from resolver.authorities.keys import label_key, search_keys, unqualified_key
from resolver.authorities.naco import naco
from resolver.authorities.record import Authority
from resolver.errors import InvalidSetting
from resolver.files import open_inputs
from resolver.files.exact_json import decode
from resolver.identifiers import PUBLISHED_SCHEMES, mesh
from resolver.rules.heading import Concept
from resolver.rules.labels.terms import MOST_TERMS, read_term
from resolver.works.fragments import Cutter, Fragment, InvalidWork
from resolver.works.outcome import Outcome
from resolver.works.sites import Site, find_sites
from transformers_contract.schemes import LABEL_DERIVED, LC, LC_CAPITALS

ANY_WORDING: Final = ":"
"""Wants every heading with no identifier. A wording's key starts with a colon, as no identifier's does."""
_PUBLISHED: Final = PUBLISHED_SCHEMES | {LC, LC_CAPITALS}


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
    if identifier := identifiers.parse(value if scheme in _PUBLISHED else text, PUBLISHED_SCHEMES):
        return identifier.key
    if not scheme or not colon or not value or value.startswith("//"):
        raise InvalidSetting(
            f"{place}: {text!r} is not an LC, MeSH or FAST identifier. Give others as SCHEME:VALUE"
        )
    return text


def wording_keys(record: Authority) -> Iterator[str]:
    """Those of the headings that the record could be linked to, or could make ambiguous."""
    labels = (record.label, *record.variants, "--".join(record.subdivision_form))
    yield from map(_wording_key, filter(None, labels))
    yield from (f":{key}" for key in search_keys(record) if key.startswith(unqualified_key("")))


def _wording_key(label: str) -> str:
    return f":={label_key(naco(label))}"


class Wanted:
    """On disk, since a load can change millions of records and every process needs the list."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path)
        self._database.execute("CREATE TABLE IF NOT EXISTS wanted (key TEXT PRIMARY KEY) WITHOUT ROWID")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.commit()
        self._database.close()

    def add(self, keys: Iterable[str]) -> None:
        self._database.executemany("INSERT OR IGNORE INTO wanted VALUES (?)", zip(keys))

    def has_any(self, keys: Iterable[str]) -> bool:
        query = "SELECT 1 FROM wanted WHERE key = ?"
        return any(self._database.execute(query, [key]).fetchone() for key in keys)


class Selection:
    def __init__(self, path: Path, schemes: frozenset[str], by_wording: bool) -> None:
        self._wanted = Wanted(path)
        self._by_wording = by_wording
        self._cutter = Cutter(schemes, set())
        self._is_wanted = lru_cache(maxsize=20_000)(self._fragment_is_wanted)

    def mentioned_in(self, document: bytes) -> bool:
        try:
            return any(map(self._is_wanted, self._cutter.cut(document).fragments))
        except InvalidWork:
            return False

    def mentioned_once_resolved(self, outcome: Outcome) -> bool:
        """As a successor, a constituent or a link."""
        return outcome.changed and self.mentioned_in(outcome.document)

    def _fragment_is_wanted(self, fragment: Fragment) -> bool:
        context, text = fragment
        sites = find_sites(decode(text), context.path, context.public)
        if self._wanted.has_any(key for site in sites for key in _keys(site.concept)):
            return True
        return self._by_wording and self._wanted.has_any(_wordings(sites))


def _keys(concept: Concept) -> Iterator[str]:
    if concept.scheme:
        yield f"{concept.scheme}:{concept.value}"
    if concept.scheme in _PUBLISHED or concept.value.startswith("gf"):
        parsed = identifiers.parse(concept.value, PUBLISHED_SCHEMES)
        for identifier in [parsed] if parsed else identifiers.within(concept.value, PUBLISHED_SCHEMES):
            yield identifier.key
            yield from (half.key for half in mesh.halves(identifier) or ())


def _wordings(sites: Sequence[Site]) -> Iterator[str]:
    """Linking looks up a heading's openings, its parts and its runs of places, so every run is tried."""
    labels = [site.label for site in sites if site.concept.scheme == LABEL_DERIVED and site.label]
    if labels:
        yield ANY_WORDING
    divided = [label.replace(" - ", "--").split("--") for label in labels]
    for parts in (labels[: MOST_TERMS + 1], *(each[:MOST_TERMS] for each in divided)):
        for start, part in enumerate(parts):
            yield f":{unqualified_key(read_term(part).name)}"
            yield from (_wording_key("--".join(parts[start : end + 1])) for end in range(start, len(parts)))
