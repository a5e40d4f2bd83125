"""A batch moves one way: bytes, fragments, one batched lookup for the new ones, verdicts, patches, bytes."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from resolver.authorities.holdings import Holdings
from resolver.engine.archive import Archive
from resolver.engine.cache import VerdictCache
from resolver.engine.court import Court
from resolver.engine.describe import describe
from resolver.engine.lookups import Stopwatch, on_one_generation, run_lookup
from resolver.engine.outcome import Batch, Move, Outcome, Tally
from resolver.engine.verdicts import Verdict, not_acted_on, rejected_whole
from resolver.engine.works import Cutter, Fragment, InvalidWork, Work
from resolver.files.exact_json import encode
from resolver.rules.codes import Code
from resolver.rules.facts import Facts, together
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.stores.protocol import Generation, Store
from transformers_contract.schemes import AUTHORITY_SCHEMES

DEFAULT_CACHE_BYTES = 200 * 2**20
_MOST_FACTS = 40_000


class _Knowledge:
    """All that is known of one generation. A new generation starts from nothing, absences included."""

    def __init__(self, holdings: Holdings, policy: Policy, cache_bytes: int) -> None:
        self.holdings = holdings
        self.overrides = Overrides(holdings.overrides, holdings.local_schemes)
        self.schemes = AUTHORITY_SCHEMES | holdings.local_schemes | {policy.genre_form_scheme}
        self.cutter = Cutter(self.schemes, self.overrides.works)
        self.verdicts = VerdictCache(cache_bytes)
        self.facts: Facts | None = None
        self.asking = asyncio.Lock()


class Engine:
    def __init__(
        self,
        store: Store,
        policy: Policy,
        *,
        cache_bytes: int = DEFAULT_CACHE_BYTES,
        track_moves: bool = False,
        archive: Archive | None = None,
    ) -> None:
        """A quarter of `cache_bytes` is for the commonest verdicts, and the rest for the archive."""
        self._archive = archive or Archive(cache_bytes * 3 // 4)
        self._store = store
        self._policy = policy
        self._cache_bytes = cache_bytes // 4
        self._track_moves = track_moves
        self._knowledge: _Knowledge | None = None

    async def describe(self, ids: Sequence[str]) -> list[dict[str, Any]]:
        return await describe(self._store, self._policy, ids)

    async def resolve(self, documents: Sequence[bytes]) -> Batch:
        """Judges every document against one generation. After StoreUnavailable, simply call it again."""
        return await on_one_generation(self._store, partial(self._resolve, documents))

    async def _resolve(self, documents: Sequence[bytes], generation: Generation) -> Batch:
        known = self._knowledge
        if known is None or known.holdings.generation != generation.holdings.generation:
            known = self._knowledge = _Knowledge(generation.holdings, self._policy, self._cache_bytes)

        works: list[Work | InvalidWork] = []
        fragments: list[Fragment] = []
        for document in documents:
            try:
                works.append(work := known.cutter.cut(document))
                fragments += work.fragments
            except InvalidWork as invalid:
                works.append(invalid)

        verdicts = list(map(known.verdicts.recent.get, fragments))
        waited = Stopwatch()
        gaps = [index for index, verdict in enumerate(verdicts) if verdict is None]
        found = {each: self._recall(each, known) for each in map(fragments.__getitem__, gaps)}
        new = [fragment for fragment, verdict in found.items() if verdict is None]
        heard = [*zip(new, await self._hear(new, generation, known, waited), strict=True)] if new else []
        found.update(heard)
        for index in gaps:
            verdicts[index] = found[fragments[index]]

        assembly = _Assembly(known)
        outcomes, position = [], 0
        for document, each in zip(documents, works, strict=True):
            if isinstance(each, InvalidWork):
                outcomes.append(assembly.invalid(document, each))
            else:
                end = position + len(each.fragments)
                try:
                    outcomes.append(assembly.outcome(each, verdicts[position:end]))  # type: ignore[arg-type]
                except InvalidWork as invalid:
                    outcomes.append(assembly.invalid(document, invalid))
                position = end
        # After assembly, so that whoever recalls a verdict need not report its moves again.
        self._archive.put(known.holdings.generation, heard)
        return Batch(
            outcomes,
            known.holdings,
            assembly.tallies(),
            assembly.unchecked,
            cache_hits=len(fragments) - len(new),
            cache_misses=len(new),
            lookup_seconds=waited.seconds,
            moves=assembly.moves,
        )

    def _recall(self, fragment: Fragment, known: _Knowledge) -> Verdict | None:
        """Most headings never recur, so a verdict joins the commonest only when it is first recalled."""
        verdict = known.verdicts.get(fragment)
        if verdict is None:
            verdict = self._archive.get(known.holdings.generation, fragment)
            if verdict is not None:
                known.verdicts.put(fragment, verdict)
        return verdict

    async def _hear(
        self, fragments: Collection[Fragment], generation: Generation, known: _Knowledge, waited: Stopwatch
    ) -> list[Verdict]:
        async with known.asking:
            # Taken out while in use, so that a failed look-up leaves no open questions behind.
            facts, known.facts = known.facts or Facts(known.holdings), None
            court = Court(self._policy, known.overrides, facts, known.schemes, self._track_moves)
            verdicts = await run_lookup(generation, facts, together([*map(court.hear, fragments)]), waited)
            if len(facts) <= _MOST_FACTS:
                known.facts = facts
        return verdicts


class _Assembly:
    """Puts verdicts together into outcomes, and counts as it goes."""

    def __init__(self, known: _Knowledge) -> None:
        self._known = known
        self._kinds: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        self.unchecked = 0
        self.moves: set[Move] = set()

    def invalid(self, document: bytes, invalid: InvalidWork) -> Outcome:
        self._kinds[(invalid.name or "").partition("/")[0]].append((Code.INVALID_WORK.value, ""))
        outcome = Outcome(invalid.name, document, [])
        return rejected_whole(outcome, Code.INVALID_WORK, str(invalid), self._known.holdings.generation)

    def outcome(self, work: Work, verdicts: list[Verdict]) -> Outcome:
        outcome = Outcome(work.name, work.document, [])
        start = b'{"work":' + encode(work.name) + b',"path":"'
        replacements = []
        kinds: list[tuple[str, str]] = []
        unchecked, has_moves = 0, False
        for index, verdict in enumerate(verdicts):
            if verdict.findings:
                path = start + work.pointers[index]
                for finding in verdict.findings:
                    outcome.findings.append(path + finding)
                kinds += verdict.kinds
                if verdict.replacement:
                    replacements.append((index, verdict.replacement))
                    outcome.demoted |= verdict.demoted
                outcome.rejection = outcome.rejection or verdict.rejection
            elif verdict.unreadable:
                raise InvalidWork(verdict.unreadable, work.name)
            unchecked += verdict.unchecked
            if verdict.moves:
                has_moves = True

        if outcome.rejection:
            outcome.demoted = False
            outcome.findings = [*map(not_acted_on, outcome.findings)]
            self.moves.update((old, None) for each in verdicts for old, _ in each.moves)
        else:
            if replacements:
                outcome.document, outcome.changed = self._known.cutter.patch(work, replacements), True
            if has_moves:
                for verdict in verdicts:
                    self.moves.update(verdict.moves)
                    verdict.moves = ()
        self._kinds[work.source] += kinds
        self.unchecked += unchecked
        return outcome

    def tallies(self) -> Counter[Tally]:
        counts = ((source, Counter(kinds)) for source, kinds in self._kinds.items())
        return Counter({Tally(*kind, source): n for source, kinds in counts for kind, n in kinds.items()})
