"""How much of a catalogue was checked. Every heading is counted under exactly one standing."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

from resolver.rules.heading import Resolution
from transformers_contract.schemes import LABEL_DERIVED

CHECKED: Final = "checked"
LINKED: Final = "linked"
"""It came with no identifier, and was given one."""
UNIDENTIFIED: Final = "unidentified"
OTHER_VOCABULARY: Final = "other"
_UNCHECKED: Final = "unchecked:"
_NOT_LOOKED_UP: Final = "not-looked-up:"


def standing_of(resolutions: Iterable[Resolution], otherwise: str | None = UNIDENTIFIED) -> str | None:
    """The standing of one heading, which has a resolution for each of its identifiers."""
    standing = otherwise
    for each in resolutions:
        if each.before.scheme != LABEL_DERIVED:
            if each.unchecked:
                return _UNCHECKED + each.unchecked
            standing = CHECKED
        elif standing == UNIDENTIFIED and each.after.scheme != LABEL_DERIVED:
            standing = LINKED
        elif standing == UNIDENTIFIED and each.not_looked_up:
            standing = _NOT_LOOKED_UP + each.not_looked_up
    return standing


def coverage_of(standings: Mapping[str, int]) -> dict[str, Any]:
    """For summary.json. `notLookedUp` is the part of `unidentified` that linking lacked records for."""
    unchecked, not_looked_up = (
        {name.removeprefix(prefix): n for name, n in sorted(standings.items()) if name.startswith(prefix)}
        for prefix in (_UNCHECKED, _NOT_LOOKED_UP)
    )
    return {
        "total": sum(standings.values()),
        "checked": standings.get(CHECKED, 0),
        "linked": standings.get(LINKED, 0),
        "unidentified": standings.get(UNIDENTIFIED, 0) + sum(not_looked_up.values()),
        "otherVocabularies": standings.get(OTHER_VOCABULARY, 0),
        "unchecked": unchecked,
        "notLookedUp": not_looked_up,
    }
