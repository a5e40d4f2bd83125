"""Checks a whole subtree before any of it is saved: its data, then its IDs, then their uniqueness.

Every stage runs, so that one attempt reports every error. A fault's consequences are not reported: the units
below a bad one are compared only with each other.
"""

import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from sqlite3 import Row
from typing import Final

from resolver.registry.errors import InvalidRequest, Problem, ValidationFailed
from resolver.registry.ledger import LEVELS, Ledger, concept_fault, why_taken
from resolver.registry.scopes.ids import LONGEST_ID, child_id, description_id, global_id, transliterate
from resolver.registry.scopes.items import Item, Subtree

_LANGUAGE_CODE: Final = re.compile(r"[a-z]{2,3}")
_BLANK_TITLE: Final = (
    "the title is blank, and a description needs a name: write one, or remove the empty title"
)
_UNKNOWN: Final = "?"
"""Stands in for an ID that could not be made. No real one has punctuation."""


def validate(subtree: Subtree, ledger: Ledger) -> dict[Item, list[Item | int]]:
    """Gives each item its GUID, and returns each concept's broader ones: as items, or registered objects."""
    broader: dict[Item, list[Item | int]] = {}
    problems = [
        *subtree.problems,
        *_check_data(subtree),
        *_generate_ids(subtree),
        *_check_ids(subtree, ledger),
        *_check_sources(subtree, ledger),
        *_link_concepts(subtree, ledger, broader),
    ]
    if problems:
        raise ValidationFailed(problems)
    return broader


def _check_data(subtree: Subtree) -> Iterator[Problem]:
    for item in subtree.items:
        if item.kind == "description":
            if not item.label.strip():
                yield Problem(item.place, _BLANK_TITLE)
            if not _LANGUAGE_CODE.fullmatch(item.identifier):
                yield Problem(item.place, f"{item.identifier!r} is not a language code, such as eng")
        elif item.kind != "date" and not item.identifier.strip():
            named = f" {item.label!r}" if item.label.strip() else ""
            remedy = " (in EAD, give it a <unitid> or pass --skip-unnumbered)" if item.kind == "unit" else ""
            yield Problem(item.place, f"the {item.kind}{named} has no identifier{remedy}")
        if item.kind == "concept" and (fault := concept_fault(item.label, item.type, item.variants)):
            yield Problem(item.place, fault)


def _generate_ids(subtree: Subtree) -> Iterator[Problem]:
    for item in subtree.items:
        item.guid = _UNKNOWN
        if item.identifier.strip() or item.kind == "date":
            try:
                item.guid = _generate(item, subtree)
            except InvalidRequest as error:
                yield Problem(item.place, error.args[0])


def _generate(item: Item, subtree: Subtree) -> str:
    parent_id, parent_identifier = (item.parent.guid, item.parent.identifier) if item.parent else ("", "")
    if item.kind == "date":
        return str(uuid.uuid4())
    if item.kind == "description":
        return description_id(parent_id, item.identifier, item.disambiguator)
    if item.kind == "concept":
        guid = global_id([*subtree.under, item.identifier])
    else:
        guid = child_id(parent_id, parent_identifier, item.identifier)
    if len(guid) > LONGEST_ID:
        raise InvalidRequest(f"its ID would be longer than the limit of {LONGEST_ID:,} characters")
    return guid


def _check_ids(subtree: Subtree, ledger: Ledger) -> Iterator[Problem]:
    first: dict[tuple[Item | None, str], Item] = {}
    nearest_bad: dict[Item | None, Item] = {}
    respelled: dict[Item | None, str] = {}
    for item in subtree.items:
        bad = nearest_bad.get(item.parent)
        if item.guid == _UNKNOWN:
            bad = item
        elif (earlier := first.setdefault((bad, item.guid), item)) is not item:
            bad = item
            yield Problem(item.place, _duplicate(item, earlier))
        elif (spelling := respelled.get(item.parent)) and _has_other_id_under(item, spelling):
            bad = item
            yield Problem(item.place, f"its parent is registered as {spelling!r}: spell it that way")
        elif not bad and (taken := ledger.find(item.guid)):
            if _is_same_level(item, taken) or (subtree.update and _is_same_item(item, taken)):
                item.object_id = taken["id"]
                if item.kind in LEVELS and item.identifier != taken["identifier"]:
                    respelled[item] = taken["identifier"]
            else:
                bad = item
                reason = why_taken(taken) + _remedy(item, taken)
                yield Problem(item.place, f"{item.identifier!r} is not unique in its scope: {reason}")
        if bad:
            nearest_bad[item] = bad


def _has_other_id_under(item: Item, parent_identifier: str) -> bool:
    """`doc-1` names the level `DOC-1`, but is not the prefix of `DOC-1 / 1`."""
    assert item.parent
    return item.kind in LEVELS and item.guid != child_id(item.parent.guid, parent_identifier, item.identifier)


def _duplicate(item: Item, earlier: Item) -> str:
    shown = "" if item.guid.startswith(_UNKNOWN) else f", {item.guid},"
    message = (
        f"{item.identifier!r} is not unique in its scope: "
        f"it gives the same ID{shown} as {earlier.identifier!r} at {earlier.place}"
    )
    if item.parent and transliterate(item.identifier) != transliterate(earlier.identifier):
        prefix = item.parent.identifier
        message += (
            f", once the parent's prefix {prefix!r} is removed (if they differ, put '{prefix}/' before both)"
        )
    return message


def _is_same_level(item: Item, taken: Row) -> bool:
    """A level can be named by many imports, and described by one."""
    return (
        {item.kind, taken["kind"]} in ({"scope"}, set(LEVELS))
        and taken["identifier"].casefold() == item.identifier.casefold()
        and _is_live(taken)
    )


def _is_same_item(item: Item, taken: Row) -> bool:
    """Whether it can be the registered unit or description, after an edit. Another Work cannot."""
    if item.kind != taken["kind"] or not _is_live(taken) or _has_moved(item, taken):
        return False
    return item.kind == "description" or (
        item.kind == "unit" and item.identifier == taken["identifier"] and not _has_other_source(item, taken)
    )


def _is_live(row: Row) -> bool:
    return not row["deleted_at"] and row["obsoleted_by"] is None


def _has_moved(item: Item, taken: Row) -> bool:
    return bool(taken["parent"] != (item.parent.object_id if item.parent else None))


def _has_other_source(item: Item, taken: Row) -> bool:
    return bool(item.source and taken["source"] and item.source != taken["source"])


def _remedy(item: Item, taken: Row) -> str:
    if _is_same_item(item, taken):
        return "; if this is an edit of it, import with --update"
    if item.kind != taken["kind"] or not _is_live(taken):
        return ""
    if item.kind == "concept":
        return "; leave its row out, and make any change with `resolver registry update`"
    if _has_other_source(item, taken):
        return f", whose source is {taken['source']}"
    if _has_moved(item, taken):
        return ", which has been moved: move it in this file too"
    return f", as {taken['identifier']!r}; to respell that, use `resolver scopes move --identifier`"


def _check_sources(subtree: Subtree, ledger: Ledger) -> Iterator[Problem]:
    first: dict[str, Item] = {}
    for item in subtree.items:
        if item.source is None:
            continue
        if (earlier := first.setdefault(item.source, item)) is not item:
            yield _shared_source(item, f"{earlier.identifier!r} at {earlier.place}")
        for holder in ledger.select(
            "source = ? AND obsoleted_by IS NULL AND guid != ?", item.source, item.guid
        ):
            yield _shared_source(item, f"the registered {holder['guid']!r}")


def _shared_source(item: Item, other: str) -> Problem:
    return Problem(
        item.place,
        f"{item.identifier!r} has the same source as {other}, "
        f"and a Work or a persistent identifier belongs to one unit: {item.source}",
    )


def _link_concepts(
    subtree: Subtree, ledger: Ledger, links: dict[Item, list[Item | int]]
) -> Iterator[Problem]:
    concepts = [item for item in subtree.items if item.kind == "concept"]
    by_identifier = {item.identifier: item for item in concepts}
    for item in concepts:
        for name in item.broader:
            if parent := by_identifier.get(name) or _registered_concept(name, subtree, ledger):
                links.setdefault(item, []).append(parent)
            else:
                yield Problem(item.place, f"its broader concept {name!r} is not in this vocabulary")

    # Each loop that is found is cut, so that the next can be.
    graph: dict[Item | int, list[Item | int]] = {item: list(parents) for item, parents in links.items()}
    while loop := _loop(graph):
        graph[loop[1]].remove(loop[0])
        names = " > ".join(each.identifier for each in loop)
        yield Problem(loop[0].place, f"it is broader than itself: {names}")


def _registered_concept(identifier: str, subtree: Subtree, ledger: Ledger) -> int | None:
    with suppress(InvalidRequest):
        row = ledger.find(global_id([*subtree.under, identifier]))
        if row and (row["kind"], row["scope"]) == ("concept", *subtree.under) and ledger.live(row["id"]):
            return int(row["id"])
    return None


def _loop(graph: dict[Item | int, list[Item | int]]) -> list[Item]:
    """Each is broader than the next, and the last is the first again."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []
