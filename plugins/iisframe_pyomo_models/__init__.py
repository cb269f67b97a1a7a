"""Pyomo models, read in place. Reading never writes to the model, even for a moment."""

from importlib import import_module
from typing import Any

_HOMES = {"instantiate": "instance", "is_model": "instance", "read_model": "reader"}


def __getattr__(name: str) -> Any:
    """Import Pyomo only when a model is read."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
