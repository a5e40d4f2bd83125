"""Which records a reconciliation query may mean. The match is the one that `--link` would write."""

import asyncio
import dataclasses
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Final, NamedTuple

from msgspec.structs import replace
from rapidfuzz import fuzz

from resolver.api.reconcile.protocol import Query, identified
from resolver.authorities.keys import MOST_PER_KEY, fold, label_key, naco_key
from resolver.authorities.record import Authority
from resolver.engine.engine import run_lookup
from resolver.identifiers import PUBLISHED_FAMILIES, VOCABULARIES, VOCABULARIES_APART, Identifier
from resolver.rules.existence import successor
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import MAIN_HEADING, Concept, Heading, Relation
from resolver.rules.labels.search import Match, agreeing, search
from resolver.rules.labels.slips import other_forms, slips_at
from resolver.rules.labels.terms import positions_of, terms_of
from resolver.rules.labels.words import unabbreviated
from resolver.rules.overrides import Overrides
from resolver.rules.policy import Policy
from resolver.rules.resolve import Rules
from resolver.stores.protocol import Generation
from transformers_contract.schemes import LABEL_DERIVED

LONGEST_QUERY = 1000

# How well a record fits a query, from 0 to 100. docs/api.md has the table.
LABEL: Final = 100
VARIANT: Final = 95
BEST_LOOK_ALIKE: Final = 70
SUBDIVISION_COST: Final = 12
"""Taken off a subdivision's score, so that it follows the heading that has the same words."""

_BY_THE_RULES: Final = {Relation.SAME: 90, Relation.VARIANT: 85}
_OPENING, _LATER_PART, _BY_LENGTH = 50, 30, 15
_LEAST_LIKENESS = 70


class Candidate(NamedTuple):
    record: Authority
    score: float
    match: bool = False


class Matcher:
    def __init__(self, generation: Generation, policy: Policy) -> None:
        holdings = generation.holdings
        self._generation = generation
        self._policy = policy
        self._facts = Facts(holdings)
        self._apart = [each for each in VOCABULARIES_APART.values() if each.scheme in self._facts.schemes]
        self._overrides = Overrides(holdings.overrides, holdings.local_schemes)
        self._can_link = all(
            held.linkable for name, held in holdings.families.items() if name in PUBLISHED_FAMILIES
        )

    async def reconcile(self, queries: Sequence[Query]) -> list[list[Candidate]]:
        lookups = together([self._named(query) for query in queries])
        results = await run_lookup(self._generation, self._facts, lookups)
        for query, candidates in zip(queries, results, strict=True):
            if _has_words(query) and all(each.score < BEST_LOOK_ALIKE for each in candidates):
                await asyncio.sleep(0)  # A SQLite store never pauses, and other requests are waiting.
                candidates += await self._look_alikes(query)
        return [
            _ranked(each)[: max(1, int(query.limit))] for query, each in zip(queries, results, strict=True)
        ]

    async def complete(self, prefix: str, limit: int) -> list[Authority]:
        """The record that the text identifies, or else the current records whose labels start with it."""
        if record := await run_lookup(self._generation, self._facts, identified(prefix, self._facts)):
            return [record] if record.label else []
        keys = [label_key(prefix)] if fold(prefix) else []
        if keys:
            keys += [naco_key(each.families[0], prefix) for each in self._apart]
        found = [await self._generation.starting_with(key, limit + MOST_PER_KEY) for key in keys]
        records = [each for some in found for each in some if each.label and not each.deprecated]
        if len(found) > 1:
            records.sort(key=lambda record: min(map(fold, _starting(record, keys[0]))))
        return records[:limit]

    def _named(self, query: Query) -> Lookup[list[Candidate]]:
        text, facts = query.query, self._facts
        if not _has_words(query):
            return []
        if record := (yield from identified(text, facts)):
            return (yield from self._by_identifier(record, query))

        headings = [Heading(text), *(Heading(text, vocabulary=each.name) for each in self._apart)]
        found = yield from together([*(search(each, facts) for each in headings), self._reworded(text)])
        candidates = self._scored(query, [match for matches in found for match in matches])
        if chosen := (yield from self._chosen(query, candidates)):
            score = max([VARIANT, *(each.score for each in candidates if each.record == chosen)])
            # OpenRefine takes the first candidate, so no other may tie with the match.
            others = [each._replace(score=min(each.score, score - 1)) for each in candidates]
            return [Candidate(chosen, score, match=True), *others]
        return candidates

    def _reworded(self, text: str) -> Lookup[list[Match]]:
        found = yield from self._facts.find(_rewordings(text))
        records = {each.key: each for some in found for each in some if not each.deprecated}
        return (yield from agreeing(Heading(text), list(records.values()), self._facts))

    def _scored(self, query: Query, matches: list[Match]) -> list[Candidate]:
        cost = 0 if query.wants_subdivisions else SUBDIVISION_COST
        return [
            Candidate(record, _score(query.query, record, relation) - cost * (record.usage == "subdivision"))
            for record, relation in matches
            if record.label and query.admits(record, self._policy)
        ]

    def _chosen(self, query: Query, candidates: list[Candidate]) -> Lookup[Authority | None]:
        """None where the store's page of namesakes is full, since it may hide another."""
        if self._can_link and not query.wants_subdivisions and (linked := (yield from self._linked(query))):
            [page] = yield from self._facts.find([naco_key(linked.identifier.family, query.query)])
            return linked if len(page) < MOST_PER_KEY else None
        # Linking does not cover a local record, a subdivision by itself, or a store of format 1.
        exact = {each.record for each in candidates if each.score >= VARIANT}
        if len(exact) != 1:
            return None
        [record] = exact
        if self._can_link and not query.wants_subdivisions and not record.is_local:
            return None
        [namesakes] = yield from self._facts.find([label_key(query.query)])
        return record if len(namesakes) < MOST_PER_KEY else None

    def _linked(self, query: Query) -> Lookup[Authority | None]:
        """Takes the query through the rules as a Work's subject, so cataloguers' decisions hold too."""
        order = self._link_order(query)
        if not order:
            return None
        kind = query.concept_type
        heading = Heading(query.query, kind, identifier=Concept(LABEL_DERIVED, "", kind), slot=MAIN_HEADING)
        policy = dataclasses.replace(self._policy, on={}, link=True, link_order=order)
        resolution = yield from Rules(policy, self._overrides, self._facts).resolve(heading)
        record = resolution.record if resolution.after.scheme != LABEL_DERIVED else None
        if record is None:
            return None
        # Linking has already judged whether a record with no type is of the type that is asked for.
        is_untyped = kind is not None and policy.type_of(record) is None
        typed = replace(record, type=kind) if is_untyped else record
        return record if query.admits(typed, policy) else None

    def _link_order(self, query: Query) -> list[str]:
        """The server's, or else the vocabularies of the schemes that the query names."""
        if not query.schemes:
            return list(self._policy.link_order)
        return [
            name
            for name in dict.fromkeys([*self._policy.link_order, *VOCABULARIES])
            for each in [VOCABULARIES[name]]
            if self._policy.scheme_of(Identifier(each.scheme, "", each.families[0])) in query.schemes
        ]

    def _by_identifier(self, record: Authority, query: Query) -> Lookup[list[Candidate]]:
        records: list[Authority | None] = [record]
        heir = (yield from successor(record, self._facts)) if record.deprecated else None
        is_certain = not record.deprecated or heir is not None
        if heir:
            records = [heir.record]
        elif record.deprecated:
            records = yield from self._facts.records([*filter(None, map(record.related, record.replaced_by))])
        return [
            Candidate(each, LABEL if is_certain else BEST_LOOK_ALIKE, is_certain)
            for each in records
            if each and each.label and not each.deprecated and query.admits(each, self._policy)
        ]

    async def _look_alikes(self, query: Query) -> list[Candidate]:
        """Labels that are a typing slip away from the query, or that start as it does."""
        near = await _records_near(label_key(query.query), self._generation)
        records = [each for each in near if each.label and not each.deprecated]
        records = sorted((each for each in records if query.admits(each, self._policy)), key=lambda e: e.key)
        lookup = agreeing(Heading(query.query), records, self._facts)
        accepted = await run_lookup(self._generation, self._facts, lookup)
        candidates = self._scored(query, [each for each in accepted if each[1] is not Relation.BROADER])
        likenesses = ((each, score_look_alike(query.query, each)) for each in records)
        return candidates + [Candidate(record, score) for record, score in likenesses if score is not None]


def _has_words(query: Query) -> bool:
    return len(query.query) <= LONGEST_QUERY and bool(fold(query.query))


def _starting(record: Authority, key: str) -> list[str]:
    return [each for each in (record.label, *record.variants) if fold(each).startswith(key)] or [record.label]


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Each record once, with its best score."""
    best: dict[str, Candidate] = {}
    for each in sorted(candidates, key=lambda candidate: -candidate.score):
        best.setdefault(each.record.key, each)
    return list(best.values())


def _score(text: str, record: Authority, relation: Relation) -> float:
    """For a record that the label rules accept."""
    if relation is Relation.BROADER:
        return _score_part(text, record)
    if fold(text) == fold(record.label):
        return LABEL
    return VARIANT if fold(text) in map(fold, record.variants) else _BY_THE_RULES[relation]


def _score_part(text: str, record: Authority) -> float:
    """The longest opening of a subdivided heading comes first, and its later parts last."""
    heading = Heading(text)
    openings = [each for each in (record.label, *record.variants) if 0 in positions_of(heading, each)]
    length = max(len(terms_of(each)) for each in openings or [record.label])
    share = min(1, length / max(1, len(terms_of(text))))
    return round((_OPENING if openings else _LATER_PART) + _BY_LENGTH * share, 1)


def score_look_alike(text: str, record: Authority) -> float | None:
    """None if it is not alike enough to offer."""
    key = label_key(text)
    ratio = max(fuzz.ratio(key, label_key(label)) for label in (record.label, *record.variants))
    if ratio < _LEAST_LIKENESS and not label_key(record.label).startswith(key):
        return None
    # It falls steeply, so that only a close likeness outranks a record for part of the heading.
    return round(BEST_LOOK_ALIKE * (ratio / 100) ** 4, 1)


_LETTERS = ascii_lowercase + " "
_SHORTEST = 3
"""A shorter prefix starts too many labels to say anything, and is slow to look up."""
_REACH = 8
"""How far a mistyped label is taken to run on past its slip, as the start of some other label."""


def _rewordings(text: str) -> list[str]:
    """The keys of labels that say the same: with "and" for "&", in full, inverted, or in the plural."""
    spelled_out = unabbreviated(text.replace("&", " and "))
    bare = " ".join(word for word in spelled_out.split() if word not in ("and", "of", "the"))
    texts = dict.fromkeys([label_key(text), spelled_out, bare])
    return list(dict.fromkeys(label_key(form) for each in texts for form in (each, *other_forms(each))))


async def _records_near(key: str, generation: Generation) -> set[Authority]:
    """Those whose search key is one slip away, or starts as nearly like this one as any does."""
    # No key starts with more of ours than `known` characters, so the slip is no later than that.
    known, too_many, starting = _SHORTEST - 1, len(key) + 1, []
    while too_many - known > 1:
        middle = (known + too_many) // 2
        if found := await generation.starting_with(key[:middle], MOST_PER_KEY):
            known, starting = middle, found
        else:
            too_many = middle
    places = range(max(0, known - _REACH), known + 1) if len(key) > _SHORTEST else ()
    mended = await generation.find({each for place in places for each in slips_at(key, place, _LETTERS)})
    return {*starting, *(record for records in mended.values() for record in records)}
