"""`--changed`: what the store's loads and updates have changed since an earlier generation."""

from collections.abc import Sequence
from typing import Final

from resolver import identifiers
from resolver.replay.selection import ANY_WORDING, Wanted, wording_keys
from resolver.runs.display import say
from resolver.stores.protocol import Generation, UnknownGeneration

_BATCH: Final = 1000


async def want_changes(generation: Generation, since: str | None, link: bool, wanted: Wanted) -> bool:
    """False if the store cannot say what has changed, so that every Work is wanted."""
    keys: list[str] = []
    try:
        async for key in generation.changed_since(since):
            keys.append(key)
            if len(keys) == _BATCH:
                await _want(keys, generation, link, wanted)
                keys = []
    except UnknownGeneration as error:
        say(f"Warning: {error}. So every Work is replayed.")
        return False
    await _want(keys, generation, link, wanted)
    if since:
        say(f"Replaying the changes since generation {since}. To repeat them, pass --changed-since {since}")
    else:
        say("Replaying every change since the store was first filled.")
    if wanted.has_any([ANY_WORDING]):
        say("A load dropped records, whose labels are gone: every Work with an unlinked heading is replayed.")
    return True


async def _want(keys: Sequence[str], generation: Generation, link: bool, wanted: Wanted) -> None:
    wanted.add(keys)
    if link and keys and not wanted.has_any([ANY_WORDING]):
        changed = {_identifier(key) for key in keys}
        records = await generation.get(changed)
        wanted.add(key for record in records.values() for key in wording_keys(record))
        if len(records) < len(changed):
            wanted.add([ANY_WORDING])


def _identifier(key: str) -> identifiers.Identifier:
    scheme, _, value = key.partition(":")
    parsed = identifiers.parse_bare(value, identifiers.PUBLISHED_SCHEMES)
    return parsed if parsed and parsed.key == key else identifiers.Identifier(scheme, value, scheme)
