"""Keeps the bytes of the subfields that an edit leaves as they are."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence

from resolver.marc.fields import Subfield


def spliced(
    wanted: Iterable[Subfield],
    held: Sequence[tuple[Subfield | None, bytes]],
    write: Callable[[str, str], bytes],
) -> list[bytes]:
    """The bytes of each wanted subfield: those of an equal one that the field held, or else new.

    A held None is no subfield, such as a delimiter with nothing after it. It is not ours to tidy, and stays.
    """
    unused: dict[Subfield, list[bytes]] = {}
    for subfield, content in held:
        if subfield:
            unused.setdefault(composed(subfield), []).append(content)
    parts = [same.pop(0) if (same := unused.get(composed(each))) else write(*each) for each in wanted]
    for at, (subfield, content) in enumerate(held):
        if subfield is None:
            # At the end it stays last, since a `$` before a new `$0` would read as a subfield `$$`.
            parts.insert(at if any(each for each, _ in held[at:]) else len(parts), content)
    return parts


def composed(subfield: Subfield) -> Subfield:
    code, value = subfield
    return subfield if value.isascii() else (code, unicodedata.normalize("NFC", value))
