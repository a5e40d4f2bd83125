"""Makes a global ID from a path of local identifiers, by EHRI's rules."""

import unicodedata
from collections.abc import Sequence
from typing import Final

from resolver.registry.errors import InvalidRequest

LONGEST_ID: Final = 2000
"""In an import. It bounds the depth of a hierarchy too."""


def global_id(path: Sequence[str]) -> str:
    """`us-005578-doc_1-1` for `us`, `005578`, `DOC-1`, `DOC-1 / 1`."""
    if not path or isinstance(path, str):
        raise InvalidRequest("a path is a list of one or more local identifiers")
    return "-".join(map(part, path, ["", *path]))


def child_id(parent_id: str, parent_identifier: str, identifier: str) -> str:
    """The last step of `global_id`. The parent's two values are empty at the top of a hierarchy."""
    own = part(identifier, parent_identifier)
    return f"{parent_id}-{own}" if parent_id else own


def description_id(item_id: str, language: str, disambiguator: str | None = None) -> str:
    """`us-005578.eng`, or `us-005578.eng-alt` for a second description in that language."""
    parts = [language] if disambiguator is None else [language, disambiguator]
    return f"{item_id}.{'-'.join(map(part, parts))}"


def part(identifier: str, parent_identifier: str = "") -> str:
    """An identifier's share of an ID. It never has a hyphen or a full stop, so IDs cannot run together."""
    # MARC and macOS write é as two characters, and most other sources as one.
    own, parent = (unicodedata.normalize("NFC", text).strip() for text in (identifier, parent_identifier))
    if any("\ud800" <= character <= "\udfff" for character in own):
        raise InvalidRequest(f"the identifier {identifier!r} is not valid Unicode")
    if result := transliterate(own.removeprefix(parent)) or transliterate(own):
        return result
    raise InvalidRequest(f"the identifier {identifier!r} has nothing in it but punctuation and spaces")


def transliterate(text: str) -> str:
    spaced = (" " if each in "=+<>~|" or unicodedata.category(each)[0] == "P" else each for each in text)
    return "_".join("".join(spaced).split()).lower()
