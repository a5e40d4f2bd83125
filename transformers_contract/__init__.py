"""The Work as transformers emit it: its models and schema, a check, and a reference MARC transformer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from transformers_contract.errors import BrokenContract, InvalidRecord
from transformers_contract.schemes import (
    LABEL_DERIVED,
    LC,
    LC_NAMES,
    LC_SUBJECTS,
    NLM_MESH,
    label_derived_value,
)

if TYPE_CHECKING:
    from transformers_contract.marc import marc_json_to_work, marc_to_work, sierra_to_work
    from transformers_contract.models import Work, check_work, work_schema

__all__ = [
    "LABEL_DERIVED",
    "LC",
    "LC_NAMES",
    "LC_SUBJECTS",
    "NLM_MESH",
    "BrokenContract",
    "InvalidRecord",
    "Work",
    "check_work",
    "label_derived_value",
    "marc_json_to_work",
    "marc_to_work",
    "sierra_to_work",
    "work_schema",
]

# pydantic and pymarc are slow to import, and most of the resolver's commands need neither.
_MODULES = {
    "Work": "models",
    "work_schema": "models",
    "check_work": "models",
    "marc_json_to_work": "marc",
    "marc_to_work": "marc",
    "sierra_to_work": "marc",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
