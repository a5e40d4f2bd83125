"""Keeps track of which generation an Elasticsearch store is on."""

import time
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from typing import Any

from elasticsearch import TransportError

from resolver.errors import StoreUnavailable
from resolver.stores.elasticsearch.client import Refusal, connect, public_url, translated
from resolver.stores.elasticsearch.external import ExternalGeneration, survey
from resolver.stores.elasticsearch.generation import IndexedGeneration
from resolver.stores.elasticsearch.layout import MANIFEST_ID, manifest_index
from resolver.stores.elasticsearch.queries import get_sources, require_serving
from resolver.stores.manifest import decode_manifest
from resolver.stores.protocol import GenerationReplaced, StoreSettings

RECHECK_SECONDS = 1.0


class ElasticsearchStore:
    def __init__(self, settings: StoreSettings) -> None:
        self._settings = settings
        self._client, self._name = connect(settings)
        self._generation: IndexedGeneration | ExternalGeneration | None = None
        self._trusted_until = 0.0

    async def current(self) -> IndexedGeneration | ExternalGeneration:
        if self._generation and time.monotonic() < self._trusted_until:
            return self._generation
        with translated(self._settings):
            self._generation = await self._newest()
        self._trusted_until = time.monotonic() + RECHECK_SECONDS
        return self._generation

    async def refused_families(self) -> Collection[str]:
        with translated(self._settings):
            is_ours = isinstance(await self.current(), IndexedGeneration)
            return (is_ours and await self._from_manifest("refused")) or ()

    async def close(self) -> None:
        await self._client.close()

    async def _newest(self) -> IndexedGeneration | ExternalGeneration:
        known = self._generation
        try:
            name = await self._from_manifest("generation")
        except Refusal as refusal:
            # A reader of a four-field index may have no privilege on any other name.
            if refusal.type not in ("index_not_found_exception", "security_exception"):
                raise
            return await self._external(refusal)
        if name is None:
            return await self._external(Refusal("no load into this store has finished yet"))

        if not isinstance(known, IndexedGeneration) or known.holdings.generation != name:
            manifest = decode_manifest(await self._from_manifest("body") or "", public_url(self._settings))
            known = IndexedGeneration(self._client, manifest, self._guard)
        try:
            await require_serving(self._client, known.indices)
        except Refusal as refusal:
            if await self._from_manifest("generation") != known.holdings.generation:
                return await self._newest()
            if refusal.type == "index_not_found_exception":
                raise Refusal(f"{refusal}; restore it, or ingest that vocabulary again") from refusal
            raise
        return known

    async def _external(self, no_manifest: Refusal) -> ExternalGeneration:
        known = self._generation if isinstance(self._generation, ExternalGeneration) else None
        generation = await survey(self._client, self._name, known, self._guard)
        if generation is None:
            # Without the manifest we would take a partly loaded family for a complete one.
            raise no_manifest
        return generation

    async def _from_manifest(self, field: str) -> Any:
        place = (manifest_index(self._name), MANIFEST_ID)
        (source,) = await get_sources(self._client, [place], source_includes=[field])
        return source.get(field) if source else None

    @asynccontextmanager
    async def _guard(self, generation: str) -> AsyncIterator[None]:
        """A load deletes the indices that it replaces. That is told apart from an outage."""
        try:
            with translated(self._settings):
                yield
        except StoreUnavailable as outage:
            self._trusted_until = 0.0
            has_answered = not isinstance(outage.__cause__, TransportError)
            if has_answered and (await self.current()).holdings.generation != generation:
                raise GenerationReplaced from outage
            raise
