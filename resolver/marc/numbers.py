"""Notices when records share a number, which makes them one record to everything downstream."""

from collections.abc import Iterable
from typing import Final

_REMEMBERED: Final = 20_000
_FEWEST: Final = 3


class SharedNumbers:
    """Counts the numbers in bounded memory, by forgetting from time to time those that it saw least.

    So it finds a number that many records share, and its counts are never too high. A record that was
    exported twice is no fault of the numbering, so it takes three records, or half of them in pairs.
    """

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._records = 0

    def add(self, numbers: Iterable[str | None]) -> None:
        for number in filter(None, numbers):
            self._records += 1
            self._counts[number] = self._counts.get(number, 0) + 1
            if len(self._counts) > _REMEMBERED:
                self._counts = dict(self._commonest()[: _REMEMBERED // 2])

    def warning(self) -> str | None:
        shared = [(number, count) for number, count in self._commonest() if count > 1]
        repeats = sum(count for _, count in shared)
        if not shared or (shared[0][1] < _FEWEST and 2 * repeats < min(self._records, _REMEMBERED)):
            return None
        number, count = shared[0]
        others = ", and other numbers are shared too" if shared[1:] else ""
        about = "" if len(self._counts) + repeats - len(shared) == self._records else "At least "
        return (
            f"{about}{count:,} records share the number {number[:80]!r}{others}, "
            "so their findings cannot be told apart. "
            "If another field holds each record's own number, name it, as in --record-id 999c"
        )

    def _commonest(self) -> list[tuple[str, int]]:
        return sorted(self._counts.items(), key=lambda each: -each[1])
