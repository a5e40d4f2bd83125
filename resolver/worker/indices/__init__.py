"""The worker's connection to a pipeline that has only indices: it follows one, and writes another."""

import asyncio
import secrets
import time
from collections import Counter
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from typing import Final

import structlog
from msgspec.structs import replace

from resolver.errors import InvalidInput, InvalidSetting, StoreUnavailable
from resolver.replay.indices.client import Hit, Index
from resolver.replay.indices.source import PAGE, TIME_FIELD, numbered, why_not_a_date
from resolver.replay.indices.target import Target, require_writable
from resolver.report.index import open_findings
from resolver.stores.protocol import Generation, Store
from resolver.worker.health import Health
from resolver.worker.indices.outputs import Affected, write_findings, write_works
from resolver.worker.indices.place import Lease, Place, Position, Reread, Shard
from resolver.worker.metrics import Metrics
from resolver.worker.settings import Indices, WorkerSettings
from resolver.worker.stage import OnSent, name_of
from resolver.works.outcome import Batch

_SHORT_WAIT: Final = 0.2
_SAVE_SECONDS: Final = 0.2
_WATCH_SECONDS: Final = 1.0

log = structlog.get_logger()


@dataclass
class Intake:
    hits: list[Hit]
    place: Place
    """Where the worker stands once they are passed on."""
    affected: Affected | None = None
    """For Works that are read again, if their findings are kept."""
    caught_up_at: float = 0
    """Every Work that could be seen at this time was in an earlier batch."""
    read_at: float = field(default_factory=time.monotonic)

    def documents(self) -> list[bytes]:
        return [bytes(hit.source) for hit in self.hits]


@dataclass
class Follower:
    """What a worker keeps from one connection to the next."""

    name: str = field(default_factory=lambda: secrets.token_hex(8))
    caught_up_at: float = field(default_factory=time.time)
    """Every Work that could be seen then has been passed on."""


class IndexConnection:
    def __init__(
        self,
        settings: WorkerSettings,
        indices: Indices,
        follower: Follower,
        store: Store,
        health: Health,
        metrics: Metrics,
    ) -> None:
        self._settings = settings
        self._indices = indices
        self._follower = follower
        self._store = store
        self._health = health
        self._metrics = metrics
        self._size = min(settings.batch_size, PAGE)
        self._source, self._target, self._places = (
            Index(each, wait=0) for each in (indices.source, indices.target, indices.places)
        )
        self._findings = indices.findings and open_findings(indices.findings)
        name = f"{settings.group}:{self._source.name}:{self._target.name}"
        self._lease = Lease(self._places, name, follower.name, settings.session_timeout)
        self._place = Place()
        """Where reading stands, which is up to two batches ahead of the lease's place."""
        self._shards: list[Shard] = []
        self._turns: list[Shard | None] = []
        """What is left to read in this round. None is the turn of the Works to be resolved again."""
        self._round_began = self._caught_up_at = 0.0
        self._next_round = 0.0
        """0 when a shard has more to give at once."""
        self._in_hand = 0
        self._affected: Affected | None = None

    async def start(self) -> None:
        self._identities = source, target, _ = await self._identify()
        require_writable(self._target.url, target, source)
        stamps = {TIME_FIELD, self._indices.time_field}
        self._writer = Target(self._target, target, stamps, before_writing=self._lease.prove)
        for name, shards in sorted((await self._source.shards()).items()):
            self._shards += [Shard(self._source, name, source.get(name, ""), n) for n in range(len(shards))]
        fault = await why_not_a_date(self._source, self._indices.time_field)
        if fault and self._indices.time_field != TIME_FIELD:
            raise InvalidSetting(f"{fault}. Check --time-field")
        self._time_field = None if fault else self._indices.time_field
        await self._require_same_indices()
        if not await self._try_to_lead():
            log.info("standing by, since another worker of the group follows this index")

    async def _identify(self) -> tuple[dict[str, str], dict[str, str], str | None]:
        findings = await self._findings.identity() if self._findings else None
        return await self._source.uuids(), await self._target.uuids(), findings

    async def _require_same_indices(self) -> None:
        if await self._identify() != self._identities:
            raise InvalidInput("an index was made anew, or an alias was changed")

    async def _try_to_lead(self) -> bool:
        if await self._lease.try_to_take():
            self._place = self._lease.place = self._fitted(self._lease.place)
            await self._lease.renew(if_older_than=0)
            log.info("following", source=self._source.url, target=self._target.url)
        self._metrics.partitions.set(len(self._shards) * self._lease.is_held)
        await self._measure_lag()
        self._health.in_group = True
        return self._lease.is_held

    def _fitted(self, place: Place) -> Place:
        """The saved place, less whatever it says of an index that has since been replaced."""
        _, uuids, findings = self._identities
        [target], keys = uuids.values(), [shard.key for shard in self._shards]
        if place.shards.keys() - keys:
            log.error("a source index was made anew or taken away, with any Works that were still unread")
            self._metrics.topic_resets.labels("source").inc()
        if place.target not in (None, target):
            log.error("the target index was made anew; reading the source from the start")
            self._metrics.topic_resets.labels("resolved").inc()
            place = Place()
        elif findings not in (None, place.findings):
            place = replace(place, generation=None, reread=None)
        shards = {key: place.shards.get(key, Position()) for key in keys}
        if reread := place.reread:
            reread = replace(reread, left={key: reread.left[key] for key in keys if key in reread.left})
        return replace(place, shards=shards, target=target, findings=findings, reread=reread)

    async def take(self) -> Intake | None:
        """Each round gives every shard a turn, so neither one busy shard nor a new load holds up the rest."""
        if not self._lease.is_held and not await self._try_to_lead():
            await self._rest(self._settings.session_timeout / 10)
            return None
        if not self._turns:
            if not await self._is_time_for_a_round():
                return None
            if self._next_round:
                self._caught_up_at = self._round_began
            self._round_began, self._next_round = time.time(), time.monotonic() + self._indices.poll_seconds
            self._turns = [*self._shards, None]
        shard = self._turns.pop(0)
        intake = await (self._read_on(shard) if shard else self._read_again())
        if intake.hits and await self._source.uuids() != self._identities[0]:
            raise InvalidInput(f"{self._source.url}: the index was made anew, or the alias was changed")
        self._place, intake.caught_up_at = intake.place, self._caught_up_at
        self._in_hand += bool(intake.hits)
        return intake if intake.hits else None

    async def _is_time_for_a_round(self) -> bool:
        if not (generation := await self._generation()):
            await self._rest(_SHORT_WAIT)
            return False
        self._notice(generation.holdings.generation)
        if self._place.reread or not self._next_round:
            return True
        if not self._in_hand:
            self._lease.place = self._place
            if not self._lease.is_saved():
                await self._lease.renew(if_older_than=0)
        await self._rest(min(_SHORT_WAIT, self._next_round - time.monotonic()))
        return time.monotonic() >= self._next_round

    async def _rest(self, seconds: float) -> None:
        if not self._in_hand:
            self._health.not_waiting("index")
            self._health.progressed()
        await asyncio.sleep(max(0, seconds))

    async def _read_on(self, shard: Shard) -> Intake:
        place = self._place
        hits, position = await shard.read_on(place.shards[shard.key], self._size)
        if len(hits) == self._size:
            self._next_round = 0
        if position != place.shards[shard.key]:
            place = replace(place, shards=place.shards | {shard.key: position})
        return Intake(hits, place)

    def _notice(self, generation: str) -> None:
        """One reread ends before the next begins, or frequent loads would starve the last Works."""
        place = self._place
        if generation != place.generation and not place.reread:
            left = {key: (-1, each.after) for key, each in place.shards.items() if each.after >= 0}
            reread = Reread(place.generation, left) if left else None
            self._place, self._affected = replace(place, generation=generation, reread=reread), None
            if reread:
                log.info("resolving the Works again", generation=generation, since=reread.since)

    async def _generation(self) -> Generation | None:
        """An outage of the store is reported elsewhere."""
        with suppress(StoreUnavailable, InvalidSetting):
            return await self._store.current()
        return None

    async def _read_again(self) -> Intake:
        """All of them, since only the target's copy shows what an earlier generation made of a Work."""
        place = self._place
        if not (reread := place.reread):
            return Intake([], place)
        shard = next((each for each in self._shards if each.key in reread.left), None)
        if not shard:
            log.info("read the Works again", generation=place.generation)
            return Intake([], replace(place, reread=None))
        if self._findings and not self._affected:
            self._affected = Affected()
            if generation := await self._generation():
                with suppress(StoreUnavailable, InvalidSetting):
                    await self._affected.learn(generation, reread.since, self._settings.policy)
        left = dict(reread.left)
        after, last = left.pop(shard.key)
        if hits := await shard.read_again(after, last, self._size):
            left[shard.key] = (hits[-1].sort[0], last)
        return Intake(hits, replace(place, reread=replace(reread, left=left)), self._affected)

    def holds_last_taken(self) -> bool:
        return self._lease.is_held

    async def pass_on(self, intake: Intake, batch: Batch, on_sent: OnSent) -> None:
        # 1. Write the Works that the target lacks in this form, each request under the lease.
        results = await write_works(self._writer, self._source, intake.hits, batch)
        self._metrics.count_writes(results.values())
        # 2. Write their findings.
        if self._findings:
            await self._lease.prove()
            await write_findings(self._findings, intake.hits, batch, results, intake.affected)
        on_sent(Counter(map(name_of, batch.outcomes)))
        # 3. Only now may the place move.
        self._lease.place = intake.place
        self._in_hand -= 1
        self._follower.caught_up_at = max(self._follower.caught_up_at, intake.caught_up_at)
        await self._lease.renew(if_older_than=_SAVE_SECONDS)

    async def watch(self) -> None:
        look_at = 0.0
        while True:
            await asyncio.sleep(min(_WATCH_SECONDS, self._settings.session_timeout / 4))
            if self._lease.is_held:
                await self._lease.prove()
            if time.monotonic() >= look_at:
                look_at = time.monotonic() + min(self._indices.poll_seconds, 15) - _SHORT_WAIT
                await self._require_same_indices()
                await self._measure_lag()

    async def _measure_lag(self) -> None:
        """A Work has waited no longer than its own time says, nor than since the worker last caught up."""
        place, now = self._lease.place, time.time()
        new = again = 0
        since = now
        for shard in self._shards if self._lease.is_held else ():
            count, earliest = await shard.waiting(place.shards[shard.key].unread(), self._time_field)
            if count:
                new, since = new + count, min(since, earliest or 0)
            if left := place.reread and place.reread.left.get(shard.key):
                again += (await shard.waiting(numbered(gt=left[0], lte=left[1])))[0]
        if not new:
            self._follower.caught_up_at = now
        self._metrics.lag.set(new + again)
        self._metrics.lag_seconds.set(max(0, now - max(since, self._follower.caught_up_at)))

    async def close(self) -> None:
        async with AsyncExitStack() as stack:
            for index in (self._source, self._target, self._places):
                stack.push_async_exit(index)
            if self._findings:
                stack.push_async_callback(self._findings.close)
            await self._lease.release()
