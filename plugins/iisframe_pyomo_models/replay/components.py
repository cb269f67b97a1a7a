"""Stand-ins for the components of a model. They can be read and computed with, and no more."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from types import MethodType
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, ConstraintList, Expression, Objective, Param, RangeSet, Var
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
from iisframe_pyomo_models.replay.numbers import Record, Traced, is_datum, is_scalar
from iisframe_pyomo_models.replay.rules import rule_of
from iisframe_pyomo_models.replay.standins import (
    FRAMES,
    Library,
    Place,
    Proxy,
    ReplayError,
    World,
    plain,
)
from iisframe_pyomo_models.trees import bottom_up, is_leaf, leaves

#: What may be asked of a component, besides `is_...`, `has_...` and what was added to a block.
_QUERIES = frozenset(
    {"name", "local_name", "doc", "ctype", "active", "fixed", "domain", "dimen", "mutable"}
    | {"index", "index_set", "dim", "keys", "sparse_keys", "getname", "get_units"}
    | {"model", "parent_block", "parent_component", "component", "find_component"}
    | {"first", "last", "next", "nextw", "prev", "prevw", "at", "ord", "data", "ordered_data"}
    | {"sorted_data", "union", "intersection", "difference", "isfinite", "isordered"}
)


def _answer(world: World, real: Any, name: str) -> Any:
    if name not in _QUERIES and not name.startswith(("is_", "has_")):
        raise AttributeError(name)
    found = getattr(real, name)
    if not isinstance(found, MethodType):
        return found if name == "ctype" else world.bind(found)

    def ask(*args: Any, **keywords: Any) -> Any:
        answer = found(*map(plain, args), **keywords)
        return map(world.bind, answer) if isinstance(answer, Iterator) else world.bind(answer)

    return ask


class Leaf(NumericValue):  # type: ignore[misc]
    """A variable or a mutable Param."""

    __slots__ = ("real", "world")
    __hash__ = object.__hash__

    def __init__(self, world: ModelWorld, real: Any) -> None:
        self.world, self.real = world, real

    def __call__(self, exception: Any = True) -> Any:
        return self.world.reading(self.real)

    @property
    def value(self) -> Any:
        return self()

    @property
    def name(self) -> Any:
        return self.real.name

    def is_fixed(self) -> bool:
        return bool(self.real.is_fixed())

    def is_potentially_variable(self) -> bool:
        return False

    def __getattr__(self, name: str) -> Any:
        return _answer(self.world, self.real, name)


class Variable(Leaf):
    """Bounds and values that a rule sets are noted in the world."""

    __slots__ = ()

    def is_potentially_variable(self) -> bool:
        return True

    def is_variable_type(self) -> bool:
        return True

    def _set(self, what: str, number: Any) -> None:
        self.world.settings[id(self.real), what] = number

    def setlb(self, number: Any) -> None:
        self._set("col_lower", number)

    def setub(self, number: Any) -> None:
        self._set("col_upper", number)

    def set_value(self, number: Any, skip_validation: bool = False) -> None:
        self._set("fixed", number)

    def fix(self, *number: Any) -> None:
        if number:
            self.set_value(*number)

    value = property(Leaf.__call__, set_value)  # type: ignore[assignment]
    lb = lower = property(lambda self: self.world.bound(self.real, 0), setlb)
    ub = upper = property(lambda self: self.world.bound(self.real, 1), setub)
    bounds = property(lambda self: (self.lb, self.ub))


class _Elements(dict[Any, Any]):
    def __init__(self, world: ModelWorld, real: Any) -> None:
        self._world, self._real = world, real

    def __missing__(self, key: Any) -> Any:
        key = plain(key)
        found = self[key] = self._world.element(self._real, key)
        return found


class Component(Proxy):
    """A block, a set, or an indexed component."""

    def __init__(self, world: ModelWorld, real: Any) -> None:
        super().__init__(world, real, None)
        self.__dict__.update(_elements_=_Elements(world, real), _keys_=None)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:  # `sum_product` asks whether it is a Var
        return type(self._real_)

    def __getattr__(self, name: str) -> Any:
        real = self._real_
        owner = next((kind for kind in type(real).__mro__ if name in vars(kind)), None)
        if owner is None and name not in getattr(real, "__dict__", ()):
            raise AttributeError(name)
        if owner is not None and owner.__module__.startswith("pyomo."):
            return _answer(self._world_, real, name)
        return super().__getattr__(name)

    def __setattr__(self, name: str, new: Any) -> None:
        """Code that declares a component again goes on with the one that the model has."""
        real = getattr(self._real_, "__dict__", {}).get(name)
        if isinstance(new, Declared):
            self._world_.declare(real, new)
        elif isinstance(real, ComponentBase):
            self._world_.assign(real, new)
        else:
            self.__dict__[name] = new

    add_component = __setattr__

    def __setitem__(self, key: Any, new: Any) -> None:
        self._world_.assign(self._real_._data[plain(key)], new)

    def __getitem__(self, key: Any) -> Any:
        try:
            return self._elements_[key]
        except TypeError:  # a slice or a list cannot be hashed
            return self._world_.element(self._real_, plain(key))

    def __iter__(self) -> Any:
        if self._keys_ is None:
            self.__dict__["_keys_"] = list(map(self._world_.bind, self._real_))
        return iter(self._keys_)

    def __reversed__(self) -> Any:
        return reversed(list(self))

    def __len__(self) -> int:
        return len(self._real_)

    def __contains__(self, key: Any) -> bool:
        return plain(key) in self._real_

    def values(self) -> Iterator[Any]:
        return (self[key] for key in self)

    def items(self) -> Iterator[tuple[Any, Any]]:
        return ((key, self[key]) for key in self)

    def add(self, *args: Any, expr: Any = None) -> None:
        """Note the next row of a ConstraintList, or a Constraint's row of some index."""
        if isinstance(self._real_, ConstraintList):
            rows = self.__dict__.setdefault("_rows_", iter(list(self._real_._data.values())))
            self._world_.assign(next(rows), args[0] if args else expr)
        else:
            self[args[0]] = args[1] if len(args) > 1 else expr

    def set_value(self, new: Any) -> None:
        self._world_.assign(self._real_, new)

    def setlb(self, number: Any) -> None:
        for variable in self.values():
            variable.setlb(number)

    def setub(self, number: Any) -> None:
        for variable in self.values():
            variable.setub(number)

    def _combined(self, name: str, other: Any) -> Any:
        return self._world_.bind(getattr(self._real_, name)(plain(other)))

    def __or__(self, other: Any) -> Any:
        return self._combined("__or__", other)

    def __and__(self, other: Any) -> Any:
        return self._combined("__and__", other)

    def __sub__(self, other: Any) -> Any:
        return self._combined("__sub__", other)

    def __mul__(self, other: Any) -> Any:
        return self._combined("__mul__", other)


class Declared(NamedTuple):
    """The arguments of a component."""

    args: tuple[Any, ...]
    keywords: dict[str, Any]


class Declaration(Library):
    """A class of components, which makes none."""

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if self._real_ is RangeSet and all(map(is_scalar, args)) and not keywords:
            return self._world_.bind(RangeSet(*map(plain, args)))
        return Declared(args, keywords)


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
        return self.bind(rule)(self.bind(block), *first, *map(self.bind, index))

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
        if isinstance(value, _PyomoUnit | PyomoUnitsContainer):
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
        if isinstance(value, VarData | ParamData):
            return (Variable if isinstance(value, VarData) else Leaf)(self, value)
        if isinstance(value, NumericValue) and value.is_named_expression_type():
            return self._expression(value)
        return Component(self, value)

    def element(self, container: Any, key: Any) -> Any:
        """Return the stand-in for `container[key]`. Pyomo's lookup would add a missing element."""
        if isinstance(container, SetData):
            return self.bind(container.at(key))
        parts = _flat(key)
        if any(part is ... or isinstance(part, slice) for part in parts):
            return list(map(self.bind, container[key]))
        key = parts[0] if len(parts) == 1 else parts
        if container.ctype is Param and not container.mutable:
            return self._param(container, key)
        if key not in container._data:
            raise (ReplayError if key in container.index_set() else KeyError)(key)
        return self.bind(container._data[key])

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
        rule = rule_of(param) or (rule_of(param, "default") if param.mutable else None)
        found = self.attempt(rule, param, key, _evaluated)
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


def substituted(
    root: Any, replace: Callable[[Any], Any], known: dict[int, Any], *, named: bool
) -> Any:
    """Return a copy with each leaf replaced. Named expressions are entered, or else replaced."""

    def operands(node: Any) -> Any:
        return () if is_leaf(node) or (node.is_named_expression_type() and not named) else node.args

    def combine(node: Any, args: list[Any]) -> Any:
        if not args:
            return node if node.__class__ in native_types or _is_empty(node) else replace(node)
        if node.is_named_expression_type():
            return expression(args[0])
        return node.create_node_with_local_data(tuple(args), node.__class__)

    return bottom_up(root, operands, combine, known)


def _is_empty(node: Any) -> bool:
    return not is_leaf(node) and not node.nargs()


def _flat(key: Any) -> tuple[Any, ...]:
    if not isinstance(key, tuple | list):
        return (key,)
    return tuple(part for each in key for part in _flat(each))


def _evaluated(result: Any) -> Any:
    return value(result) if isinstance(result, NumericValue) else result


def _pair(bounds: Any) -> tuple[Any, Any]:
    lower, upper = bounds if isinstance(bounds, tuple | list) else (bounds, bounds)
    return lower, upper
