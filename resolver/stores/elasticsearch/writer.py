"""Applies a load to Elasticsearch: new indices beside the old, then one write of the manifest."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import orjson
from elasticsearch import ApiError, TransportError
from msgspec.structs import replace

from resolver.errors import InvalidSetting
from resolver.stores.elasticsearch import building, layout
from resolver.stores.elasticsearch.client import Refusal, connect, public_url, translated
from resolver.stores.elasticsearch.lock import LoadLock
from resolver.stores.elasticsearch.queries import count, get_sources, require_serving, scan
from resolver.stores.history import PastLoad
from resolver.stores.manifest import EMPTY, Manifest, decode_manifest, encode_manifest
from resolver.stores.next_manifest import next_manifest
from resolver.stores.protocol import StoreSettings
from resolver.stores.staging import FamilyChange, LoadResult, Staging

_LEAST_TIMEOUT = 120.0  # Flushing millions of names takes longer than any look-up should.
_KEYS_PER_DOCUMENT = 1000

_HELD = "CREATE TABLE held (family TEXT, key TEXT, digest INTEGER, PRIMARY KEY (family, key)) WITHOUT ROWID"
_WRITES = """
SELECT delta.key, digest, body, search_keys FROM delta LEFT JOIN staged ON staged.rowid = source
WHERE delta.family = ?
"""
_LOGGED = "SELECT {} FROM delta WHERE family = ? AND is_logged"


class ElasticsearchWriter:
    def __init__(self, settings: StoreSettings) -> None:
        self._settings = settings
        self._client, self._name = connect(settings)
        self._manifest_index = layout.manifest_index(self._name)

    async def check(self, must_exist: bool) -> bool:
        with translated(self._settings):
            if self._manifest_index in await self._list_indices():
                (document,) = await get_sources(self._client, [(self._manifest_index, layout.MANIFEST_ID)])
                return self._manifest_in(document or {}) is not EMPTY
        if must_exist:
            raise InvalidSetting(
                f"{public_url(self._settings)}: there is no such store; `resolver ingest` makes one"
            )
        return False

    async def publish(self, staging: Staging) -> LoadResult:
        self._client = self._client.options(request_timeout=max(self._settings.timeout, _LEAST_TIMEOUT))
        lock = LoadLock(self._client, self._manifest_index, staging.generation)
        with translated(self._settings):
            async with lock.held():
                # 1. Clear away what a killed load left.
                previous = await self._tidy(lock)
                try:
                    # 2. Build an index for each family that differs.
                    manifest, changes = await self._build(staging, previous)
                    # 3. Commit. Readers move to the new indices within a second.
                    await lock.write(generation=staging.generation, body=encode_manifest(manifest))
                except BaseException:
                    with suppress(ApiError, TransportError, Refusal):  # Then the next load does it.
                        await self._tidy(lock)
                    raise
                # 4. Move the alias, and delete the indices that were replaced.
                warning = None
                try:
                    await self._tidy(lock)
                except (ApiError, TransportError, Refusal) as error:
                    warning = f"the load took effect, but the next must move the alias: {error}"
        return LoadResult(manifest.holdings, changes, previous is EMPTY, warning)

    async def aclose(self) -> None:
        await self._client.close()

    async def _build(self, staging: Staging, previous: Manifest) -> tuple[Manifest, dict[str, FamilyChange]]:
        staging.database.execute(_HELD)
        indices = dict(previous.indices)
        changes = {}
        for number, family in enumerate(sorted(staging.families)):
            old = await self._index_to_update(staging, previous, family)
            change = changes[family] = await self._compare(staging, previous, family, old)
            if old and not change.total:
                continue
            if old:
                await self._revise(staging, previous, family, change)
            index = indices[family] = layout.family_index(self._name, staging.generation, number, family)
            if old:
                await building.clone(self._client, old, index)
            else:
                await building.create(self._client, index, layout.MAPPINGS)
            await building.fill(self._client, index, _record_writes(staging, family), change.after)

        return replace(await self._log_changes(staging, previous, changes), indices=indices), changes

    async def _revise(self, staging: Staging, previous: Manifest, family: str, change: FamilyChange) -> None:
        for page in staging.altered(family, change):
            places = [(previous.indices[family], layout.document_id(row.key)) for row in page]
            held = [layout.to_stored(each or {}) for each in await get_sources(self._client, places)]
            staging.revise(family, page, held, previous.has_format_1_records(family))

    async def _log_changes(
        self, staging: Staging, previous: Manifest, changes: dict[str, FamilyChange]
    ) -> Manifest:
        """Appends to a clone of the change log. Returns the next manifest, which names the clone."""
        log = previous.changes_index
        if log and log not in await self._list_indices():
            # Someone has deleted it, so any record may have changed in any earlier load.
            everything = PastLoad(previous.holdings.generation, 0, tuple(previous.indices))
            log, previous = None, replace(previous, history=(everything,))
        start = await count(self._client, log) if log else 0
        updated = [name for name, change in changes.items() if change.total and change.before]
        keys = sum(
            staging.database.execute(_LOGGED.format("count(*)"), [name]).fetchone()[0] for name in updated
        )
        if keys:
            old, log = log, layout.changes_index(self._name, staging.generation)
            if old:
                await building.clone(self._client, old, log)
                await self._client.indices.put_mapping(
                    index=log, properties=layout.LOG_MAPPINGS["properties"]
                )
            else:
                await building.create(self._client, log, layout.LOG_MAPPINGS)
            length = start + math.ceil(keys / _KEYS_PER_DOCUMENT)
            await building.fill(self._client, log, _log_writes(staging, updated, start), length)
        return replace(next_manifest(staging, previous, changes, start), changes_index=log)

    async def _index_to_update(self, staging: Staging, previous: Manifest, family: str) -> str | None:
        """None for a new family, and for a full load of one whose index is lost or closed."""
        index = previous.indices.get(family)
        try:
            await require_serving(self._client, [index] if index else [])
        except Refusal:
            if family in staging.replaced:
                return None
            raise
        return index

    async def _compare(
        self, staging: Staging, previous: Manifest, family: str, old: str | None
    ) -> FamilyChange:
        """Copies the digests of the old index into `held`: all of them, or those that an update touches."""
        database = staging.database
        fields = ["key", layout.OWN_FIELD]

        def hold(documents: list[Any]) -> int:
            rows = [(family, each["key"], each[layout.OWN_FIELD]) for each in documents if each]
            staging.insert("held", rows)
            return len(rows)

        before = 0
        if old and family in staging.replaced:
            async for documents in scan(self._client, old, fields):
                before += hold(documents)
        elif old:
            before = previous.count(family)
            keys = database.execute("SELECT DISTINCT key FROM staged WHERE family = ?", [family])
            while some := keys.fetchmany(5000):
                places = [(old, layout.document_id(key)) for (key,) in some]
                hold(await get_sources(self._client, places, source_includes=fields))
        return await staging.in_thread(lambda: staging.compare(family, "held", before))

    async def _tidy(self, lock: LoadLock) -> Manifest:
        """Makes the alias and the indices agree with the manifest, and returns it."""
        # Listed first: if the lock is still ours afterwards, none of these can be a later load's.
        existing = await self._list_indices()
        manifest = self._manifest_in(await lock.write())

        wanted = existing.keys() & manifest.indices.values()
        aliased = {index for index, aliases in existing.items() if self._name in aliases}
        actions = [{"add": {"index": index, "alias": self._name}} for index in wanted - aliased]
        actions += [
            {"remove_index": {"index": index}}
            for index in existing.keys() - wanted - {manifest.changes_index}
            if layout.is_loaded_index(self._name, index)
        ]
        if actions:
            await self._client.indices.update_aliases(actions=actions)
        return manifest

    async def _list_indices(self) -> dict[str, list[str]]:
        """The aliases of each index whose name starts like the store's. Refuses a name that is another's."""
        name = self._name
        found = await self._client.indices.resolve_index(name=f"{name}*", expand_wildcards="all")
        behind_name = [
            each["name"] for each in found["indices"] + found["data_streams"] if each["name"] == name
        ]
        behind_name += [
            index for each in found["aliases"] if each["name"] == name for index in each["indices"]
        ]
        if not all(layout.is_loaded_index(name, index) for index in behind_name):
            raise InvalidSetting(
                f"{public_url(self._settings)}: an index that the resolver did not load has this name, and "
                "is left as it is; ingest under another name, or delete it first"
            )
        return {each["name"]: each.get("aliases", []) for each in found["indices"]}

    def _manifest_in(self, document: dict[str, Any]) -> Manifest:
        return decode_manifest(document["body"], public_url(self._settings)) if "body" in document else EMPTY


def _record_writes(staging: Staging, family: str) -> Iterator[building.Write]:
    for key, digest, body, search_keys in staging.database.execute(_WRITES, [family]):
        yield key, None if body is None else layout.to_document(key, digest, body, search_keys)


def _log_writes(staging: Staging, families: list[str], start: int) -> Iterator[building.Write]:
    keys = (key for name in families for (key,) in staging.database.execute(_LOGGED.format("key"), [name]))
    for number, some in enumerate(iter(lambda: list(islice(keys, _KEYS_PER_DOCUMENT)), []), start):
        yield str(number), orjson.dumps({"start": start, "keys": some})
