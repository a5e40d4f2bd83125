"""Puts the registry's concepts and overrides into an authority store, in one load."""

import json
from collections import Counter
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from msgspec import Struct

from resolver.authorities.record import Authority
from resolver.registry.errors import Problem, ValidationFailed
from resolver.registry.ledger import Ledger
from resolver.registry.overrides import OverrideEntry, listed
from resolver.report.decisions import unknown_choices
from resolver.stores.loading import begin_load
from resolver.stores.opening import opened_store
from resolver.stores.protocol import StoreSettings
from resolver.stores.rows import prepare


class Published(Struct, frozen=True, omit_defaults=True, rename="camel"):
    generation: str
    schemes: dict[str, int]
    """The number of GUIDs in each."""
    overrides: int
    is_new_store: bool = False
    """There was no store at that location, so one was made."""
    warning: str | None = None
    """What went wrong after the publication had taken effect."""


class Publication(NamedTuple):
    records: list[Authority]
    overrides: list[OverrideEntry]


def gather(ledger: Ledger) -> Publication:
    records = []
    for _, group in groupby(ledger.select("kind = 'concept' ORDER BY id, revision"), itemgetter("id")):
        revisions = list(group)
        newest = revisions[-1]
        for row in revisions:
            is_superseded = row is not newest and not row["deleted_at"] and not newest["deleted_at"]
            record = Authority(
                row["scope"],
                row["guid"],
                row["label"],
                type=row["type"],
                variants=tuple(json.loads(row["variants"])),
                deprecated=row is not newest or bool(row["deleted_at"]),
                replaced_by=(newest["guid"],) if is_superseded else (),
            )
            records.append(record)
    return Publication(records, listed(ledger))


async def publish(publication: Publication, settings: StoreSettings) -> Published:
    schemes = Counter(record.scheme for record in publication.records)
    async with begin_load(settings) as load:
        # A `use` in one of our own schemes was checked when it was recorded.
        choices = [
            each for each in publication.overrides if each.use_scheme and each.use_scheme not in schemes
        ]
        if problems := await _check_choices(choices, settings):
            raise ValidationFailed(problems)
        await load.add(prepare(publication.records))
        load.overrides = tuple(each.override for each in publication.overrides)
    result, count = load.result, len(publication.overrides)
    return Published(result.holdings.generation, dict(schemes), count, result.is_new_store, result.warning)


async def _check_choices(choices: list[OverrideEntry], settings: StoreSettings) -> list[Problem]:
    if not choices:
        return []
    async with opened_store(settings) as store:
        unknown = await unknown_choices({each.override: f"override {each.id}" for each in choices}, store)
    return [Problem(place, f"{fault}: withdraw the override, or decide again") for place, fault in unknown]
