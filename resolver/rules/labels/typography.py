"""Undoes what scripts' conventions and other systems do to a label's characters."""

import html
import re
from contextlib import suppress

# Arabic and East Asian punctuation, and the marks of direction that MARC puts round right-to-left text.
_PUNCTUATION = str.maketrans(
    {"،": ",", "؛": ";", "؟": "?", "，": ", ", "（": " (", "）": ")", "：": " : ", "。": ". "}
    | dict.fromkeys("\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069", "")
)
_DATE_DASH = re.compile(r"(?<=\d{3})[־‐‑−－~～〜]")
# The words of a date in Arabic, Persian, Hebrew, Cyrillic, Greek and East Asian headings.
_OR = re.compile(r"(?<=\d)\s?(?:[أا]و|يا|یا|או|или|або|ή|η\u0301|或者?|又は|または|또는)\s?(?=\d)")
_APPROXIMATELY = re.compile(r"(?<![^\s,-])(?:حوال[يى]|نحو|حدود|בערך|около|ок\.|περ\.|約|约)\s?(?=\d{3})")
_ENTITY = re.compile(r"&#?\w{2,8};")
_MISREAD = re.compile("[ÃÄÅÊÌÐÑ][^\x00-\x7f]")


def restored(label: str) -> str:
    """The label with its entities and misread UTF-8 decoded, and with Latin punctuation."""
    if "&" in label:
        label = _ENTITY.sub(lambda entity: html.unescape(entity[0]), label)
    if label.isascii():
        return label
    if _MISREAD.search(label):
        # UTF-8 that was read as Latin-1 (MÃ¼ller). Text that was not is seldom valid UTF-8.
        for encoding in ("latin-1", "cp1252"):
            with suppress(UnicodeError):
                label = label.encode(encoding).decode()
                break
    label = _DATE_DASH.sub("-", label.translate(_PUNCTUATION))
    return _APPROXIMATELY.sub("approximately ", _OR.sub(" or ", label))
