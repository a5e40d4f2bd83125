"""Identifiers for headings that no authority vouches for."""

import unicodedata

MAX_LENGTH = 255


def label_derived_value(label: str) -> str:
    """The `label-derived` value of a label. It is empty for a label with no Latin letters or digits."""
    decomposed = unicodedata.normalize("NFKD", label.removesuffix(".").strip().lower())
    return decomposed.encode("ascii", "ignore").decode().strip()[:MAX_LENGTH].strip()
