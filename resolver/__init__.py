"""The authoritative ID resolver. The names in `__all__` are its public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resolver.errors import InvalidInput, InvalidSetting, ResolverError, StoreUnavailable

if TYPE_CHECKING:
    from resolver.interface import AsyncResolver, Resolver, Result
    from resolver.rules.policy import Policy

__all__ = [
    "AsyncResolver",
    "InvalidInput",
    "InvalidSetting",
    "Policy",
    "Resolver",
    "ResolverError",
    "Result",
    "StoreUnavailable",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that each command loads only what it needs.
    if name in __all__:
        return getattr(import_module("resolver.interface"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
