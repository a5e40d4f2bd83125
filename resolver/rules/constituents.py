"""The Constituents rule: which record each part of a compound heading stands for."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from resolver.authorities.keys import MOST_PER_KEY, fold, label_key
from resolver.authorities.record import DEFAULT_TYPES, Authority, Component
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Part, Relation
from resolver.rules.labels import relate
from resolver.rules.labels.places import direct_form, is_known_place
from resolver.rules.labels.terms import MOST_TERMS, subdivisions, tidy
from resolver.rules.labels.vocabularies import is_faceted, stated_type, vocabulary_of
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS


class Constituent(NamedTuple):
    """A component of a record, and the component's own record if it has one."""

    position: int
    """The main heading is at 0."""
    label: str
    record: Authority | None


def identify_constituents(
    heading: Heading, record: Authority, relation: Relation, facts: Facts
) -> Lookup[dict[int, Authority]]:
    """For each index into `heading.parts` that exactly one record fits, that record."""
    # 1. A record that is not the heading's says nothing of its parts, and a faceted heading has none.
    if relation is Relation.DIFFERENT or is_faceted(record) or not 0 < len(heading.parts) <= MOST_TERMS:
        return {}

    # 2. A simple record is its own one component, and so is a name and title that one part spells in full.
    if "--" not in record.label:
        whole = Constituent(1 if record.usage == "subdivision" else 0, record.label, record)
        paired = yield from _pair_with_parts([whole], heading.parts, facts)
        if paired or len(record.components) < 2:
            return paired

    # 3. Take the record apart, and find each component's own record.
    components = _components_of(record)
    places = {fold(part.label) for part in heading.parts if part.type == "Place"}
    records = yield from _records_of(components, record, places, facts)

    # 4. Pair the components with the heading's parts. Most often they are the same, in the same order.
    labels = [each.label or "" for each in components]
    if labels == [part.label for part in heading.parts]:
        return {index: own for index, own in enumerate(records) if own}
    constituents = [Constituent(at, label, records[at]) for at, label in enumerate(labels)]
    return (yield from _pair_with_parts(constituents, heading.parts, facts))


def _components_of(compound: Authority) -> Sequence[Component]:
    """Where LC gives only identifiers (sh00000071), the labels are in the record's own."""
    if compound.components and all(each.label for each in compound.components):
        return compound.components
    labels = subdivisions(compound.label)
    if not compound.components:
        return [Component(label=label) for label in labels]
    if len(labels) != len(compound.components):
        return compound.components
    return [
        Component(each.id, each.label or label, each.kind)
        for each, label in zip(compound.components, labels, strict=True)
    ]


def _records_of(
    components: Sequence[Component], compound: Authority, places: Container[str], facts: Facts
) -> Lookup[list[Authority | None]]:
    """Each one's record, or None. `places` are the folded labels that the catalogue took for places."""
    identifiers = [own for each in components if each.id and (own := compound.related(each.id))]
    keys = [] if len(identifiers) == len(components) else [label_key(each.label or "") for each in components]
    if facts.want(identifiers, keys):
        yield
    lookups = [
        _by_identifier(component, compound, facts)
        if component.id
        else _by_label(component, keys[at], components[at - 1] if at else None, compound, places, facts)
        for at, component in enumerate(components)
    ]
    return (yield from together(lookups))


def _by_identifier(component: Component, compound: Authority, facts: Facts) -> Lookup[Authority | None]:
    """The record that the authority itself links, or its sole successor."""
    identifier = compound.related(component.id or "")
    if identifier is None:
        return None
    own = yield from facts.record(identifier)
    if own is None and component.label and not facts.holdings.is_complete(identifier.family):
        # LCSH names the place in Agriculture--United States even when the names are not loaded.
        return Authority(identifier.scheme, identifier.value, component.label, kind=component.kind)
    if own and own.deprecated:
        successor = own.related(own.replaced_by[0]) if len(own.replaced_by) == 1 else None
        own = (yield from facts.record(successor)) if successor else None
    return own if own and not own.deprecated else None


def _by_label(
    component: Component,
    key: str,
    previous: Component | None,
    compound: Authority,
    places: Container[str],
    facts: Facts,
) -> Lookup[Authority | None]:
    """The one record with the component's label that can stand where it does."""
    found = facts.found(key)
    if len(found) >= MOST_PER_KEY:
        return None  # The store has left some out, so none is known to be the only one.
    named = _labelled(component.label or "", found, compound)

    # The main heading takes a heading's record.
    if previous is None and compound.usage != "subdivision":
        return _only([each for each in named if each.usage != "subdivision"], component)

    # A later topic, form or period takes a subdivision's.
    subdividing = [each for each in named if _can_subdivide(each)]
    is_place = _is_place(component, places)
    if subdividing and not is_place:
        return _only(subdividing, component)

    # A place subdivides under its own heading. After a larger place it is local: Ohio--Delaware is a city.
    if previous and _is_larger_place(previous, compound, places, facts):
        direct = direct_form(previous.label, component.label or "") if previous.label else ""
        [found] = yield from facts.find([label_key(direct)])
        named = _labelled(direct, found, compound)
    types = ("Place", None) if is_place else ("Place",)
    if as_place := [each for each in named if stated_type(each) in types]:
        return _only(as_place, component)

    # Foreign countries is coded as a place, and is a subdivision.
    return _only([each for each in subdividing if each.usage == "subdivision"], component)


def _can_subdivide(record: Authority) -> bool:
    return record.usage != "heading" and record.scheme != LC_NAMES and stated_type(record) != "Place"


def _is_place(component: Component, places: Container[str]) -> bool:
    if component.kind:
        return component.kind == "geographic"
    return fold(component.label or "") in places or is_known_place(component.label or "")


def _is_larger_place(component: Component, compound: Authority, places: Container[str], facts: Facts) -> bool:
    if _is_place(component, places):
        return True
    label = component.label or ""
    named = _labelled(label, facts.found(label_key(label)), compound)
    return any(stated_type(each) == "Place" for each in named)


def _labelled(label: str, found: Sequence[Authority], compound: Authority) -> list[Authority]:
    """The current records with this label that the compound's vocabulary builds its headings from."""
    vocabulary, takes_names = vocabulary_of(compound), compound.scheme == LC_SUBJECTS
    usable, is_exact = [], True
    for each in found:
        if each.deprecated or (each.label != label and fold(each.label) != fold(label)):
            continue
        if vocabulary_of(each) == vocabulary or (takes_names and each.scheme == LC_NAMES):
            usable.append(each)
            is_exact = is_exact and each.label == label
    # Where accents tell them apart (Rose, Rosé), the very label wins.
    return usable if is_exact else [each for each in usable if tidy(each.label) == tidy(label)] or usable


def _only(candidates: Sequence[Authority], component: Component) -> Authority | None:
    """LCSH has some subdivisions twice, as a topic and as a form. The component's kind tells which."""
    if len(candidates) > 1 and component.kind:
        wanted = DEFAULT_TYPES.get(component.kind)
        candidates = [each for each in candidates if stated_type(each) in (wanted, None)]
    return candidates[0] if len(candidates) == 1 else None


def _pair_with_parts(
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
