"""Stand-ins for the components of a model. They can be read and computed with, and no more."""

from __future__ import annotations

from collections.abc import Iterator
from types import MethodType
from typing import Any, NamedTuple

from pyomo.core import ConstraintList, RangeSet
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue

from iisframe_pyomo_models.replay.numbers import is_scalar
from iisframe_pyomo_models.replay.standins import (
    Library,
    Proxy,
    plain,
)

#: What may be asked of a component, besides `is_...`, `has_...` and what was added to a block.
_QUERIES = frozenset(
    {"name", "local_name", "doc", "ctype", "active", "fixed", "domain", "dimen", "mutable"}
    | {"index", "index_set", "dim", "keys", "sparse_keys", "getname", "get_units"}
    | {"model", "parent_block", "parent_component", "component", "find_component"}
    | {"first", "last", "next", "nextw", "prev", "prevw", "at", "ord", "data", "ordered_data"}
    | {"sorted_data", "union", "intersection", "difference", "isfinite", "isordered"}
)


def _answer(world: Any, real: Any, name: str) -> Any:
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

    def __init__(self, world: Any, real: Any) -> None:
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

    value = property(Leaf.__call__, set_value)
    lb = lower = property(lambda self: self.world.bound(self.real, 0), setlb)
    ub = upper = property(lambda self: self.world.bound(self.real, 1), setub)
    bounds = property(lambda self: (self.lb, self.ub))


class _Elements(dict[Any, Any]):
    def __init__(self, world: Any, real: Any) -> None:
        self._world, self._real = world, real

    def __missing__(self, key: Any) -> Any:
        found = self[key] = self._world.element(self._real, key)
        return found


class Component(Proxy):
    """A block, a set, or an indexed component."""

    def __init__(self, world: Any, real: Any) -> None:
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
            return self._world_.element(self._real_, key)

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
