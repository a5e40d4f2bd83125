"""Finds the records that a reworded or mistyped heading may mean, by exact and prefix look-ups alone."""

from string import ascii_lowercase

from resolver.authorities.keys import MOST_PER_KEY, label_key
from resolver.authorities.record import Authority
from resolver.rules.labels.slips import other_forms, slips_at
from resolver.rules.labels.words import unabbreviated
from resolver.stores.protocol import Generation

_LETTERS = ascii_lowercase + " "
_SHORTEST = 3
"""A shorter prefix starts too many labels to say anything, and is slow to look up."""
_REACH = 8
"""How far a mistyped label is taken to run on past its slip, as the start of some other label."""


def rewordings(text: str) -> list[str]:
    """The keys of labels that say the same: with "and" for "&", in full, inverted, or in the plural."""
    spelled_out = unabbreviated(text.replace("&", " and "))
    bare = " ".join(word for word in spelled_out.split() if word not in ("and", "of", "the"))
    texts = dict.fromkeys([label_key(text), spelled_out, bare])
    return list(dict.fromkeys(label_key(form) for each in texts for form in (each, *other_forms(each))))


async def records_near(key: str, generation: Generation) -> set[Authority]:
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
