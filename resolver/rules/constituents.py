"""The Constituents rule: which record each concept of a compound heading stands for."""

from collections.abc import Sequence
from itertools import count

from resolver.authorities.keys import MOST_PER_KEY, fold, label_key
from resolver.authorities.record import DEFAULT_TYPES, Authority, Component
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import Heading, Part, Relation
from resolver.rules.labels import relate
from resolver.rules.labels.places import direct_form, is_known_place
from resolver.rules.labels.terms import MOST_TERMS, subdivisions, tidy
from resolver.rules.labels.vocabularies import stated_type, vocabulary_of
from transformers_contract.schemes import LC_NAMES, LC_SUBJECTS


def identify_constituents(
    heading: Heading, record: Authority, relation: Relation, facts: Facts
) -> Lookup[dict[int, Authority]]:
    """For each index into `heading.parts` that exactly one record fits, that record."""
    if relation is Relation.DIFFERENT or not 0 < len(heading.parts) <= MOST_TERMS:
        return {}
    if "--" not in record.label:
        # A simple record is its own one component, and so is a name-title that one concept spells in full.
        position = 1 if record.usage == "subdivision" else 0
        whole = yield from _match(heading.parts, [(position, record.label, record)], facts)
        if whole or len(record.components) < 2:
            return whole
    components = _components(record)
    places = {fold(part.label) for part in heading.parts if part.type == "Place"}
    records = yield from _records_of(components, record, places, facts)
    labels = [each.label or "" for each in components]
    if labels == [part.label for part in heading.parts]:
        return {index: own for index, own in enumerate(records) if own}
    return (yield from _match(heading.parts, list(zip(count(), labels, records, strict=False)), facts))


def _components(record: Authority) -> Sequence[Component]:
    """Where LC gives only identifiers (sh00000071), the labels are in the record's own."""
    if record.components and all(each.label for each in record.components):
        return record.components
    labels = subdivisions(record.label)
    if not record.components:
        return [Component(label=label) for label in labels]
    if len(labels) != len(record.components):
        return record.components
    return [
        Component(each.id, each.label or label, each.kind)
        for each, label in zip(record.components, labels, strict=True)
    ]


def _records_of(
    components: Sequence[Component], record: Authority, places: set[str], facts: Facts
) -> Lookup[list[Authority | None]]:
    """The record of each component. `places` are folded labels that the catalogue took for places."""
    keys = [label_key(each.label or "") for each in components]
    identifiers = [identifier for each in components if each.id and (identifier := record.related(each.id))]
    if len(identifiers) == len(components):
        keys = []
    if facts.want(identifiers, keys):
        yield
    vocabulary = vocabulary_of(record)
    records: list[Authority | None] = []
    later: dict[int, Lookup[Authority | None]] = {}
    for position, component in enumerate(components):
        own = None
        if component.id:
            later[position] = _by_identifier(component, record, facts)
        elif len(found := facts.found(keys[position])) < MOST_PER_KEY:  # Or the store has left some out.
            named = _labelled(component.label or "", found, record.scheme, vocabulary)
            if not position and record.usage != "subdivision":
                own = _only([each for each in named if each.usage != "subdivision"], component)
            elif (topics := [*filter(_can_subdivide, named)]) and not _is_place(component, places):
                own = _only(topics, component)
            else:
                later[position] = _as_place(components[: position + 1], named, record, places, facts)
        records.append(own)
    if later:
        for position, own in zip(later, (yield from together([*later.values()])), strict=True):
            records[position] = own
    return records


def _by_identifier(component: Component, record: Authority, facts: Facts) -> Lookup[Authority | None]:
    identifier = record.related(component.id or "")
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


def _as_place(
    components: Sequence[Component], named: list[Authority], record: Authority, places: set[str], facts: Facts
) -> Lookup[Authority | None]:
    """Looks up the last of `components`, whose label finds `named`, as a place under its own heading."""
    *earlier, component = components
    subdividing = [each for each in named if each.usage == "subdivision" and _can_subdivide(each)]
    if earlier:
        larger, home = earlier[-1].label or "", (record.scheme, vocabulary_of(record))
        # After a larger place, a name is local to it: in Ohio--Delaware it is not the state.
        if _is_place(earlier[-1], places) or any(
            stated_type(each) == "Place" for each in _labelled(larger, facts.found(label_key(larger)), *home)
        ):
            direct = direct_form(larger, component.label or "") if larger else ""
            [found] = yield from facts.find([label_key(direct)])
            named = _labelled(direct, found, *home)
    allowed = ("Place", None) if named and _is_place(component, places) else ("Place",)
    return _only([each for each in named if stated_type(each) in allowed] or subdividing, component)


def _can_subdivide(record: Authority) -> bool:
    if record.scheme == LC_NAMES or stated_type(record) == "Place":
        return False
    return record.usage != "heading"


def _is_place(component: Component, places: set[str]) -> bool:
    if component.kind:
        return component.kind == "geographic"
    return fold(component.label or "") in places or is_known_place(component.label or "")


def _labelled(label: str, found: Sequence[Authority], scheme: str, vocabulary: str) -> list[Authority]:
    """The current records with this label that a vocabulary builds its headings from."""
    usable, exact = [], True
    for each in found:
        if each.deprecated or (each.label != label and fold(each.label) != fold(label)):
            continue
        if vocabulary_of(each) == vocabulary or (scheme == LC_SUBJECTS and each.scheme == LC_NAMES):
            usable.append(each)
            exact = exact and each.label == label
    return usable if exact else [each for each in usable if tidy(each.label) == tidy(label)] or usable


def _only(candidates: Sequence[Authority], component: Component) -> Authority | None:
    """LCSH has some subdivisions twice, as a topic and as a form. The component's kind tells which."""
    if len(candidates) > 1 and component.kind:
        wanted = DEFAULT_TYPES.get(component.kind)
        candidates = [each for each in candidates if stated_type(each) in (wanted, None)]
    return candidates[0] if len(candidates) == 1 else None


def _match(
    parts: Sequence[Part], entries: Sequence[tuple[int, str, Authority | None]], facts: Facts
) -> Lookup[dict[int, Authority]]:
    """Pairs concepts with components, each given by its position, label and record."""
    pairs: dict[int, Authority | None] = {}
    folded = [fold(part.label) for part in parts]
    unpaired = []
    for position, label, own in entries:
        key = fold(label or (own.label if own else ""))
        equal = [i for i, text in enumerate(folded) if text and text == key and i not in pairs]
        # Position only breaks ties: the same place, or else the same side of the main heading.
        tied = [i for i in equal if (i > 0) == (position > 0)] or equal
        if len(tied) == 1 or (position in tied and len(entries) > 1):
            pairs[position if position in tied else tied[0]] = own
        elif own and not equal:
            unpaired.append(own)

    trials = [(i, own) for i, text in enumerate(folded) if text and i not in pairs for own in unpaired]
    relations = yield from together([_relate_part(parts, i, own, facts) for i, own in trials])
    fits = [
        trial
        for trial, relation in zip(trials, relations, strict=True)
        if relation in (Relation.SAME, Relation.VARIANT)
    ]
    for i, own in fits:
        if sum(j == i or other is own for j, other in fits) == 1:
            pairs[i] = own
    return {i: own for i, own in sorted(pairs.items()) if own}


def _relate_part(parts: Sequence[Part], index: int, record: Authority, facts: Facts) -> Lookup[Relation]:
    label, concept_type = parts[index]
    if index and concept_type == parts[index - 1].type == "Place" and "(" in record.label:
        label = direct_form(parts[index - 1].label, label)
    return relate(Heading(label, concept_type), record, facts)
