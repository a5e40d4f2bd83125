"""What every process of a run is told."""

from collections.abc import Sequence
from dataclasses import dataclass

from resolver.authorities.holdings import Override
from resolver.identifiers import Style
from resolver.marc import Layout
from resolver.records.editing import Stamp
from resolver.rules.policy import Policy
from resolver.runs.plan import Stream
from resolver.stores.protocol import StoreSettings


@dataclass(frozen=True, kw_only=True)
class Job:
    store: StoreSettings
    policy: Policy
    decisions: Sequence[Override]
    style: Style
    stamp: Stamp | None
    to_utf8: bool
    every: Layout
    """Of records.EXT."""
    some: Layout
    """Of changed.EXT and originals.EXT."""
    store_wait: float

    def streams(self) -> list[Stream]:
        """Every record, the changed ones, and their originals."""
        named = (("records", self.every), ("changed", self.some), ("originals", self.some))
        return [
            Stream(f"{name}.{each.extension}", each.header, each.separator, each.footer)
            for name, each in named
        ]
