"""The note for a MARC heading that ought to have a record, and is in none."""

import re
from collections.abc import Sequence
from typing import Final

from msgspec.structs import replace

from resolver.authorities.record import Authority
from resolver.identifiers import lc, vocabulary_of_family
from resolver.rules.codes import Action, Code
from resolver.rules.facts import Facts, Lookup
from resolver.rules.heading import Heading
from resolver.rules.labels.look_alikes import look_alikes
from resolver.rules.linking.kinds import GENRE, PLACE, TOPIC, kinds_wanted
from resolver.rules.linking.matching import subdivisions_called
from resolver.rules.linking.whole import Matches, namesakes, texts_of
from resolver.rules.policy import Policy
from resolver.rules.resolution import Finding

# Cataloguers add these to any city's name, with no record of their own.
_FREE_FLOATING: Final = re.compile(r" (?:Region|Metropolitan Area|Suburban Area)\b")
_LOWER_LEVEL: Final = re.compile(r"\w\w\. \w")


def needs_a_record(heading: Heading, family: str) -> bool:
    """False where cataloguers rightly use a heading that has none, as they do for most titles."""
    wanted, main = kinds_wanted(heading), texts_of(heading)[0]
    if family in (lc.NAMES, lc.CHILDRENS_SUBJECTS) or not (heading.tag or "").startswith("6"):
        return False  # Children's headings also take any of LCSH's.
    if PLACE in wanted:
        return not _FREE_FLOATING.search(main)
    if heading.tag in ("600", "610", "611"):
        return not heading.author and not _LOWER_LEVEL.search(main)
    return bool(wanted & {TOPIC, GENRE})


def unknown_note(
    heading: Heading, matches: Matches, families: Sequence[str], policy: Policy, facts: Facts
) -> Lookup[Finding]:
    """`families` are those that were searched, with the field's own first."""
    vocabulary, texts = vocabulary_of_family(families[0]), texts_of(heading)
    text = texts[0] if vocabulary and vocabulary.has_compounds else "--".join(texts)
    titles = dict.fromkeys(own.title if (own := vocabulary_of_family(each)) else each for each in families)
    message = f"No record in {' or '.join(titles)} has the heading “{text}”"
    found: Sequence[Authority] = matches.main.other_kinds
    if found:
        message += f" for a {heading.tag} field. One of another kind does, so the tag may be wrong."
    else:
        subdivisions = yield from subdivisions_called(text, tuple(families), facts)
        message += ". It is only a subdivision, which follows a main heading." if subdivisions else "."
        # Bredig, Georg, 1868- may have been closed since, whatever subdivisions follow it.
        found = (yield from namesakes(replace(heading, label=text, parts=()), policy, facts)).candidates
        found = found or (yield from look_alikes(heading, facts))
    return Finding(Code.UNKNOWN_HEADING, Action.REPORTED, message, None, tuple(found))
