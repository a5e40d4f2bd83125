"""Where to look for a heading: in which vocabularies, and in which of their families."""

from collections.abc import Sequence
from functools import lru_cache

from resolver.identifiers import VOCABULARIES, lc
from resolver.rules.heading import GENRE, MAIN_HEADING, Heading, Slot
from resolver.rules.kinds import NAMES, PLACE, TOPIC, kinds_wanted, may_be_anything
from resolver.rules.policy import Policy

Families = tuple[str, ...]
"""Families that are searched as one, so that a heading must name just one record among them all."""

_LC_FILES = (lc.SUBJECTS, lc.NAMES)


def searches_for(heading: Heading, policy: Policy) -> Sequence[Families]:
    """In the order to try them. Empty if the heading's field names a vocabulary that we do not know."""
    return _searches_for(
        heading.vocabulary, heading.tag, heading.type, heading.slot, tuple(policy.link_order)
    )


@lru_cache(maxsize=1024)
def _searches_for(
    vocabulary: str | None, tag: str | None, concept_type: str | None, slot: Slot, order: tuple[str, ...]
) -> Sequence[Families]:
    heading = Heading("", concept_type, slot=slot, tag=tag, vocabulary=vocabulary)
    if vocabulary:
        return [stated] if (stated := _stated_families(heading)) else []
    families = [VOCABULARIES[name].families[0] for name in order]
    if heading.slot not in (MAIN_HEADING, GENRE):
        return [(lc.NAMES,)] if lc.NAMES in families else []  # Only a name can be a contributor.
    if not kinds_wanted(heading) & NAMES and not may_be_anything(heading):
        families = [each for each in families if each != lc.NAMES]
    # LC divides its subjects between two files, so they are searched together.
    together = tuple(each for each in families if each in _LC_FILES)
    return list(dict.fromkeys(together if each in _LC_FILES else (each,) for each in families))


def _stated_families(heading: Heading) -> Families:
    vocabulary = VOCABULARIES.get(heading.vocabulary or "")
    if vocabulary is None:
        return ()
    own, wanted = vocabulary.families[0], kinds_wanted(heading)
    if own == lc.NAMES:
        return _LC_FILES if PLACE in wanted else (own,)  # A river in a 751 is in LCSH.
    # A subject vocabulary that has no names of its own takes them from LC's file.
    takes_names = vocabulary.indicator is not None and bool(wanted & NAMES)
    is_in_its_own = PLACE in wanted and vocabulary.scheme != VOCABULARIES["lcsh"].scheme
    return (own, lc.NAMES) if takes_names and not is_in_its_own else (own,)


def families_to_hold(heading: Heading, families: Families) -> Families:
    """Those that must be held in full before a heading that is in none of them is known to be absent."""
    if TOPIC in kinds_wanted(heading):
        return tuple(each for each in families if each != lc.NAMES)
    return families
