"""An identifier in its one spelling."""

from typing import NamedTuple


class Identifier(NamedTuple):
    scheme: str
    """The scheme that it is stored under. `gf…` is always stored under `lc-subjects`."""
    value: str
    family: str
    """The unit that is loaded whole: `n`, `sh`, `sj`, `gf`, one of MeSH's three, or the scheme's name."""

    @property
    def key(self) -> str:
        """Its key in a store, as in Wellcome's `authoritative-concepts` index."""
        return f"{self.scheme}:{self.value}"
