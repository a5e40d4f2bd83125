"""A store in memory, for tests, benchmarks and small vocabularies."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from itertools import islice, takewhile

from resolver.authorities.holdings import Family, Holdings, Override
from resolver.authorities.keys import MOST_PER_KEY, search_keys
from resolver.authorities.record import Authority
from resolver.identifiers import Identifier
from resolver.stores.manifest import new_generation
from transformers_contract.schemes import AUTHORITY_SCHEMES


class MemoryGeneration:
    def __init__(
        self,
        records: Iterable[Authority],
        complete: bool | Collection[str],
        overrides: Iterable[Override],
        previous: Mapping[Identifier, Authority],
    ) -> None:
        self.records = {record.identifier: record for record in records}
        self._previous = previous
        self._by_key: dict[str, list[Authority]] = defaultdict(list)
        for record in sorted(self.records.values(), key=lambda record: record.key):
            for key in search_keys(record):
                self._by_key[key].append(record)
        self._keys = sorted(self._by_key)

        counts = Counter(identifier.family for identifier in self.records)
        if isinstance(complete, bool):
            complete = set(counts) if complete else set()
        self.holdings = Holdings(
            new_generation(),
            {
                name: Family(counts[name], name in complete, linkable=True)
                for name in sorted({*counts, *complete})
            },
            frozenset(identifier.scheme for identifier in self.records) - AUTHORITY_SCHEMES,
            tuple(overrides),
        )

    async def get(self, identifiers: Collection[Identifier]) -> dict[Identifier, Authority]:
        return {each: self.records[each] for each in identifiers if each in self.records}

    async def find(self, keys: Collection[str]) -> dict[str, list[Authority]]:
        return {key: self._by_key[key][:MOST_PER_KEY] for key in keys if key in self._by_key}

    async def starting_with(self, prefix: str, limit: int) -> list[Authority]:
        following = islice(self._keys, bisect_left(self._keys, prefix), None)
        keys = takewhile(lambda key: key.startswith(prefix), following)
        return list(dict.fromkeys(record for key in keys for record in self._by_key[key]))[:limit]

    async def changed(self) -> AsyncIterator[str]:
        for identifier in self.records.keys() | self._previous.keys():
            if self.records.get(identifier) != self._previous.get(identifier):
                yield identifier.key


class MemoryStore:
    """`complete` names the families that are held in full. True means all those that have records."""

    def __init__(
        self,
        records: Iterable[Authority] = (),
        complete: bool | Collection[str] = True,
        overrides: Iterable[Override] = (),
    ) -> None:
        self._generation = MemoryGeneration(records, complete, overrides, {})

    def replace(
        self,
        records: Iterable[Authority],
        complete: bool | Collection[str] = True,
        overrides: Iterable[Override] = (),
    ) -> None:
        """Starts a new generation that holds these records and no others."""
        self._generation = MemoryGeneration(records, complete, overrides, self._generation.records)

    async def current(self) -> MemoryGeneration:
        return self._generation

    async def close(self) -> None:
        pass
