"""The Work as transformers emit it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from transformers_contract.label_derived import label_derived_value

if TYPE_CHECKING:
    from transformers_contract.marc import InvalidRecord, marc_json_to_work, marc_to_work, sierra_to_work

__all__ = ["InvalidRecord", "label_derived_value", "marc_json_to_work", "marc_to_work", "sierra_to_work"]

# pydantic and pymarc are slow to import, and most of the resolver's commands need neither.
_MODULES = {
    "InvalidRecord": "marc",
    "marc_json_to_work": "marc",
    "marc_to_work": "marc",
    "sierra_to_work": "marc",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
