"""What is noted while a Pyomo model is built. It runs while Pyomo is still being imported."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

from iisframe.plugin import Build


def build_methods(base: ModuleType) -> Iterator[tuple[type, str, Callable[[Build], object]]]:
    """A component is noted by itself and in its block, and an element in its container."""
    yield base.Model, "__init__", lambda call: call.made(call.owner)
    yield base.block.BlockData, "add_component", _note_component
    yield base.block.BlockData, "clone", _note_clone
    yield base.ConstraintList, "add", _note_element
    yield base.VarList, "add", _note_element
    for method in ("add", "__setitem__"):
        yield base.constraint.IndexedConstraint, method, _note_element
    for method, side in ("setlb", "lower"), ("setub", "upper"), ("fix", "both"):
        for cls in base.var.VarData, base.var.IndexedVar:
            yield cls, method, partial(_note_limit, side)


def _note_component(call: Build) -> None:
    component = next(each for each in call.arguments if not isinstance(each, str))
    call.made(component)
    call.made(call.owner, component.local_name)


def _note_element(call: Build) -> None:
    if call.direct and call.result is not None:  # otherwise a rule made it
        call.made(call.owner, ("element", call.result._index))


def _note_limit(side: str, call: Build) -> None:
    if call.direct:
        for each in call.owner.values() if call.owner.is_indexed() else [call.owner]:
            call.made(each.parent_component(), (side, each.index()), loops=False)


def _note_clone(call: Build) -> None:
    pairs: list[tuple[Any, Any]] = [(call.owner, call.result)]
    for block, copy in pairs:
        call.copied(block, copy)
        for name, component in block.component_map().items():
            if (twin := copy.component(name)) is None or component.is_reference():
                continue
            call.copied(component, twin)
            if hasattr(component.ctype, "_ComponentDataClass") and hasattr(
                component.ctype._ComponentDataClass, "component_map"
            ):
                pairs += [(each, twin._data[index]) for index, each in component._data.items()]
