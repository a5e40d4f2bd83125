"""The identifier schemes that the resolver reads and writes.

`label-derived` is for the headings that no authority vouches for.
"""

import unicodedata
from typing import Final, Literal, get_args

LC: Final = "lc"
"""Any Library of Congress identifier. The resolver replaces it, so nothing downstream sees it."""
LC_CAPITALS: Final = "LC"
"""`lc` as Wellcome's RFC 054 spells it."""
LC_NAMES: Final = "lc-names"
LC_SUBJECTS: Final = "lc-subjects"
NLM_MESH: Final = "nlm-mesh"
FAST: Final = "fast"
"""Checked only where the store holds FAST."""
LABEL_DERIVED: Final = "label-derived"

AUTHORITY_SCHEMES: Final = frozenset({LC, LC_NAMES, LC_SUBJECTS, NLM_MESH})
"""The schemes that are checked whatever the store holds."""

CONCEPT_TYPES: Final = ("Concept", "Person", "Agent", "Organisation", "Meeting", "Place", "Period", "Genre")
"""The values of `ontologyType` that a concept can have."""
MAX_LENGTH = 255
Form = Literal["label", "wellcome"]
"""What a MARC heading's value is made from: its label, or the subfields that Wellcome's transformers use."""


def node_type(ontology_type: str) -> str:
    """How a node's own `type` spells an ontology type."""
    return "GenreConcept" if ontology_type == "Genre" else ontology_type


def require_form(form: Form) -> None:
    """A misspelt name must not give other public IDs in silence."""
    if form not in get_args(Form):
        raise ValueError(f"label_derived is {form!r}, which is not {' or '.join(get_args(Form))}")


def label_derived_value(label: str) -> str:
    """The `label-derived` value of a label. It is empty for a label with no Latin letters or digits."""
    decomposed = unicodedata.normalize("NFKD", label.removesuffix(".").strip().lower())
    return decomposed.encode("ascii", "ignore").decode().strip()[:MAX_LENGTH].strip()
