"""Pairs the components of a record with the parts of a heading, where their order or wording differs."""

from collections.abc import Sequence
from typing import NamedTuple

from resolver.authorities.keys import fold
from resolver.authorities.record import Authority
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Part, Relation
from resolver.rules.labels import relate
from resolver.rules.labels.places import direct_form


class Constituent(NamedTuple):
    """A component of a record, and the component's own record if it has one."""

    position: int
    """The main heading is at 0."""
    label: str
    record: Authority | None


def pair_with_parts(
    constituents: Sequence[Constituent], parts: Sequence[Part], facts: Facts
) -> Lookup[dict[int, Authority]]:
    """The record of each part, by its index. Equal labels pair first, and then those that only agree."""
    labels = [fold(part.label) for part in parts]
    pairs, unpaired = _pair_equal_labels(constituents, labels)
    if unpaired:
        free = [index for index, label in enumerate(labels) if label and index not in pairs]
        pairs.update((yield from _pair_agreeing_labels(unpaired, free, parts, facts)))
    return {index: record for index, record in sorted(pairs.items()) if record}


def _pair_equal_labels(
    constituents: Sequence[Constituent], labels: Sequence[str]
) -> tuple[dict[int, Authority | None], list[Authority]]:
    """The pairs, and the records whose label no part has."""
    pairs: dict[int, Authority | None] = {}
    unpaired = []
    for position, label, record in constituents:
        wanted = fold(label or (record.label if record else ""))
        equal = [index for index, text in enumerate(labels) if text and text == wanted and index not in pairs]
        # Position only breaks ties: the same side of the main heading, and then the same place.
        tied = [index for index in equal if (index > 0) == (position > 0)] or equal
        if len(tied) == 1:
            pairs[tied[0]] = record
        elif position in tied and len(constituents) > 1:
            pairs[position] = record
        elif record and not equal:
            unpaired.append(record)
    return pairs, unpaired


def _pair_agreeing_labels(
    records: Sequence[Authority], free: Sequence[int], parts: Sequence[Part], facts: Facts
) -> Lookup[dict[int, Authority]]:
    """A part and a record pair if they agree with each other, and neither agrees with any other."""
    trials = [(index, record) for index in free for record in records]
    relations = yield from together([_relate_part(parts, index, record, facts) for index, record in trials])
    agreeing = [
        trial
        for trial, relation in zip(trials, relations, strict=True)
        if relation in (Relation.SAME, Relation.VARIANT)
    ]
    return {
        index: record
        for index, record in agreeing
        if sum(at == index or other is record for at, other in agreeing) == 1
    }


def _relate_part(parts: Sequence[Part], index: int, record: Authority, facts: Facts) -> Lookup[Relation]:
    """A place that follows a larger one is read with it: Spain--Granada is Granada (Spain)."""
    part = parts[index]
    label = part.label
    if index and part.type == parts[index - 1].type == "Place" and "(" in record.label:
        label = direct_form(parts[index - 1].label, label)
    return relate(Heading(label, part.type), record, facts)
