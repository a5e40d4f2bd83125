"""Cuts a document into the fragments that hold its headings, and puts corrected fragments back.

A fragment is one subject, genre or contributor, or any other node with an identifier to resolve. Most Works
are only skimmed: the three lists are picked out as bytes, and a count of scheme names proves that nothing
else in the document needs resolving. Any other document is parsed and searched in full.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import msgspec
from msgspec import Raw, Struct
from stringzilla import count, find, find_first_not_of, find_last_not_of

from resolver.files.exact_json import UNREADABLE, decode, encode, why_unreadable
from resolver.rules.codes import Code
from resolver.works.sites import Path, Site, add_own_sites, children, pointer

HEADING_LISTS = ("subjects", "genres", "contributors")
_WITHOUT_DATA = ("Deleted", "Redirected")
_WITH_DATA = ("Visible", "Invisible")
_PUBLIC_TYPES = ("Work", "Collection", "Series", "Section", "Image")
_MOST_SPLICES = 100
_ASCII = bytes(range(128))
# A scheme's name could be spelled with these escapes, and would then be missed by the count.
_ESCAPED_ASCII = (b"\\u002d", b"\\u002D", b"\\u0043", b"\\u004c", b"\\u004C", b"\\u006", b"\\u007")


class InvalidWork(Exception):
    def __init__(self, reason: str, name: str | None = None, code: Code = Code.INVALID_WORK) -> None:
        super().__init__(reason)
        self.code = code
        self.name = name


class Context(Struct, frozen=True, cache_hash=True, gc=False, array_like=True):
    """All that a fragment's resolution depends on, beside its bytes."""

    path: Path
    """The end of its path, with every index zero."""
    minted: bool = False
    public: bool = False
    work: str | None = None
    """Only for a Work that has overrides of its own."""

    @property
    def is_heading(self) -> bool:
        return _is_heading(self.path)


def _is_heading(path: Path) -> bool:
    return len(path) > 1 and path[-2] in HEADING_LISTS and type(path[-1]) is int


Fragment = tuple[Context, bytes]


class Work(Struct, gc=False):
    name: str
    source: str
    document: bytes
    pointers: list[str]
    fragments: list[Fragment]
    skimmed: bool


class _Scheme(Struct, gc=False):
    id: str


class _SourceIdentifier(Struct, gc=False, rename="camel"):
    identifier_type: _Scheme
    value: str


class _Data(Struct, gc=False):
    subjects: tuple[Raw, ...] = ()
    genres: tuple[Raw, ...] = ()
    contributors: tuple[Raw, ...] = ()


class _InnerWork(Struct, gc=False, rename="camel"):
    work_data: _Data


class _State(Struct, gc=False, rename="camel"):
    source_identifier: _SourceIdentifier
    canonical_id: str | None = None
    internal_work_stubs: tuple[_InnerWork, ...] = ()


class _Skimmed(Struct, gc=False):
    type: str
    data: _Data
    state: _State


_skim = msgspec.json.Decoder(_Skimmed).decode


@lru_cache(maxsize=4096)
def _layout(
    owner: Path, subjects: int, genres: int, contributors: int, minted: bool, work: str | None
) -> tuple[list[str], list[Context]]:
    """The pointers and contexts of a Work's headings depend only on how many of each it has."""
    sizes = zip(HEADING_LISTS, (subjects, genres, contributors), strict=True)
    places = [(name, index) for name, size in sizes for index in range(size)]
    contexts = {name: _context((name, 0), minted, False, work) for name in HEADING_LISTS}
    return [pointer((*owner, *place)) for place in places], [contexts[name] for name, _ in places]


_context = lru_cache(maxsize=4096)(Context)


class Cutter:
    def __init__(self, schemes: frozenset[str], works_with_overrides: set[str]) -> None:
        self._schemes = schemes
        self._special = works_with_overrides
        self._names: dict[bytes, list[bytes]] = {}
        """By how they open, so that one count usually serves for `lc`, `lc-names` and `lc-subjects`."""
        for name in map(encode, schemes):
            self._names.setdefault(name[:3] if name.startswith(b'"lc') else name, []).append(name)
        is_simple = all(re.fullmatch("[a-z-]+|LC", scheme) for scheme in schemes)
        self._escapes = _ESCAPED_ASCII if is_simple else (b"\\u", b"\\/")

    def cut(self, document: bytes) -> Work:
        try:
            return self._skim(document) or self._search(document)[0]
        except UNREADABLE as error:
            raise InvalidWork(why_unreadable(error)) from None

    def _skim(self, document: bytes) -> Work | None:
        try:
            skimmed = _skim(document)
            # Skimming does not check the text that it passes over.
            if (start := find_first_not_of(document, _ASCII)) >= 0:
                document[start : find_last_not_of(document, _ASCII) + 1].decode()
        except UNREADABLE:
            return None
        state, data = skimmed.state, skimmed.data
        source, value = state.source_identifier.identifier_type.id, state.source_identifier.value
        if skimmed.type in _WITHOUT_DATA or not source or not value:
            return None

        name = f"{source}/{value}"
        minted, work = state.canonical_id is not None, name if name in self._special else None
        texts = [*map(bytes, data.subjects + data.genres + data.contributors)]
        pointers, contexts = _layout(
            ("data",), len(data.subjects), len(data.genres), len(data.contributors), minted, work
        )
        for index, inner in enumerate(state.internal_work_stubs):
            data, owner = inner.work_data, ("state", "internalWorkStubs", index, "workData")
            texts += map(bytes, data.subjects + data.genres + data.contributors)
            more = _layout(owner, len(data.subjects), len(data.genres), len(data.contributors), minted, work)
            pointers, contexts = pointers + more[0], contexts + more[1]

        picked = b"".join(texts)
        for opening, names in self._names.items():
            if count(document, opening) != count(picked, opening) and any(
                count(document, name) != count(picked, name) for name in names
            ):
                return None
        if count(document, b"\\") and any(count(document, escape) for escape in self._escapes):
            return None
        return Work(name, source, document, pointers, list(zip(contexts, texts, strict=True)), True)

    def _search(self, document: bytes) -> tuple[Work, list[Any], list[Path]]:
        """The Work, its parsed form inside a list, and the path of each fragment."""
        tree = decode(document)
        name, minted, public = _recognise(tree)
        work = Work(name, name.partition("/")[0], document, [], [], False)
        paths = []
        special = name if name in self._special else None
        found = () if tree.get("type") in _WITHOUT_DATA else self._fragments(tree, (), public)
        for path, node in found:
            end = tuple(0 if type(step) is int else step for step in path[-2 if _is_heading(path) else -4 :])
            work.fragments.append((_context(end, minted, public, special), encode(node)))
            work.pointers.append(pointer(path))
            paths.append(path)
        return work, [tree], paths

    def _fragments(self, value: Any, path: Path, public: bool) -> Iterator[tuple[Path, Any]]:
        if type(value) is list:
            for index, child in enumerate(value):
                yield from self._fragments(child, (*path, index), public)
        elif type(value) is dict:
            sites: list[Site] = []
            add_own_sites(value, path, public, sites)
            if _is_heading(path) or (sites and any(site.concept.scheme in self._schemes for site in sites)):
                yield path, value
            else:
                for steps, child in children(value):
                    if type(child) is dict or type(child) is list:
                        yield from self._fragments(child, path + steps, public)

    def patch(self, work: Work, replacements: list[tuple[int, bytes]]) -> bytes:
        """The document with some of its fragments, given by index, replaced."""
        if work.skimmed and len(replacements) <= _MOST_SPLICES and (spliced := _splice(work, replacements)):
            return spliced
        try:
            return self._rebuild(work, replacements)
        except UNREADABLE as error:
            raise InvalidWork(why_unreadable(error), work.name) from None

    def _rebuild(self, work: Work, replacements: list[tuple[int, bytes]]) -> bytes:
        wanted = {work.pointers[index]: replacement for index, replacement in replacements}
        searched, root, paths = self._search(work.document)
        for place, path in zip(searched.pointers, paths, strict=True):
            if place in wanted:
                *steps, last = (0, *path)
                container: Any = root
                for step in steps:
                    container = container[step]
                container[last] = Raw(wanted[place])
        return encode(root[0])


def _splice(work: Work, replacements: list[tuple[int, bytes]]) -> bytes | None:
    """None if a fragment's bytes occur twice, since then only a path can say which is meant."""
    document, cuts = work.document, []
    for index, replacement in replacements:
        text = work.fragments[index][1]
        start = find(document, text)
        if find(document, text, start + 1) >= 0:
            return None
        cuts.append((start, start + len(text), replacement))
    cuts.sort()
    view, kept_from = memoryview(document), 0
    pieces: list[bytes | memoryview] = []
    for start, end, replacement in cuts:
        pieces += view[kept_from:start], replacement
        kept_from = end
    pieces.append(view[kept_from:])
    return b"".join(pieces)


def _recognise(tree: Any) -> tuple[str, bool, bool]:
    """A Work's name, whether it is minted, and whether it has the public API's shape."""
    if type(tree) is not dict:
        raise InvalidWork("The document is not a Work: it is not a JSON object.")
    state = tree.get("state")
    if type(state) is dict and (name := _name(state.get("sourceIdentifier"))):
        if tree.get("type") in _WITH_DATA and type(tree.get("data")) is not dict:
            raise InvalidWork("The document is not a Work: its data is missing or is not an object.", name)
        return name, state.get("canonicalId") is not None, False
    if state is None and type(tree.get("id")) is str and tree.get("type") in _PUBLIC_TYPES:
        listed = tree.get("identifiers")
        name = _name(listed[0]) if type(listed) is list and listed else None
        return name or f"canonical-id/{tree['id']}", True, True
    raise InvalidWork("The document is not a Work: it has no state.sourceIdentifier with a type and a value.")


def _name(identifier: Any) -> str | None:
    try:
        scheme, value = identifier["identifierType"]["id"], identifier["value"]
    except (KeyError, TypeError):
        return None
    return f"{scheme}/{value}" if type(scheme) is str and type(value) is str and scheme and value else None
