"""`--changed`: what loads, rollbacks and publications have changed since an earlier generation."""

from collections.abc import Iterator, Sequence
from typing import Final

from resolver import identifiers
from resolver.identifiers import mesh
from resolver.replay.selection import ANY_WORDING, Wanted, family_key, override_keys, wording_keys
from resolver.runs.display import say
from resolver.stores.history import OtherChange, other_change_in
from resolver.stores.protocol import Generation, UnknownGeneration

_BATCH: Final = 1000


async def want_changes(generation: Generation, since: str | None, link: bool, wanted: Wanted) -> bool:
    """False if the store cannot say what has changed, so that every Work is wanted."""
    keys: list[str] = []
    decided: set[identifiers.Identifier] = set()
    try:
        async for key in generation.changed_since(since, others=True):
            if other := other_change_in(key):
                wanted.add(_keys_of(other, link))
                decided.update(_decided_everywhere(other) if link else ())
            else:
                keys.append(key)
            if len(keys) == _BATCH:
                await _want(keys, generation, link, wanted)
                keys = []
    except UnknownGeneration as error:
        say(f"Warning: {error}. So every Work is replayed.")
        return False
    await _want(keys, generation, link, wanted)
    # An override of an identifier can stop a link to it, which leaves no finding.
    wanted.add(key for record in (await generation.get(decided)).values() for key in wording_keys(record))
    if since:
        say(f"Replaying the changes since generation {since}. To repeat them, pass --changed-since {since}")
    else:
        say("Replaying every change since the store was first filled.")
    if wanted.has_any([ANY_WORDING]):
        say("The changed labels cannot be listed, so every Work with an unlinked heading is replayed.")
    return True


async def _want(keys: Sequence[str], generation: Generation, link: bool, wanted: Wanted) -> None:
    wanted.add(keys)
    if link and keys and not wanted.has_any([ANY_WORDING]):
        changed = {_identifier(key) for key in keys}
        records = await generation.get(changed)
        wanted.add(key for record in records.values() for key in wording_keys(record))
        if len(records) < len(changed):
            wanted.add([ANY_WORDING])


def _keys_of(change: OtherChange, link: bool) -> Iterator[str]:
    if change.override:
        yield from override_keys(change.override)
    if lost := change.lost:
        yield from (each.key for each in map(lost.related, lost.former_ids) if each)
        yield from wording_keys(lost) if link else ()
    if change.family:
        yield family_key(change.family)
        yield from [ANY_WORDING] if link else ()


def _decided_everywhere(change: OtherChange) -> Sequence[identifiers.Identifier]:
    override = change.override
    if not override or override.work:
        return ()
    identifier = identifiers.parse(override.value, identifiers.PUBLISHED_SCHEMES)
    return (mesh.halves(identifier) or [identifier]) if identifier else ()


def _identifier(key: str) -> identifiers.Identifier:
    scheme, _, value = key.partition(":")
    parsed = identifiers.parse_bare(value, identifiers.PUBLISHED_SCHEMES)
    return parsed if parsed and parsed.key == key else identifiers.Identifier(scheme, value, scheme)
