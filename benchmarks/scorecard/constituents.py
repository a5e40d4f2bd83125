"""The identifiers that the parts of compounds get, against those that they should get."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from benchmarks.scorecard.checks import resolved
from benchmarks.scorecard.headings import Heading
from benchmarks.scorecard.vocabulary import Vocabulary
from resolver import Resolver
from resolver.authorities.record import DEFAULT_TYPES, Authority
from transformers_contract.schemes import LABEL_DERIVED

Expectation = tuple[Heading, list[str | None]]
"""A compound, and the identifier that each of its parts should get."""


class Constituent(NamedTuple):
    heading: Heading
    label: str
    expected: str | None
    given: str | None


def compare(resolver: Resolver, expectations: Sequence[Expectation]) -> Iterator[Constituent]:
    results = resolved(resolver, [heading for heading, _ in expectations])
    for (heading, expected), result in zip(expectations, results, strict=True):
        assert result.work
        for concept, wanted in zip(result.work["data"]["subjects"][0]["concepts"], expected, strict=True):
            source = concept["id"]["sourceIdentifier"]
            given = None if source["identifierType"]["id"] == LABEL_DERIVED else source["value"]
            yield Constituent(heading, concept["label"], wanted, given)


def by_uri(records: Iterable[Authority], vocabulary: Vocabulary) -> Iterator[Expectation]:
    """LC's compounds that give every component's URI, and that the vocabulary has by label alone."""
    for record in records:
        components, labels = record.components, record.label.split("--")
        if len(components) == len(labels) and all(each.id for each in components):
            types = [DEFAULT_TYPES.get(each.kind or "", "Concept") for each in components]
            heading = Heading(record.id, " - ".join(labels), types[0], tuple(zip(labels, types, strict=True)))
            if record.id in vocabulary.records:
                yield heading, [each.id for each in components]


def by_rule(headings: Iterable[Heading], vocabulary: Vocabulary) -> Iterator[Expectation]:
    """The rule at its plainest, with none of the resolver's code: equal labels, and one record that fits."""
    named: dict[tuple[str, str | None, str], list[str]] = defaultdict(list)
    for record in vocabulary.records.values():
        named[record.scheme, record.usage, record.label.casefold()].append(record.id)

    for heading in headings:
        label = vocabulary.label(heading.value)
        if not label or not heading.parts or heading.slot != "subjects":
            continue
        own = vocabulary.records[heading.value.partition("Q")[0]]
        components = label.casefold().split("--")
        expected: list[str | None] = []
        for part, concept_type in heading.parts:
            fitting = []
            if components == [part.casefold()]:
                fitting = [own.id]
            elif part.casefold() in components:
                is_main = components[0] == part.casefold() and own.usage == "heading"
                # A place subdivides under its own heading.
                usage = "heading" if is_main or concept_type == "Place" else "subdivision"
                fitting = named[own.scheme, usage, part.casefold()]
            expected.append(fitting[0] if len(fitting) == 1 else None)
        yield heading, expected
