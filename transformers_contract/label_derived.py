"""Identifiers for headings that no authority vouches for."""

import unicodedata
from typing import Literal, get_args

MAX_LENGTH = 255

Form = Literal["label", "wellcome"]
"""What a MARC heading's value is made from: its label, or the subfields that Wellcome's transformers use."""


def require_form(form: Form) -> None:
    """A misspelt name must not give other public IDs in silence."""
    if form not in get_args(Form):
        raise ValueError(f"label_derived is {form!r}, which is not {' or '.join(get_args(Form))}")


def label_derived_value(label: str) -> str:
    """The `label-derived` value of a label. It is empty for a label with no Latin letters or digits."""
    decomposed = unicodedata.normalize("NFKD", label.removesuffix(".").strip().lower())
    return decomposed.encode("ascii", "ignore").decode().strip()[:MAX_LENGTH].strip()
