"""What an import has read, before any of it is checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from resolver.registry.errors import Problem
from resolver.registry.ledger import Kind

Change = Literal["added", "kept", "retitled", "removed", "missing"]
"""What an import does to an item. The last two are for registered items that the files no longer have."""


@dataclass(eq=False, slots=True)
class Item:
    kind: Kind
    place: str
    label: str
    identifier: str = ""
    """A description's is its language code. A date has none."""
    parent: "Item | None" = None
    disambiguator: str | None = None
    source: str | None = None
    """A property that no two units can share, wherever they are."""
    type: str | None = None
    variants: Sequence[str] = ()
    broader: Sequence[str] = ()

    guid: str = ""
    """Set by validation."""
    object_id: int | None = None
    """Set by validation for an item that is already registered, and otherwise by saving."""
    change: Change = "added"


@dataclass
class Subtree:
    under: Sequence[str]
    """The local identifiers of the levels above it. For concepts, it is the vocabulary's name."""
    language: str
    """For descriptions whose file does not give theirs."""
    update: bool = False
    """Its units may be registered already."""
    items: list[Item] = field(default_factory=list)
    """Each comes after its parent."""
    dropped: list[Item] = field(default_factory=list)
    """What is registered just below its units, and is not in it."""
    problems: list[Problem] = field(default_factory=list)
    skipped: int = 0
    _levels: dict[tuple[Item | None, str], Item] = field(default_factory=dict)

    def add(self, item: Item) -> Item:
        self.items.append(item)
        if item.kind in ("scope", "unit"):
            self._levels.setdefault((item.parent, item.identifier), item)
        return item

    def level(self, path: Sequence[str], place: str) -> Item | None:
        """The item at the end of `under` and then the path. Levels that nothing describes become scopes."""
        item = None
        for depth, identifier in enumerate([*self.under, *path]):
            named_at = "--under" if depth < len(self.under) else place
            item = self._levels.get((item, identifier)) or self.add(
                Item("scope", named_at, identifier, identifier, item)
            )
        return item
