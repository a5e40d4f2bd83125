"""Follows one shard of the source index by its sequence numbers, which count its writes.

No timestamp is trusted, so one that is late, equal or missing loses nothing. Two things still could:

- A refresh can show a write before an earlier one that is still under way. So the numbers that were passed
  over are asked for again with every page. Most are of Works that were since rewritten, and never come.
- A shard that loses its primary can drop its last writes, and use their numbers again. Writes under the new
  primary have a higher term, so the position is moved back to before them.
"""

from itertools import takewhile
from typing import Any, Final

from msgspec import Struct
from msgspec.structs import replace

from resolver.replay.indices.client import Hit, Index
from resolver.replay.indices.source import numbered, page, search_shard

MOST_GAPS: Final = 500
"""A gap is given up after this many later ones. A query can have 1,024 clauses."""
_STEP_BACK: Final = 500


class Position(Struct, frozen=True, omit_defaults=True):
    after: int = -1
    """The highest sequence number that was read."""
    term: int = 0
    """The primary term in which the numbers up to it are known to stand."""
    gaps: tuple[tuple[int, int], ...] = ()
    """The first and last of each run of lower numbers that was not there to read. In order."""

    def unread(self) -> dict[str, Any]:
        runs = [numbered(gte=first, lte=last) for first, last in self.gaps]
        return {"bool": {"should": [numbered(gt=self.after), *runs], "minimum_should_match": 1}}

    def having_read(self, numbers: list[int]) -> "Position":
        """They are in order, and each was unread."""
        after, gaps, rest = max([self.after, *numbers]), [], numbers[::-1]
        for first, last in (*self.gaps, (self.after + 1, after)):
            while rest and rest[-1] <= last:
                gaps.append((first, rest[-1] - 1))
                first = rest.pop() + 1
            gaps.append((first, last))
        return replace(self, after=after, gaps=_newest(gaps))

    def back_to(self, after: int, term: int) -> "Position":
        return Position(after, term, _newest([(first, min(last, after)) for first, last in self.gaps]))


def _newest(gaps: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    return tuple([(first, last) for first, last in gaps if first <= last][-MOST_GAPS:])


class Shard:
    def __init__(self, index: Index, name: str, uuid: str, number: int) -> None:
        self._index = index
        self._name = name
        self._number = number
        self.key = f"{uuid}/{number}"

    async def read_on(self, position: Position, size: int) -> tuple[list[Hit], Position]:
        """The next Works that are unread, and the position after them."""
        newest = await self._last({"match_all": {}}, 1)
        if newest and newest[0].term > position.term:
            position = position.back_to(await self._last_to_stand(position), newest[0].term)
        if not newest or (newest[0].sort[0] <= position.after and not position.gaps):
            return [], position
        hits = await page(self._index, self._name, self._number, position.unread(), size)
        hits = [*takewhile(lambda hit: hit.term <= position.term, hits)]
        return hits, position.having_read([hit.sort[0] for hit in hits]) if hits else position

    async def read_again(self, after: int, last: int, size: int) -> list[Hit]:
        return await page(self._index, self._name, self._number, numbered(gt=after, lte=last), size)

    async def waiting(self, query: Any, time_field: str | None = None) -> tuple[int, float | None]:
        """How many Works there are, and the earliest of their times, in seconds since the epoch."""
        earliest = {"earliest": {"min": {"field": time_field}}} if time_field else None
        found = await self._search(query=query, size=0, track_total_hits=True, aggs=earliest)
        milliseconds = found["aggregations"]["earliest"]["value"] if time_field else None
        return found["hits"].total["value"], milliseconds and milliseconds / 1000

    async def _last_to_stand(self, position: Position) -> int:
        """The highest number that was read and has not been used again."""
        below = position.after + 1
        while below and (hits := await self._last(numbered(lt=below), _STEP_BACK)):
            for hit in hits:
                if hit.term <= position.term:
                    return hit.sort[0]
            below = hits[-1].sort[0]
        return -1

    async def _last(self, query: Any, size: int) -> list[Hit]:
        order = [{"_seq_no": "desc"}]
        found = await self._search(
            query=query, sort=order, size=size, source=False, seq_no_primary_term=True, track_total_hits=False
        )
        hits: list[Hit] = found["hits"].hits
        return hits

    async def _search(self, **request: Any) -> Any:
        return await search_shard(self._index, self._name, self._number, **request)
