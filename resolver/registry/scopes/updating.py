"""Compares a sound subtree with what the registry already holds of it."""

from collections import defaultdict

from resolver.registry.ledger import Ledger
from resolver.registry.scopes.items import Item, Subtree


def compare(subtree: Subtree, ledger: Ledger) -> None:
    """Says how each registered item changes, and lists those that an update's files no longer have."""
    children: defaultdict[Item | None, list[Item]] = defaultdict(list)
    for item in subtree.items:
        children[item.parent].append(item)
    for item in subtree.items:
        if item.object_id is not None:
            is_same = item.kind == "scope" or ledger.get(item.guid)["label"] == item.label
            item.change = "kept" if is_same else "retitled"
            if item.kind == "unit" and subtree.update:
                subtree.dropped += _match_children(item, children[item], ledger)


def _match_children(unit: Item, children: list[Item], ledger: Ledger) -> list[Item]:
    """Gives each unchanged date the UUID that it has, and returns the registered children left over."""
    named = {child.object_id for child in children}
    dates = [child for child in children if child.kind == "date"]
    dropped = []
    for row in ledger.database.execute("SELECT * FROM live WHERE parent = ? ORDER BY id", [unit.object_id]):
        if row["id"] in named:
            continue
        is_date = row["kind"] == "date"
        if is_date and (same := next((date for date in dates if date.label == row["label"]), None)):
            same.guid, same.object_id = row["guid"], row["id"]
            dates.remove(same)
        else:
            # A deleted GUID can never come back, so only a date, whose GUID is random, goes unasked.
            dropped.append(Item(row["kind"], unit.place, row["label"], guid=row["guid"]))
            dropped[-1].change = "removed" if is_date else "missing"
    return dropped
