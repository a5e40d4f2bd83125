"""Suggests records for a heading that has no identifier, and whose label is in no record."""

from collections.abc import Collection
from functools import partial
from itertools import islice
from typing import Final

from resolver.authorities.keys import fold, label_key, naco_key, unqualified_key
from resolver.authorities.record import Authority
from resolver.identifiers import fast
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading
from resolver.rules.labels.slips import other_forms, slips
from resolver.rules.labels.terms import subdivisions
from resolver.rules.labels.vocabularies import families_of

MOST_SUGGESTIONS: Final = 3
MOST_KEYS: Final = 1000
"""Enough for every slip in a label of 18 letters, and for the likelier ones in a longer label."""
_LONGEST = 100


def look_alikes(
    heading: Heading, facts: Facts, vocabularies: Collection[str] = ()
) -> Lookup[list[Authority]]:
    """At most three current main headings that the heading's own may be a slip for. One round trip.

    They come from `vocabularies`, or else from the one that the heading states, or else from LC and MeSH.
    """
    names: list[str | None] = [*vocabularies] or [heading.vocabulary]
    in_fast = names == ["fast"]
    pieces = subdivisions("--".join(part.label for part in heading.parts) or heading.label)
    # FAST has no main heading: its subdivisions are part of the one label.
    text = "--".join(map(fold, pieces if in_fast else pieces[:1]))
    if not text.strip("-") or len(text) > _LONGEST:
        return []

    key = partial(naco_key, fast.FAMILY) if in_fast else label_key
    forms = [key(each) for each in other_forms(text)]
    grades = [[key(text)], forms, [] if in_fast else [unqualified_key(text)]]
    grades.append([key(each) for each in islice(dict.fromkeys(slips(text)), MOST_KEYS - len(forms) - 2)])
    if facts.want(keys=[each for keys in grades for each in keys]):
        yield

    families = {family for name in names for family in families_of(name)}
    for keys in grades:
        records = {
            record.key: record
            for each in keys
            for record in facts.found(each)
            if _can_head(record) and record.identifier.family in families
        }
        # Among many namesakes, any three would be a guess.
        if records:
            return list(records.values()) if len(records) <= MOST_SUGGESTIONS else []
    return []


def _can_head(record: Authority) -> bool:
    return not record.deprecated and record.usage != "subdivision"
