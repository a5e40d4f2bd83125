"""What a store will say of itself once a load has taken effect, and what its change log gains."""

import time
from collections.abc import Iterator

from msgspec.structs import replace

from resolver.authorities.holdings import FACTS, Family, FeedPlace, Holdings, utc_day
from resolver.errors import InvalidSetting
from resolver.identifiers import PUBLISHED_FAMILIES
from resolver.stores.differences import Differences
from resolver.stores.history import PastLoad, extended, other_changes
from resolver.stores.manifest import EMPTY, Kept, Manifest
from resolver.stores.rollback import trimmed
from resolver.stores.staging import FamilyChange, Staging


def next_holdings(differences: Differences) -> Holdings:
    staging, held, changes = differences.staging, differences.previous.holdings, differences.families
    if target := staging.rollback and staging.rollback.target:
        if wrong := [name for name, change in changes.items() if change.after != target.count(name)]:
            raise InvalidSetting(
                f"the store cannot restore every record that {', '.join(wrong)} had in generation "
                f"{target.generation}, so it is left as it was. Load that vocabulary again"
            )
        return Holdings(staging.generation, target.families, target.local_schemes, held.overrides)
    loaded = {name: _next_family(staging, name, change, held) for name, change in changes.items()}
    return Holdings(
        staging.generation,
        dict(sorted({**held.families, **loaded}.items())),
        (held.local_schemes - (staging.replaced & PUBLISHED_FAMILIES)) | staging.local_schemes,
        held.overrides if staging.overrides is None else staging.overrides,
    )


def log_entries(differences: Differences, holdings: Holdings) -> Iterator[str]:
    yield from differences.logged_keys()
    if differences.previous is not EMPTY:
        others = other_changes(differences.previous.holdings, holdings)
        yield from (each.entry() for each in (*differences.staging.other_changes, *others))


def next_manifest(differences: Differences, holdings: Holdings, logged: int, batches: int) -> Manifest:
    """`logged` is the length of the change log before this load. `pack_replaced` gave `batches`."""
    staging, previous, changes = differences.staging, differences.previous, differences.families
    new_families = tuple(name for name, change in changes.items() if not change.before)
    only_fills = not any(change.before and change.total for change in changes.values())
    only_fills &= previous is EMPTY or holdings.overrides == previous.holdings.overrides
    earlier = previous.loads
    if not previous.history:  # Format 1's last load only filled families if it left the log empty.
        earlier = tuple(replace(load, only_fills=not logged) for load in earlier)
    return Manifest(
        holdings=holdings,
        history=extended(earlier, PastLoad(staging.generation, logged, new_families, only_fills)),
        kept=_next_kept(differences, holdings, batches),
        max_change=previous.max_change if staging.max_change is None else staging.max_change,
    )


def _next_kept(differences: Differences, holdings: Holdings, batches: int) -> tuple[Kept, ...]:
    staging, earlier, changes = differences.staging, differences.previous.generations, differences.families
    kept = Kept(
        staging.generation,
        holdings.families,
        holdings.local_schemes,
        added=sum(change.added for change in changes.values()),
        altered=sum(change.altered for change in changes.values()),
        dropped=sum(change.dropped for change in changes.values()),
        batches=batches,
    )
    # Nothing can restore the records of an index that was lost.
    if not earlier or any(change.before != earlier[-1].count(name) for name, change in changes.items()):
        return (kept,)
    last = earlier[-1]
    if target := staging.rollback and staging.rollback.target:
        return (*earlier, replace(kept, previous=target.previous, restores=target.generation))
    if staging.overrides is not None and not any(change.total for change in changes.values()):
        # Overrides are never rolled back, so publishing them must not push real loads out of reach.
        return (*earlier[:-1], replace(last, families=kept.families, local_schemes=kept.local_schemes))
    previous = last.previous if last.generation == staging.continues else last.generation
    return trimmed((*earlier, replace(kept, previous=previous)))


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
    family = Family(change.after, is_complete, now, True, current_at, place, FACTS)
    if old and (old.linkable, old.facts) != (True, FACTS) and _leaves_older_records(staging, name, change):
        return replace(family, linkable=old.linkable, facts=old.facts & FACTS)
    return family


def _leaves_older_records(staging: Staging, family: str, change: FamilyChange) -> bool:
    return bool(change.before) and family not in staging.replaced and staging.count(family) < change.after
