"""The identifiers that the parts of compounds get, against those that they should get."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.scorecard.checks import resolved
from benchmarks.scorecard.headings import Heading
from benchmarks.scorecard.vocabulary import Vocabulary
from resolver import Resolver
from resolver.authorities.keys import fold
from resolver.authorities.record import DEFAULT_TYPES, Authority
from transformers_contract.schemes import LABEL_DERIVED, LC_NAMES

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


def against_uris(
    records: Sequence[Authority], vocabulary: Vocabulary, store: Path
) -> list[tuple[Constituent, str]]:
    """Each component that LC's records give by URI, what its label finds, and why they agree or differ."""
    vocabulary = _with_places(records, vocabulary)
    with Resolver(vocabulary.load(store)) as resolver:
        parts = compare(resolver, [*_by_uri(records, vocabulary)])
        return [(part, _explain(part, vocabulary)) for part in parts if part.expected]


def _by_uri(records: Iterable[Authority], vocabulary: Vocabulary) -> Iterator[Expectation]:
    """LC's compounds that the vocabulary has by label alone. A component with no URI says nothing."""
    for record in records:
        parts = [
            (each.label or "", DEFAULT_TYPES.get(each.kind or "", "Concept")) for each in record.components
        ]
        if parts and record.id in vocabulary.records:
            heading = Heading(record.id, " - ".join(label for label, _ in parts), parts[0][1], tuple(parts))
            yield heading, [each.id for each in record.components]


def _with_places(records: Sequence[Authority], vocabulary: Vocabulary) -> Vocabulary:
    """What those compounds can touch of the vocabulary, and the names that LC's file gives as components."""
    components = [each for record in records for each in record.components]
    names = [
        Authority(LC_NAMES, each.id, each.label, kind=each.kind, usage="heading")
        for each in components
        if each.id and each.label and each.id.startswith("n")
    ]
    ids = {each.id for each in records} | {each.id for each in components if each.id}
    labels = {fold(part) for value in ids for part in (vocabulary.label(value) or "").split("--")}
    labels.update(fold(each.label or "") for each in components)
    touched = (each for each in vocabulary.records.values() if each.id in ids or fold(each.label) in labels)
    return Vocabulary([*touched, *names])


def _explain(part: Constituent, vocabulary: Vocabulary) -> str:
    """Why the record found by label is, or is not, the one that LC gives by URI."""
    if part.given == part.expected:
        return "the same"
    linked, given = vocabulary.records.get(part.expected or ""), vocabulary.records.get(part.given or "")
    if linked is None:
        return "unexplained" if given else "LC's record is no longer in LCSH, so none is given"
    namesakes = [each for each in vocabulary.records.values() if each.label == part.label]
    subdivisions = [each for each in namesakes if each.usage == "subdivision"]
    if part.label == part.heading.parts[0][0] or linked.scheme == LC_NAMES:
        return "unexplained"
    if linked.usage == "heading" and subdivisions == [given]:
        return "LC links a subdivision to the heading with its label, and the subdivision is given"
    if given is None and len(subdivisions) > 1:
        return "two subdivisions have the label, so none is given"
    if given is None and not subdivisions:
        return "only a heading has the label, so none is given"
    return "unexplained"


def by_rule(headings: Iterable[Heading], vocabulary: Vocabulary) -> Iterator[Expectation]:
    """The rule at its simplest, with none of the resolver's code: equal labels, and one record that fits."""
    named: dict[tuple[str, str | None, str], list[str]] = defaultdict(list)
    for record in vocabulary.records.values():
        named[record.scheme, record.usage, _lowered(record.label)].append(record.id)

    for heading in headings:
        label = vocabulary.label(heading.value)
        if not label or not heading.parts or heading.slot != "subjects":
            continue
        own = vocabulary.records[heading.value.partition("Q")[0]]
        components = [_lowered(each) for each in label.split("--")]
        expected: list[str | None] = []
        for part, concept_type in heading.parts:
            fitting = []
            if components == [_lowered(part)]:
                fitting = [own.id]
            elif _lowered(part) in components:
                is_main = components[0] == _lowered(part) and own.usage == "heading"
                # A place subdivides under its own heading.
                usage = "heading" if is_main or concept_type == "Place" else "subdivision"
                fitting = named[own.scheme, usage, _lowered(part)]
            expected.append(fitting[0] if len(fitting) == 1 else None)
        yield heading, expected


def _lowered(label: str) -> str:
    return label.casefold().removesuffix(".")
