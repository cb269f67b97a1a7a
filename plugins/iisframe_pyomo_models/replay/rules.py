"""The rules of a model's components, and what each can see."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

from pyomo.core import Block, Expression, Objective, Param
from pyomo.core.kernel.block import IBlock

from iisframe_pyomo_models.inventory import children, elements
from iisframe_pyomo_models.replay.standins import codes_in, global_names, is_trusted

# Pyomo keeps rules in private attributes, whose names differ between its releases.
_ATTRIBUTES = {
    "rule": ("_rule", "rule", "_init_rule"),
    "bounds": ("_rule_bounds",),
    "default": ("_default", "_default_val"),
    "validate": ("_validate",),
    "other": ("_init_values", "_filter", "_init_data", "_init_expr"),
}
_WRAPPED = ("_initializer", "_fcn", "_init")
#: With these, code can read an attribute that it does not name.
_LOOKUPS = frozenset({"getattr", "vars", "component", "find_component", "component_objects"})


def rule_of(component: Any, kind: str = "rule") -> Any:
    """Return the user's function behind a component, or None."""
    held = getattr(component, "__dict__", {})
    for attribute in _ATTRIBUTES[kind]:
        found = held.get(attribute)
        while found is not None and type(found).__module__.startswith("pyomo."):
            found = next((getattr(found, name) for name in _WRAPPED if hasattr(found, name)), None)
        if callable(found) and not isinstance(found, type):
            return found
    return None


def rules_of(component: Any) -> list[Any]:
    """Return the functions that build a component."""
    rules = (rule_of(component, kind) for kind in _ATTRIBUTES if kind != "validate")
    return [rule for rule in rules if rule is not None]


def components_of(model: Any) -> Iterator[Any]:
    """Yield the components of the whole model that a block is part of, active or not."""
    blocks = [] if isinstance(model, IBlock) else list(elements(model.model() or model))
    for block in blocks:
        for component in children(block):
            if not component.is_reference():
                yield component
                if isinstance(component, Block):
                    blocks += elements(component)


@dataclass
class Sight:
    """What a rule mentions, with the helpers that it calls."""

    names: set[str] = field(default_factory=set)
    texts: set[str] = field(default_factory=set)
    objects: set[int] = field(default_factory=set)
    codes: set[CodeType] = field(default_factory=set)

    @property
    def looks_up(self) -> bool:
        return not self.names.isdisjoint(_LOOKUPS)

    def sees(self, names: set[str], objects: set[int]) -> bool:
        return not (
            self.names.isdisjoint(names)
            and self.texts.isdisjoint(names)
            and self.objects.isdisjoint(objects)
        )


class Rules:
    """The rules of one model."""

    def __init__(self, model: Any) -> None:
        self.components = list(components_of(model))
        self._sights: dict[int, Sight] = {}
        #: The components that pass numbers on to those that read them.
        self._carriers = [c for c in self.components if c.ctype in (Param, Expression)]
        self.validated = [c for c in self._carriers if rule_of(c, "validate")]

    @functools.cached_property
    def shared(self) -> dict[int, tuple[Any, Any]]:
        """By the id of a Param: the dict that filled it, and a rule that reads that dict too."""
        readers = {
            key: rule
            for component in self.components
            if component.ctype is not Objective
            for rule in rules_of(component)
            for key in self.sight(rule, component.parent_block()).objects
        }
        tables = {
            id(c): getattr(c._rule, "_dict", None) for c in self._carriers if c.ctype is Param
        }
        return {
            key: (table, readers[id(table)])
            for key, table in tables.items()
            if isinstance(table, dict) and id(table) in readers
        }

    def sight(self, rule: Any, block: Any = None) -> Sight:
        if id(rule) not in self._sights:
            self._sights[id(rule)] = _sight(rule, block)
        return self._sights[id(rule)]

    def sights(self, component: Any) -> list[Sight]:
        if id(component) in self.shared:
            return [Sight(objects={id(self.shared[id(component)][0])})]
        return [self.sight(rule, component.parent_block()) for rule in rules_of(component)]

    def carriers(self, names: set[str], objects: set[int], *, wide: bool = True) -> list[Any]:
        """Return the Params and Expressions that may be computed from these names and objects.

        Unless `wide`, only those whose rules mention them count.
        """
        found: list[Any] = []
        names, objects = set(names), set(objects)
        pending = self._carriers
        while new := [c for c in pending if self._carries(c, names, objects, wide)]:
            found += new
            names.update(component.local_name for component in new)
            objects.update(map(id, new))
            pending = [c for c in pending if id(c) not in objects]
        return found

    def _carries(self, component: Any, names: set[str], objects: set[int], wide: bool) -> bool:
        if not (sights := self.sights(component)):
            return wide and component.ctype is Expression
        return any(each.sees(names, objects) or (wide and each.looks_up) for each in sights)


def _sight(rule: Any, block: Any) -> Sight:
    sight, owners = Sight(), [block]
    pending, asked = [rule], set[tuple[int, str]]()
    while pending:
        value = pending.pop()
        if id(value) not in sight.objects:
            sight.objects.add(id(value))
            if not is_trusted(value):
                pending += _held(value, sight, owners)
        if not pending:
            # An attribute that the code names may be a method, or another object that has one.
            new = {(id(x), name): x for x in owners for name in sight.names}
            found = (_attribute(new[key], key[1]) for key in new.keys() - asked)
            pending = [each for each in found if each is not None]
            asked.update(new)
    return sight


def _attribute(owner: Any, name: str) -> Any:
    found = getattr(owner, "__dict__", {}).get(name)
    if found is None:
        found = getattr(type(owner), name, None)
    is_pyomos = (getattr(found, "__module__", None) or "").startswith("pyomo.")
    return None if is_pyomos and isinstance(found, FunctionType) else found


def _held(value: Any, sight: Sight, owners: list[Any]) -> list[Any]:
    """Return what code can reach through a value without naming an attribute."""
    if isinstance(value, FunctionType):
        code, scope = value.__code__, value.__globals__
        for each in codes_in(code):
            sight.codes.add(each)
            sight.names.update(each.co_names, each.co_freevars)
            sight.texts.update(text for text in each.co_consts if isinstance(text, str))
            sight.texts.update(_texts(each))
        sight.names.update(code.co_varnames[code.co_argcount - len(value.__defaults__ or ()) :])
        cells = [cell.cell_contents for cell in value.__closure__ or () if cell != CellType()]
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [*cells, *defaults, *(scope[name] for name in global_names(code) & scope.keys())]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        sight.names.update(inspect.signature(value.func).parameters)
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, property) or hasattr(type(value), "cache_info"):
        return [getattr(value, "fget", None) or value.__wrapped__]
    if isinstance(value, dict | list | tuple):
        items = value.values() if isinstance(value, dict) else value
        return list(items) if len(value) < 100 and any(map(callable, items)) else list(items)[:1]
    if hasattr(value, "__dict__") and not type(value).__module__.startswith(("pyomo.", "pandas")):
        owners.append(value)
    return []


def _texts(code: CodeType) -> Iterator[str]:
    for constant in code.co_consts:
        if isinstance(constant, tuple):
            yield from (text for text in constant if isinstance(text, str))
