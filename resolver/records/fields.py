"""Takes the controlled fields of a batch of records through the engine."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from resolver.authorities.holdings import Override
from resolver.engine.engine import Engine, GenerationEngine, Scope
from resolver.engine.findings import RecordFinding
from resolver.marc import Record
from resolver.records.adapter import FieldAdapter, Places
from resolver.records.keys import Key, keys_of
from resolver.records.outcome import ResolvedField
from resolver.rules.policy import Policy
from resolver.stores.protocol import Store

Named = tuple[str, Record]
"""A bibliographic record, with its name in findings."""
Fields = dict[int, ResolvedField]
"""By position."""
Current = GenerationEngine[Key, ResolvedField]


class FieldResolver:
    """It takes one batch at a time."""

    def __init__(
        self,
        store: Store,
        policy: Policy,
        decisions: Sequence[Override],
        adapter: Callable[[Scope, Places], FieldAdapter],
        cache_bytes: int,
    ) -> None:
        self._places: dict[Key, tuple[Record, int]] = {}
        self.engine: Engine[Key, ResolvedField] = Engine(
            store, policy, lambda scope: adapter(scope, self._places), cache_bytes, decisions
        )

    async def resolve(self, records: Sequence[Named], current: Current) -> list[Fields]:
        decided = current.scope.overrides.works
        cut = [keys_of(record, name if name in decided else None) for name, record in records]
        for (_, record), keys in zip(records, cut, strict=True):
            self._places.update({key: (record, position) for position, key in keys.items()})
        try:
            values = iter((await current.resolve([key for keys in cut for key in keys.values()])).values)
        finally:
            self._places.clear()
        return [dict(zip(keys, values, strict=False)) for keys in cut]


def findings_in(name: str, record: Record, fields: Fields) -> list[RecordFinding]:
    return [
        replace(finding, work=name, path=path_of(record, at))
        for at, field in fields.items()
        for finding in field.findings
    ]


def path_of(record: Record, position: int) -> str:
    """The field's tag, and how many fields with that tag come before it: `/650/0`."""
    tag = record.tags[position]
    return f"/{tag}/{record.tags[:position].count(tag)}"
