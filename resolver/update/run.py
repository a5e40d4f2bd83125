"""Finds which records to fetch, fetches them oldest first, and loads them as a partial load does."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Final

from resolver.authorities.holdings import FeedPlace, Holdings, utc_day
from resolver.authorities.record import Authority
from resolver.errors import InvalidInput, InvalidSetting
from resolver.identifiers import Identifier, lc, parse
from resolver.ingest.guard import Guard, Guarding
from resolver.progress import ProgressLine, duration
from resolver.stores.loading import check_loadable
from resolver.stores.opening import opened_store
from resolver.stores.protocol import GenerationReplaced, StoreSettings
from resolver.stores.rows import prepare
from resolver.stores.staging import FeedMove, LoadResult
from resolver.update.client import (
    AddressFails,
    LcClient,
    LcUnavailable,
    NoRecord,
    fetch_records,
    over,
    withdrawn,
)
from resolver.update.feed import FAMILIES, Change, Feed, read_feed
from resolver.update.ids_file import read_ids

OVERLAP: Final = timedelta(days=3)
"""The feed gives days and no times, and lists some changes late. So the last days are read again."""
SAVE_SECONDS = 1800.0
"""A long run loads what it has this often, so that a refusal does not waste hours of LC's time."""
MOST_FAILURES: Final = 5
"""When so many records in a row cannot be read, the fault is the server's and the run stops."""

_DAY_SECONDS: Final = 86_400


@dataclass(frozen=True)
class Update:
    store: StoreSettings
    lc_url: str
    delay: float
    since: date | None = None
    ids_file: Path | None = None
    guarding: Guarding = field(default_factory=Guarding)

    def __post_init__(self) -> None:
        if self.since and self.ids_file:
            raise InvalidSetting("--since is for the feeds, which --ids-file does not read: give only one")
        if self.since and self.since > _today() + timedelta(days=1):
            raise InvalidSetting(f"--since {self.since} lies in the future")


@dataclass
class Following:
    """How far one family's feed has been followed."""

    saved: FeedPlace | None
    day: date
    awaited: set[str]
    gap: str | None = None
    """Why the feed may not have given every change. The place then stays where it is."""


@dataclass
class Updated:
    guard: Guard
    loads: list[LoadResult] = field(default_factory=list)
    fetched: int = 0
    withdrawn: int = 0
    missing: list[str] = field(default_factory=list)
    """Identifiers for which LC gave no record."""
    unreadable: list[str] = field(default_factory=list)
    """What was wrong with each record that could not be read."""
    feeds: dict[str, Following] = field(default_factory=dict)


class Updater:
    def __init__(self, job: Update, progress: ProgressLine) -> None:
        self.updated = Updated(Guard(job.store, job.guarding))
        self._job = job
        self._progress = progress
        self._client = LcClient(job.lc_url, job.delay, progress.tell)
        self._unsaved: dict[Identifier, Authority] = {}
        self._is_new_store = False
        self._has_advised = False
        self._failures = 0

    async def run(self) -> None:
        job = self._job
        self._is_new_store = not await check_loadable(job.store, not job.ids_file, job.guarding.dry_run)
        async with self._client:
            await self._fetch(await (self._listed(job.ids_file) if job.ids_file else self._changes()))
        await self._save(is_finished=True)

    @property
    def has_begun(self) -> bool:
        return self._client.has_asked

    async def _listed(self, path: Path) -> list[tuple[Following | None, Change]]:
        named, mentioned = read_ids(path, self._progress.tell)
        held = await self._held(mentioned)
        wanted = dict.fromkeys(named + [each for each in mentioned if each not in held])
        return [(None, Change(each, date.min)) for each in wanted]

    async def _changes(self) -> list[tuple[Following | None, Change]]:
        async with opened_store(self._job.store) as store:
            holdings = (await store.current()).holdings
        families = [each for each in FAMILIES if each in holdings.families]
        if not families:
            raise InvalidSetting(
                "the store holds none of LC's names, subjects and genre terms, and only those have feeds. "
                "Load them with `resolver ingest`, or name records with --ids-file"
            )
        changes: list[tuple[Following | None, Change]] = []
        for family in families:
            following, since = self._start(family, holdings)
            show = partial(self._show, len(changes))
            feed = await read_feed(self._client, family, since, following.day, show)
            following.gap = feed.gap
            for identifier in filter(None, map(parse, following.awaited)):
                feed.changes.setdefault(identifier, Change(identifier, date.min))
            wanted = [each for each in feed.changes.values() if each.identifier.family in holdings.families]
            changes += [(following, each) for each in sorted(wanted, key=lambda each: each.day)]
            if others := len(feed.changes) - len(wanted) + len(feed.unreadable):
                self._progress.tell(f"{family}: {others:,} of the feed's items are of no family in the store")
        return changes

    def _start(self, family: str, holdings: Holdings) -> tuple[Following, date]:
        held, since, tell = holdings.families[family], self._job.since, self._progress.tell
        place = held.place_to_follow or FeedPlace(_today())
        if since and since > place.day:
            tell(f"warning: {family} is current only to {place.day}, so changes before {since} are left out")
        elif not since and not held.feed_place:
            tell(
                f"warning: {family} was loaded on {place.day}. If its file was older, run again with --since"
            )
        following = self.updated.feeds[family] = Following(place, since or place.day, set(place.awaited))
        since = since or place.day - OVERLAP
        tell(f"{family}: reading the changes to LC's {lc.PATHS[family]} since {since}")
        return following, since

    def _show(self, earlier: int, feed: Feed) -> None:
        count = earlier + len(feed.changes)
        self._progress.show(f"reading the feeds: {count:,} records have changed", 0, None)
        self._advise(count)

    def _advise(self, count: int) -> None:
        if count * self._job.delay > _DAY_SECONDS and not self._has_advised:
            self._has_advised = True
            self._progress.tell(
                "warning: these records will take more than a day to fetch. It is quicker, and kinder to LC, "
                "to stop and load its newest bulk file with `resolver ingest`"
            )

    async def _fetch(self, changes: list[tuple[Following | None, Change]]) -> None:
        total = len(changes)
        self._advise(total)
        self._progress.tell(
            f"{total:,} records to fetch; time left: at least {duration(total * self._job.delay)}"
        )
        save_at = time.monotonic() + SAVE_SECONDS
        for done, (following, change) in enumerate(changes, 1):
            is_awaited = following is not None and change.identifier.value in following.awaited
            is_settled = await self._fetch_one(change, is_awaited)
            if following:
                following.awaited.discard(change.identifier.value)
                if not is_settled:
                    following.awaited.add(change.identifier.value)
                # The feed's days count, and not ours: it may be running late.
                if change.day <= _today() and not following.gap:
                    following.day = max(following.day, change.day)
            self._progress.show(f"{done:,} of {total:,} records fetched", done, total)
            if done < total and self._failures >= MOST_FAILURES:
                # Once saved they are awaited, so they cannot stop the next run.
                await self._save(is_finished=False)
                raise LcUnavailable(
                    f"{MOST_FAILURES} records in a row could not be read; the last was "
                    f"{self.updated.unreadable[-1]}"
                )
            if done < total and time.monotonic() >= save_at:
                await self._save(is_finished=False)
                save_at = time.monotonic() + SAVE_SECONDS

    async def _fetch_one(self, change: Change, is_awaited: bool) -> bool:
        try:
            found = await fetch_records(self._client, change.identifier)
        except (InvalidInput, AddressFails) as error:
            self.updated.unreadable.append(str(error))
            self._failures += not is_awaited
            return False
        self._failures = 0
        if isinstance(found, list):
            self._unsaved |= {record.identifier: record for record in found}
            self.updated.fetched += 1
        elif found is NoRecord.GONE or (found is NoRecord.NOT_FOUND and change.is_removal):
            self._unsaved[change.identifier] = withdrawn(change.identifier)
            self.updated.withdrawn += 1
        else:
            self.updated.missing.append(change.identifier.value)
            return False
        return True

    async def _save(self, is_finished: bool) -> None:
        """The records and the places in the feeds take effect in one step."""
        if not (self._unsaved or self.updated.feeds) or (self._job.guarding.dry_run and not is_finished):
            return
        unlabelled = [identifier for identifier, record in self._unsaved.items() if not record.label]
        held = await self._held(unlabelled)
        places = {
            family: FeedPlace(each.day, tuple(sorted(each.awaited)))
            for family, each in self.updated.feeds.items()
        }
        async with self.updated.guard.begin_load() as load:
            if self.updated.loads:
                load.continues = self.updated.loads[-1].holdings.generation
            await load.add(prepare(over(held.get(each), record) for each, record in self._unsaved.items()))
            for family, place in places.items():
                following = self.updated.feeds[family]
                is_current = is_finished and not following.gap
                load.move_feed_place(family, FeedMove(following.saved, place, is_current))
        for family, place in places.items():
            self.updated.feeds[family].saved = place
        self.updated.loads.append(load.result)
        self._unsaved, self._is_new_store = {}, False

    async def _held(self, identifiers: list[Identifier]) -> dict[Identifier, Authority]:
        if self._is_new_store or not identifiers:
            return {}
        async with opened_store(self._job.store) as store:
            while True:
                with suppress(GenerationReplaced):
                    return await (await store.current()).get(identifiers)


def _today() -> date:
    return utc_day(time.time())
