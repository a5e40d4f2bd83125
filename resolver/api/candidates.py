"""Which records a reconciliation query may mean, and whether exactly one of them is certain."""

import asyncio
from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec import Struct
from rapidfuzz import fuzz

from resolver import identifiers
from resolver.api.slips import records_near
from resolver.authorities.keys import MOST_PER_KEY, fold, label_key
from resolver.authorities.record import Authority
from resolver.engine.lookups import run_lookup
from resolver.identifiers import Identifier
from resolver.rules.existence import Status, look_up, successor
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Relation
from resolver.rules.labels.search import search
from resolver.rules.policy import Policy
from resolver.stores.protocol import Generation
from transformers_contract.schemes import AUTHORITY_SCHEMES

LONGEST_QUERY = 1000

_SCORES = {Relation.SAME: 90, Relation.VARIANT: 85, Relation.BROADER: 50}
_LABEL, _VARIANT, _BEST_LOOK_ALIKE = 100, 95, 70


class Property(Struct):
    pid: str
    v: object

    def values(self) -> list[object]:
        values = self.v if isinstance(self.v, list) else [self.v]
        return [value.get("id") if isinstance(value, dict) else value for value in values]


class Query(Struct):
    query: str = ""
    type: str | list[str] | None = None
    type_strict: Literal["any", "should", "all"] = "any"
    limit: float = 10
    properties: list[Property] = []


class Candidate(NamedTuple):
    record: Authority
    score: float
    match: bool = False


def entity_id(record: Authority) -> str:
    return record.id if record.scheme in AUTHORITY_SCHEMES else record.key


def identified(text: str, facts: Facts) -> Lookup[Authority | None]:
    """The record of an identifier in any spelling, or of a local one after its scheme."""
    scheme, _, value = text.partition(":")
    if scheme in facts.holdings.local_schemes:
        identifier: Identifier | None = identifiers.local(scheme, value)
    else:
        identifier = identifiers.parse(value if scheme in AUTHORITY_SCHEMES else text)
    answer = (yield from look_up(identifier, facts)) if identifier else None
    return answer.record if answer and answer.status is Status.FOUND else None


class Matcher:
    def __init__(self, generation: Generation, policy: Policy) -> None:
        self._generation = generation
        self._policy = policy
        self._facts = Facts(generation.holdings)

    async def reconcile(self, queries: Sequence[Query]) -> list[list[Candidate]]:
        lookups = together([self._named(query) for query in queries])
        results = await run_lookup(self._generation, self._facts, lookups)
        for query, candidates in zip(queries, results, strict=True):
            if all(each.score < _BEST_LOOK_ALIKE for each in candidates):
                await asyncio.sleep(0)  # A SQLite store never pauses, and other requests are waiting.
                offered = {each.record for each in candidates}
                candidates += [each for each in await self._look_alikes(query) if each.record not in offered]
                candidates.sort(key=lambda candidate: -candidate.score)
        return [each[: max(1, int(query.limit))] for query, each in zip(queries, results, strict=True)]

    async def complete(self, prefix: str, limit: int) -> list[Authority]:
        """The record that the text identifies, or else the current records whose labels start with it."""
        if record := await run_lookup(self._generation, self._facts, identified(prefix, self._facts)):
            return [record] if record.label else []
        key = label_key(prefix)
        records = await self._generation.starting_with(key, limit + MOST_PER_KEY) if key else []
        return [record for record in records if record.label and not record.deprecated][:limit]

    def _named(self, query: Query) -> Lookup[list[Candidate]]:
        text, facts = query.query, self._facts
        if len(text) > LONGEST_QUERY or not fold(text):
            return []
        if record := (yield from identified(text, facts)):
            return (yield from self._by_identifier(record, query))

        [namesakes] = yield from facts.find([label_key(text)])
        matches = yield from search(Heading(text), facts)
        candidates = [
            Candidate(record, _score(text, record, relation))
            for record, relation in matches
            if record.label and self._admits(query, record)
        ]
        candidates.sort(key=lambda candidate: -candidate.score)
        # Glasgow is not certainly Glasgow (Scotland). And a full page of namesakes may hide another.
        if sum(each.score >= _VARIANT for each in candidates) == 1 and len(namesakes) < MOST_PER_KEY:
            candidates[0] = candidates[0]._replace(match=True)
        return candidates

    def _by_identifier(self, record: Authority, query: Query) -> Lookup[list[Candidate]]:
        records: list[Authority | None] = [record]
        heir = (yield from successor(record, self._facts)) if record.deprecated else None
        is_certain = not record.deprecated or heir is not None
        if heir:
            records = [heir.record]
        elif record.deprecated:
            records = yield from self._facts.records([*filter(None, map(record.related, record.replaced_by))])
        return [
            Candidate(each, _LABEL if is_certain else _BEST_LOOK_ALIKE, is_certain)
            for each in records
            if each and each.label and not each.deprecated and self._admits(query, each)
        ]

    async def _look_alikes(self, query: Query) -> list[Candidate]:
        """Labels that are a typing slip away from the query, or that start as it does."""
        key = label_key(query.query)
        likeness = {
            record: max(fuzz.ratio(key, label_key(label)) for label in (record.label, *record.variants))
            for record in await records_near(key, self._generation)
            if record.label and not record.deprecated and self._admits(query, record)
        }
        # The score falls steeply, so that only a close likeness outranks a record for part of the heading.
        candidates = [
            Candidate(record, round(_BEST_LOOK_ALIKE * (ratio / 100) ** 4, 1))
            for record, ratio in likeness.items()
            if ratio >= 70 or label_key(record.label).startswith(key)
        ]
        return sorted(candidates, key=lambda candidate: (-candidate.score, candidate.record.key))

    def _admits(self, query: Query, record: Authority) -> bool:
        """A record's types are its kind of concept and its scheme, since OpenRefine offers one type."""
        scheme = self._policy.scheme_of(record.identifier)
        # A record whose source gives no type, as SKOS gives none, is offered as a Concept.
        held = {self._policy.type_of(record) or "Concept", scheme}
        wanted = {query.type} - {""} if isinstance(query.type, str) else set(query.type or ())
        if wanted and not (wanted <= held if query.type_strict == "all" else wanted & held):
            return False
        facets = {"scheme": scheme, "usage": record.usage or "heading"}
        return all(facets[each.pid] in each.values() for each in query.properties if each.pid in facets)


def _score(text: str, record: Authority, relation: Relation) -> float:
    if relation is not Relation.BROADER:
        if fold(text) == fold(record.label):
            return _LABEL
        if fold(text) in map(fold, record.variants):
            return _VARIANT
    return _SCORES[relation]
