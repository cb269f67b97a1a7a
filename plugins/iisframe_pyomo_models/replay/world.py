"""A world that also has stand-ins for a model, and computes its Params and Expressions again."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Objective, Param, Var
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.base.param import ParamData
from pyomo.core.base.set import SetData
from pyomo.core.base.units_container import PyomoUnitsContainer, _PyomoUnit
from pyomo.core.base.var import VarData
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.numvalue import NumericValue, value
from pyomo.core.kernel.expression import expression

from iisframe.plugin import is_instance
from iisframe_pyomo_models.replay.components import Component, Declaration, Declared, Leaf, Variable
from iisframe_pyomo_models.replay.numbers import Record, Traced, is_datum
from iisframe_pyomo_models.replay.rules import rule_of
from iisframe_pyomo_models.replay.standins import (
    FRAMES,
    Place,
    ReplayError,
    World,
    plain,
)
from iisframe_pyomo_models.trees import leaves, substituted

KEYS = frozenset({int, str})


class ModelWorld(World):
    """Adds the components of a model. Params and Expressions are computed by their own rules."""

    def __init__(
        self,
        record: Record,
        work: float,
        declared: Mapping[int, int],
        given: Mapping[tuple[int, Any], float] | None = None,
    ) -> None:
        """`declared` has the nodes of mutable Params and fixed variables, by their id.

        `given` has other values for Params, by the id of the Param and the index.
        """
        super().__init__(record, work)
        self._declared, self._given = declared, given or {}
        self._params: dict[tuple[int, Any], Any] = {}
        self._rules: dict[int, Any] = {}
        self._rebuilt: dict[int, Any] = {}
        #: The elements of immutable Params that hold each node.
        self.held_by: dict[int, list[tuple[Any, Any]]] = defaultdict(list)
        #: The nodes of elements that were given no value, and so have their Param's default.
        self.defaults: set[int] = set()
        #: See `Rules.shared`.
        self.shared: Mapping[int, tuple[Any, Any]] = {}
        #: The rules that raised an error.
        self.failed: list[Any] = []
        #: What code has given to variables and constraints, by their id and the kind of number.
        self.settings: dict[tuple[int, str], Any] = {}

    def call(self, rule: Any, block: Any, index: Any, *first: Any) -> Any:
        """Return what a rule gives for an index."""
        if not isinstance(index, tuple):
            index = () if index is None else (index,)
        if not KEYS.issuperset(map(type, index)):
            index = self.bind(index)
        return self.bind(rule)(self.bind(block), *first, *index)

    def attempt(self, rule: Any, component: Any, index: Any, then: Callable[[Any], Any]) -> Any:
        """Return `then` of what a rule gives; None if there is no rule, or either fails."""
        if rule is None:
            return None
        try:
            return then(self.call(rule, component.parent_block(), index))
        except Exception:
            if rule not in self.failed:
                self.failed.append(rule)
            return None

    def declare(self, component: Any, declared: Declared) -> None:
        """Note the relation or the bounds that a component is declared with."""
        args, keywords = declared
        kind, bounds = getattr(component, "ctype", None), keywords.get("bounds")
        if kind is Var and isinstance(bounds, dict | tuple | list):
            for key, variable in component._data.items():
                stand_in = self.bind(variable)
                stand_in.lb, stand_in.ub = bounds[key] if isinstance(bounds, dict) else bounds
        elif kind in (Constraint, Expression) and "expr" in keywords:
            self.assign(component, keywords["expr"])
        elif kind not in (Var, Objective):
            self.lose([args, keywords])

    def assign(self, element: Any, new: Any) -> None:
        kinds = {Constraint: "row", Expression: "expression", Var: "fixed"}
        if element.ctype in kinds:
            self.settings[id(element), kinds[element.ctype]] = new
        else:
            self.lose(new)

    def lose(self, held: Any) -> None:
        """Give up the traced numbers in a container or an expression."""
        if isinstance(held, dict | list | tuple):
            for each in held.values() if isinstance(held, dict) else held:
                self.lose(each)
        elif type(held) is np.ndarray or is_instance(held, *FRAMES):
            self.lose(np.ravel(held).tolist())
        elif type(held) is Traced or isinstance(held, ExpressionBase):
            self.record.lost.update(x.node for x in leaves([held]) if type(x) is Traced)

    def _stand_in(self, value: Any, place: Place | None) -> Any:
        is_trivial = value is Constraint.Feasible or value is Constraint.Infeasible
        if is_trivial or isinstance(value, _PyomoUnit | PyomoUnitsContainer):
            return value
        if isinstance(value, type) and issubclass(value, ComponentBase):
            return Declaration(self, value, None)
        if isinstance(value, IndexedComponent_slice):
            return list(map(self.bind, value))
        if not isinstance(value, ComponentBase):
            if isinstance(value, ExpressionBase):
                return self.rebuilt(value)
            return super()._stand_in(value, place)
        if isinstance(value, ParamData) and not value.parent_component().mutable:
            return self._param(value, None)
        if isinstance(value, ParamData) and self._given:  # Pyomo lets `validate` compare them
            return self.reading(value)
        if isinstance(value, VarData | ParamData):
            return (Variable if isinstance(value, VarData) else Leaf)(self, value)
        if isinstance(value, NumericValue) and value.is_named_expression_type():
            return self._expression(value)
        return Component(self, value)

    def element(self, container: Any, key: Any) -> Any:
        """Return the stand-in for `container[key]`. Pyomo's lookup would add a missing element."""
        if isinstance(container, SetData):
            return self.bind(container.at(key))
        if not (
            type(key) in KEYS
            or (type(key) is tuple and len(key) > 1 and KEYS.issuperset(map(type, key)))
        ):
            parts = _flat(plain(key))
            if any(part is ... or isinstance(part, slice) for part in parts):
                return list(map(self.bind, container[parts]))
            key = parts[0] if len(parts) == 1 else parts
        if container.ctype is Param and not container.mutable:
            return self._param(container, key)
        if (found := container._data.get(key)) is None:
            raise (ReplayError if key in container.index_set() else KeyError)(key)
        return Variable(self, found) if found.__class__ is VarData else self.bind(found)

    def _param(self, param: Any, key: Any) -> Any:
        if (id(param), key) in self._given:
            return self._given[id(param), key]
        if (id(param), key) not in self._params:
            found = self._params[id(param), key] = self._param_value(param, key)
            if found.__class__ is Traced:
                self.held_by[found.node].append((param, key))
        return self._params[id(param), key]

    def _param_value(self, param: Any, key: Any) -> Any:
        if stored := key in param._data:
            number = param._data[key] if param.is_indexed() else param._value
            if is_datum(number) and (derived := self.derived(param, key, number)) is not None:
                return derived
        elif key not in param.index_set():
            raise KeyError(key)
        elif (rule := rule_of(param, "default")) is not None:
            number = _evaluated(self.call(rule, param.parent_block(), key))
            if not is_datum(number):
                return number
        elif (number := param.default()) is Param.NoValue:
            raise ValueError(key)
        found = self.bind(number, Place(None, "param", key, param))
        if not stored and found.__class__ is Traced:
            self.defaults.add(found.node)
        return found

    def derived(self, param: Any, key: Any, number: float) -> Traced | None:
        """Return the number as the Param's rule computes it, if that is how it came about."""
        if id(param) not in self._rules:
            default = rule_of(param, "default") if param.mutable else None
            self._rules[id(param)] = rule_of(param) or default
        found = self.attempt(self._rules[id(param)], param, key, _evaluated)
        if id(param) in self.shared:
            table, reader = self.shared[id(param)]
            with suppress(ReplayError):
                self.bind(reader)  # which gives the table its name
                found = self.bind(table).get(key)
        if found.__class__ is not Traced or found.node in self.record.lost:
            return None
        return found if math.isclose(found.number, number, rel_tol=1e-12) else None

    def reading(self, element: Any) -> Any:
        """Return the present value of a variable or a mutable Param."""
        key = id(element.parent_component()), element.index()
        if key in self._given:
            return self._given[key]
        node = self._declared.get(id(element))
        return element.value if node is None else Traced(self.record, node)

    def bounds(self, variable: Any) -> Any:
        """Return the bounds that the rule of a variable gives, or None."""
        container = variable.parent_component()
        return self.attempt(rule_of(container, "bounds"), container, variable.index(), _pair)

    def bound(self, variable: Any, side: int) -> Any:
        number = variable.bounds[side]
        written = (self.bounds(variable) or (variable._lb, variable._ub))[side]
        found = _evaluated(written if isinstance(written, Leaf | Traced) else self.bind(written))
        return found if found.__class__ is Traced and found.number == number else number

    def _expression(self, named: Any) -> Any:
        if (id(named), "expression") in self.settings:
            return expression(self.settings[id(named), "expression"])
        container = named.parent_component()
        rule = rule_of(container) if container.ctype is Expression else None
        found = self.attempt(rule, container, named.index(), expression)
        return expression(self.rebuilt(named.expr)) if found is None else found

    def rebuilt(self, root: Any) -> Any:
        """Return an expression of the user's with stand-ins for its components."""
        return substituted(root, self.bind, self._rebuilt, named=False)


def _flat(key: Any) -> tuple[Any, ...]:
    if not isinstance(key, tuple | list):
        return (key,)
    return tuple(part for each in key for part in _flat(each))


def _evaluated(result: Any) -> Any:
    return value(result) if isinstance(result, NumericValue) else result


def _pair(bounds: Any) -> tuple[Any, Any]:
    lower, upper = bounds if isinstance(bounds, tuple | list) else (bounds, bounds)
    return lower, upper
