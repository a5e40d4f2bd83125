"""Reads one of LC's change feeds, from its newest page back to a day."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from http import HTTPStatus
from typing import Final, NamedTuple

import msgspec

from resolver.errors import InvalidInput
from resolver.identifiers import Identifier, lc, parse
from resolver.update.client import Answer, LcClient

FAMILIES: Final = (lc.NAMES, lc.SUBJECTS, lc.GENRE_FORMS)
"""Those that have a feed."""
MOST_PAGES = 3000
"""Their 300,000 records would take ten days to fetch."""

_MOST_REPEATED_PAGES: Final = 20
_REMOVALS: Final = {"Remove", "Delete", "Deprecate"}
_RECORD: Final = re.compile(rb"/authorities/\w+/[\w-]+")
_PAGE_NUMBER: Final = re.compile(r"/([0-9]{1,9})(?:\.json)?/?$")


class Change(NamedTuple):
    identifier: Identifier
    day: date
    is_removal: bool = False


class _Object(msgspec.Struct):
    id: str
    updated: str | None = None


class _Item(msgspec.Struct):
    object: _Object | str
    type: str | list[str] = ""
    published: str | None = None

    @property
    def about(self) -> _Object:
        """The standard lets an address stand for the object."""
        return _Object(self.object) if isinstance(self.object, str) else self.object

    @property
    def is_removal(self) -> bool:
        # A place's -781 twin stands for the place, but the place outlives it.
        types = [self.type] if isinstance(self.type, str) else self.type
        return not _REMOVALS.isdisjoint(types) and "-781" not in self.about.id

    @property
    def day(self) -> date:
        """An item with no date that we can read may be new, so it is taken for one from the future."""
        days = []
        for text in filter(None, (self.published, self.about.updated)):
            with suppress(ValueError):
                days.append(date.fromisoformat(text[:10]))
        return max(days, default=date.max)


class _Page(msgspec.Struct, rename="camel"):
    ordered_items: list[msgspec.Raw]
    next: str | _Object | None = None


@dataclass
class Feed:
    changes: dict[Identifier, Change] = field(default_factory=dict)
    """The newest for each record."""
    unreadable: set[str] = field(default_factory=set)
    """What items name that is no LC authority record."""
    gap: str | None = None
    """Where and why changes may have been missed."""

    def add(self, items: Iterable[_Item]) -> None:
        for item in items:
            identifier = parse(item.about.id)
            if identifier is None or identifier.family not in lc.PATHS:
                self.unreadable.add(item.about.id)
                continue
            change = Change(identifier, item.day, item.is_removal)
            known = self.changes.get(identifier, change)
            self.changes[identifier] = max(known, change)


async def read_feed(
    client: LcClient, family: str, since: date, place: date, on_page: Callable[[Feed], None]
) -> Feed:
    """The changes from `since` on. A feed that ends before it is back past `place` has a gap."""
    feed = Feed()
    # Items move between pages while we read. One that slipped to a page behind us is met the second time.
    if await _read_pages(client, family, since, place, feed, on_page):
        await _read_pages(client, family, since, place, feed, on_page)
    return feed


async def _read_pages(
    client: LcClient, family: str, since: date, place: date, feed: Feed, on_page: Callable[[Feed], None]
) -> bool:
    """Returns whether the changes ran over the end of a page."""
    number, repeated, has_run_over = 1, 0, False
    seen: set[tuple[str, date]] = set()
    for _ in range(MOST_PAGES):
        answer = await client.get(f"/authorities/{lc.PATHS[family]}/activitystreams/feed/{number}.json")
        page = _decode(answer)
        listed = list(map(_item, page.ordered_items))
        items = [item for item in listed if item.day >= since]
        feed.add(items)
        on_page(feed)
        # One old item does not end the search, since the dates are only roughly in order.
        if listed and not items:
            return has_run_over

        found = {(item.about.id, item.day) for item in listed}
        repeated = repeated + 1 if found <= seen else 0
        seen |= found
        if repeated:
            feed.gap = f"{answer.url} {'repeats an earlier page' if listed else 'is empty'}"
        if not page.next:
            if listed and listed[-1].day >= place:
                feed.gap = feed.gap or f"{answer.url} ends the feed too early"
            return has_run_over
        has_run_over |= bool(items) and items[-1] is listed[-1]

        following = _PAGE_NUMBER.search(page.next if isinstance(page.next, str) else page.next.id)
        if not following:
            raise InvalidInput(f"{answer.url}: its `next` is not a link to a page of the feed")
        if int(following[1]) <= number or repeated > _MOST_REPEATED_PAGES:
            raise InvalidInput(f"{answer.url}: the feed does not end: its pages repeat")
        if int(following[1]) > number + 1:
            feed.gap = f"{answer.url} has a `next` that leaves pages out"
        number = int(following[1])
    raise InvalidInput(
        f"{answer.url}: the feed does not end within {MOST_PAGES:,} pages of changes since {since}. "
        "Load LC's newest bulk file with `resolver ingest`, or name a later day with --since"
    )


def _item(text: msgspec.Raw) -> _Item:
    """One in a shape that we do not know must not hold up the others. It may still name its record."""
    try:
        return msgspec.json.decode(text, type=_Item)
    except (ValueError, RecursionError):
        path = _RECORD.search(bytes(text))
        return _Item(f"http://id.loc.gov{path[0].decode()}" if path else repr(bytes(text)))


def _decode(answer: Answer) -> _Page:
    if answer.status != HTTPStatus.OK:
        raise InvalidInput(f"{answer.url}: the server answered {answer.status}; check --lc-url")
    if answer.body.lstrip().startswith(b"<"):
        raise InvalidInput(f"{answer.url}: is a web page (HTML), and not a page of LC's change feed")
    try:
        return msgspec.json.decode(answer.body, type=_Page)
    except (ValueError, RecursionError) as error:
        raise InvalidInput(
            f"{answer.url}: is cut short, or not a page of LC's change feed: {error}"
        ) from None
