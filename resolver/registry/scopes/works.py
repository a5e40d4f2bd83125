"""Reads the archive that Works describe with their `collectionPath`."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Final, NamedTuple

import msgspec
from msgspec import Struct

from resolver.files import Input
from resolver.registry.errors import Problem
from resolver.registry.scopes.ids import LONGEST_ID, transliterate
from resolver.registry.scopes.items import Item, Subtree

_SIERRA: Final = "sierra-system-number/"


class _Scheme(Struct):
    id: str


class _SourceIdentifier(Struct, rename="camel"):
    identifier_type: _Scheme
    value: str


class _State(Struct, rename="camel"):
    source_identifier: _SourceIdentifier


class _CollectionPath(Struct):
    path: str


class _Data(Struct, rename="camel"):
    title: str | None = None
    collection_path: _CollectionPath | None = None


class _Work(Struct):
    state: _State
    type: str = "Visible"
    data: _Data | None = None


class Placed(NamedTuple):
    place: str
    name: str
    title: str | None
    path: tuple[str, ...]


def read_works(file: Input, subtree: Subtree) -> Iterator[Placed]:
    for place, document in _documents(file):
        try:
            work = msgspec.json.decode(document, type=_Work)
        except (ValueError, RecursionError) as error:
            subtree.problems.append(Problem(place, f"it is not a Work as a transformer emits it: {error}"))
            continue
        if work.type in ("Deleted", "Redirected") or not work.data or not work.data.collection_path:
            subtree.skipped += 1
            continue
        source = work.state.source_identifier
        name = f"{source.identifier_type.id}/{source.value}"
        place, text = f"{place} ({name})", work.data.collection_path.path
        path = tuple(step.strip() for step in text.rstrip("/ ").split("/"))
        if len(text) > LONGEST_ID:
            subtree.problems.append(
                Problem(place, f"its path is over the limit of {LONGEST_ID:,} characters")
            )
        elif not all(map(transliterate, path)):
            subtree.problems.append(Problem(place, f"its path {text!r} has a step with no letter or digit"))
        else:
            yield Placed(place, name, work.data.title, path)


def _documents(file: Input) -> Iterator[tuple[str, bytes]]:
    """JSON Lines, an array, or one Work over many lines."""
    head = file.head.lstrip()
    if head.startswith(b"[") or head.partition(b"\n")[0].strip() == b"{":
        whole = file.stream.read()
        try:
            documents = msgspec.json.decode(whole, type=list[msgspec.Raw]) if head[:1] == b"[" else [whole]
        except (ValueError, RecursionError):
            documents = [whole]
        yield from ((f"{file.name}: Work {number}", bytes(each)) for number, each in enumerate(documents, 1))
    else:
        yield from ((f"{file.name}: line {n}", line) for n, line in enumerate(file.stream, 1) if line.strip())


def add_works(works: list[Placed], subtree: Subtree) -> None:
    """Works come in any order, so the shortest paths are placed first."""
    for work in sorted(_with_whole_paths(works, subtree), key=lambda each: len(each.path)):
        # Each level is known by its whole reference. By its last step alone, PP/1/11 would lose the
        # prefix `1` and collide with PP/1/1.
        *above, identifier = accumulate(work.path, lambda start, step: f"{start}/{step}")
        parent = subtree.level(above, work.place)
        unit = Item("unit", work.place, work.title or identifier, identifier, parent, source=work.name)
        subtree.add(unit)
        if work.title is not None:
            subtree.add(Item("description", work.place, work.title, subtree.language, unit))


def _with_whole_paths(works: list[Placed], subtree: Subtree) -> Iterator[Placed]:
    """A Sierra record knows only its parent: `b/c` is `a/b/c` if another has the path `a/b`."""
    ending_in = defaultdict(set)
    for work in works:
        if work.name.startswith(_SIERRA):
            ending_in[work.path[-1]].add(work.path[:-1])
    for work in works:
        path = work.path
        while work.name.startswith(_SIERRA) and len(path) > 1:
            above, *others = ending_in.get(path[0], [()])
            if others or not set(above).isdisjoint(path):
                message = f"its ancestor {path[0]!r} is in several places, or inside itself"
                subtree.problems.append(Problem(work.place, message))
                break
            if not above:
                break
            path = above + path
        yield work._replace(path=path)
