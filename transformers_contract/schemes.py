"""Names of the identifier schemes that the resolver reads and writes."""

from typing import Final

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


def node_type(ontology_type: str) -> str:
    """How a node's own `type` spells an ontology type."""
    return "GenreConcept" if ontology_type == "Genre" else ontology_type
