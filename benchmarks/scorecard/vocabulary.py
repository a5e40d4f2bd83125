"""The records that headings are checked against, and the wrong identifiers planted from them."""

import asyncio
import random
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from string import digits

from resolver.authorities.reading import read_authorities
from resolver.authorities.record import Authority
from resolver.identifiers import mesh, parse_bare
from resolver.stores.loading import begin_load
from resolver.stores.protocol import StoreSettings
from resolver.stores.rows import prepare


class Vocabulary:
    def __init__(self, records: Iterable[Authority]) -> None:
        self.records = {record.id: record for record in records}

    def load(self, store: Path) -> Path:
        async def load() -> None:
            async with begin_load(StoreSettings(str(store))) as loading:
                await loading.add(prepare(self.records.values()))

        asyncio.run(load())
        return store

    def covers(self, value: str) -> bool:
        identifier = parse_bare(value)
        return identifier is not None and identifier.family in self._in_label_order

    def label(self, value: str) -> str | None:
        """None if there is no such record. A MeSH pair has the labels of its halves."""
        halves = [self.records.get(half) for half in _halves(value)]
        return "--".join(half.label for half in halves if half) if all(halves) else None

    def at_random(self, value: str, chance: random.Random) -> str:
        """Any other record of the family. A MeSH pair keeps its qualifier."""
        first, *rest = _halves(value)
        family = self._in_label_order[self.records[first].identifier.family]
        other = next(each for each in chance.sample(family, 2) if each != first)
        return "".join([other, *rest])

    def twin(self, value: str, _: random.Random) -> str:
        """The next record of the family in label order, or for the last, the one before."""
        first, *rest = _halves(value)
        return "".join([self._next[first], *rest])

    @cached_property
    def _in_label_order(self) -> dict[str, list[str]]:
        families = defaultdict(list)
        for record in sorted(self.records.values(), key=lambda each: (each.label.casefold(), each.id)):
            families[record.identifier.family].append(record.id)
        return dict(families)

    @cached_property
    def _next(self) -> dict[str, str]:
        orders = self._in_label_order.values()
        return {one: other for order in orders for one, other in pairwise([*order, *order[-2:-1]])}


def read_records(source: Path) -> list[Authority]:
    return [each for each in read_authorities(source) if isinstance(each, Authority)]


def mistyped(value: str, chance: random.Random) -> str:
    """One slip: two digits swapped, one changed, dropped or doubled, or a letter of the prefix dropped."""
    at = chance.choice([place for place, each in enumerate(value) if each in digits])
    letter = chance.randrange(len(value) - len(value.lstrip("abcdefghijklmnopqrstuvwxyzCDQ")))
    before, digit, after = value[:at], value[at], value[at + 1 :]
    slips = [
        before + after[:1] + digit + after[1:],
        before + chance.choice(digits.replace(digit, "")) + after,
        before + after,
        before + digit + digit + after,
        value[:letter] + value[letter + 1 :],
    ]
    return chance.choice([slip for slip in slips if slip != value])


def _halves(value: str) -> list[str]:
    identifier = parse_bare(value)
    halves = identifier and mesh.halves(identifier)
    return [half.value for half in halves] if halves else [value]
