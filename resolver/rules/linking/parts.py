"""Matches each part of a subdivided heading: the main heading, subdivisions, and places in indirect form."""

from collections.abc import Collection, Sequence

from resolver.authorities.keys import subdivision_key
from resolver.authorities.record import Authority
from resolver.identifiers import lc, mesh, vocabulary_of_family
from resolver.rules.facts import Facts, Lookup, together
from resolver.rules.heading import MAIN_HEADING, Heading, Part
from resolver.rules.labels.places import direct_form
from resolver.rules.labels.terms import MOST_TERMS
from resolver.rules.labels.vocabularies import stated_type
from resolver.rules.linking.matching import NO_MATCH, Match, match_text, subdivisions_called
from resolver.rules.linking.vocabularies import Families, searches_for
from resolver.rules.linking.whole import pair_of, vocabulary_for
from resolver.rules.policy import Policy

_PLACE = Heading("", "Place", slot=MAIN_HEADING)
_GENRE = Heading("", "Genre", slot=MAIN_HEADING)


def match_parts(
    heading: Heading, wanted: Collection[int], family: str | None, policy: Policy, facts: Facts
) -> Lookup[dict[int, Match]]:
    """The wanted parts by position, all from one vocabulary. `family` is that of the heading's identifier.

    If no vocabulary has the main heading, the one with the most parts is taken, or the first.
    """
    parts = (heading.whole or heading).parts
    searches = searches_for(heading, policy) if len(parts) <= MOST_TERMS else []
    if family:
        searches = [each for each in searches if family in each]
    if len(searches) > 1:
        wanted = range(len(parts))  # Every part counts in the choice of vocabulary.
    found = yield from together([_match_in(heading, parts, wanted, each, policy, facts) for each in searches])
    mains = [(families, each.get(0, NO_MATCH)) for families, each in zip(searches, found, strict=True)]
    if (chosen := (yield from vocabulary_for(parts, mains, facts))) is not None:
        return found[chosen]
    return max(found, key=lambda matches: sum(bool(each.record) for each in matches.values()), default={})


def _match_in(
    heading: Heading,
    parts: Sequence[Part],
    wanted: Collection[int],
    families: Families,
    policy: Policy,
    facts: Facts,
) -> Lookup[dict[int, Match]]:
    own = next((each for each in families if each != lc.NAMES), lc.NAMES)
    vocabulary = vocabulary_of_family(own)
    if own != lc.NAMES and not (vocabulary and vocabulary.has_compounds):
        return {}  # In FAST, Ohio--Akron is one heading.
    main, positions = NO_MATCH, [at for at in wanted if at]
    if 0 in wanted or own == mesh.DESCRIPTORS:
        main = yield from match_text(heading, parts[0].label, families, policy, facts)
    if own == mesh.DESCRIPTORS:
        later = [_mesh_subdivision(parts[at], main.record, policy, facts) for at in positions]
    else:
        may_be_a_name = heading.vocabulary is not None or "lcnaf" in policy.link_order
        places = (lc.SUBJECTS, lc.NAMES) if may_be_a_name else (lc.SUBJECTS,)
        later = [
            _place(parts[at], parts[at - 1], places, policy, facts)
            if parts[at].type == "Place"
            else _subdivision(parts[at], own, facts)
            for at in positions
        ]
    records = yield from together(later)
    return {0: main, **dict(zip(positions, map(Match, records), strict=True))}


def _subdivision(part: Part, family: str, facts: Facts) -> Lookup[Authority | None]:
    """LCSH has Maps as a topic and as a form. Transformers type both as Concept, so only Genre chooses."""
    records = yield from subdivisions_called(part.label, (family,), facts)
    if len(records) > 1 and part.type == "Genre":
        records = [each for each in records if stated_type(each) == "Genre"]
    return records[0] if len(records) == 1 else None


def _place(
    part: Part, before: Part, families: Families, policy: Policy, facts: Facts
) -> Lookup[Authority | None]:
    """After a larger place, a name is local to it: in Ohio--Delaware it is not the state."""
    is_local = before.type == "Place"
    form = [before.label, part.label] if is_local else [part.label]
    [found] = yield from facts.find([subdivision_key(form)])
    stated = [each for each in found if not each.deprecated and each.identifier.family in families]
    if stated:
        return stated[0] if len(stated) == 1 else None
    text = direct_form(*form) if is_local else part.label
    return (yield from match_text(_PLACE, text, families, policy, facts)).record


def _mesh_subdivision(
    part: Part, descriptor: Authority | None, policy: Policy, facts: Facts
) -> Lookup[Authority | None]:
    """A qualifier that the descriptor allows, or else a place or a publication type."""
    is_descriptor = descriptor is not None and descriptor.identifier.family == mesh.DESCRIPTORS
    pair = (yield from pair_of(descriptor, part.label, facts)) if descriptor and is_descriptor else None
    if pair and (halves := mesh.halves(pair.identifier)):
        return (yield from facts.record(halves[1]))
    kind = _PLACE if part.type == "Place" else _GENRE
    match = yield from match_text(kind, part.label, (mesh.DESCRIPTORS,), policy, facts)
    return None if match.by_variant and kind is _GENRE else match.record
