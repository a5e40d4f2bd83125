"""What a store will say of itself once a load has taken effect."""

import time
from collections.abc import Mapping

from msgspec.structs import replace

from resolver.authorities.holdings import Family, FeedPlace, Holdings, utc_day
from resolver.identifiers import PUBLISHED_FAMILIES
from resolver.stores.history import PastLoad, extended
from resolver.stores.manifest import Manifest
from resolver.stores.staging import FamilyChange, Staging


def next_manifest(
    staging: Staging, previous: Manifest, changes: Mapping[str, FamilyChange], logged: int
) -> Manifest:
    """`logged` is the length of the change log before this load."""
    held = previous.holdings
    loaded = {name: _next_family(staging, name, change, held) for name, change in changes.items()}
    holdings = Holdings(
        staging.generation,
        dict(sorted({**held.families, **loaded}.items())),
        (held.local_schemes - (staging.replaced & PUBLISHED_FAMILIES)) | staging.local_schemes,
        held.overrides if staging.overrides is None else staging.overrides,
    )
    new_families = tuple(name for name, change in changes.items() if not change.before)
    only_fills = not any(change.before and change.total for change in changes.values())
    earlier = previous.loads
    if not previous.history:  # Format 1's last load only filled families if it left the log empty.
        earlier = tuple(replace(load, only_fills=not logged) for load in earlier)
    history = extended(earlier, PastLoad(staging.generation, logged, new_families, only_fills))
    return Manifest(holdings=holdings, history=history)


def _next_family(staging: Staging, name: str, change: FamilyChange, held: Holdings) -> Family:
    now = time.time()
    old = held.families.get(name)
    if old is None or name in staging.replaced:
        # A full load takes back what updates brought since its file was made, so the place goes back too.
        place: FeedPlace | None = FeedPlace(staging.source_days.get(name) or utc_day(now))
        current_at = now if name in staging.replaced else None
    else:
        place, current_at = old.place_to_follow, old.fresh_at if old.complete else old.current_at
    # If another load has moved the place meanwhile, that one knows better.
    if (move := staging.feed_moves.get(name)) and move.before == place:
        place, current_at = move.after, now if move.is_finished else current_at
    is_complete = name in staging.replaced or (held.is_complete(name) and name not in staging.incomplete)
    return Family(
        change.after, is_complete, now, _is_linkable(staging, name, change, held), current_at, place
    )


def _is_linkable(staging: Staging, family: str, change: FamilyChange, held: Holdings) -> bool:
    """Whether the load leaves no record as format 1 wrote it."""
    if not change.before or family in staging.replaced or held.families[family].linkable:
        return True
    return staging.count(family) == change.after
