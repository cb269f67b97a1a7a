"""Stand-ins for all that a rule can see, so that running it again changes nothing of the user's.

Functions and containers are copied, and other objects are read through a proxy. Each number in
them becomes an input of the record. Code that can be neither copied nor trusted is not called.
"""

from __future__ import annotations

import builtins
import datetime
import dis
import enum
import functools
import inspect
import logging
import math
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, Literal, NamedTuple

import numpy as np

from iisframe.plugin import is_instance
from iisframe_pyomo_models.replay.numbers import Record, Traced, computed, is_datum, is_scalar
from iisframe_pyomo_models.trees import is_number

_INERT = frozenset({str, bool, bytes, range, type(None), complex, type(...), slice})
_IMMUTABLE = (str, enum.Enum, datetime.date, datetime.timedelta, np.generic, np.dtype, np.ufunc)
#: Libraries whose functions act only on their arguments, but for the names below.
_TRUSTED = frozenset(
    {"pyomo", "numpy", "pandas", "itertools", "functools", "operator", "collections", "datetime"}
    | {"_functools", "_operator", "inspect", "statistics", "typing"}
)
EFFECTS = re.compile(
    r"random|sample|solve|pprint|display|(save|read_|set_?(err|option|print))\w*|tofile|dump|plot|"
    r"to_(csv|excel|pickle|parquet|json|sql|hdf|feather)|(Solver|Transformation)Factory"
)
_UNSAFE_BUILTINS = ("open", "exec", "eval", "input", "breakpoint", "exit", "quit", "help")
FRAMES = ("pandas.DataFrame", "pandas.Series")
_MISSING = object()


class ReplayError(Exception):
    """A rule does something that a stand-in cannot allow."""


class Place(NamedTuple):
    """How a rule reaches a value: a step from what its parent place holds."""

    parent: Place | None
    kind: Literal["name", "default", "attribute", "key", "param"]
    step: Any
    #: The user's container, object or Param; for a name or a default, a function that reads it.
    holder: Any

    def path(self) -> list[Place]:
        return [*(self.parent.path() if self.parent else ()), self]


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def is_trusted(value: Any) -> bool:
    """Whether it is a trusted library, or a function or class that one defines at its top."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _TRUSTED and "random" not in value.__name__
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if module is None or not is_trusted(module):
        return False
    return getattr(module, getattr(value, "__name__", ""), None) is value


class Proxy:
    """Gives stand-ins for the attributes of an object. What is assigned to it stays with it."""

    def __init__(self, world: World, real: Any, place: Place | None) -> None:
        self.__dict__.update(_world_=world, _real_=real, _place_=place)

    def __getattr__(self, name: str) -> Any:
        world, real = self._world_, self._real_
        found = inspect.getattr_static(real, name, _MISSING)
        if found is _MISSING:
            if inspect.getattr_static(real, "__getattr__", None) is None:
                raise AttributeError(name)
            return self._special_("__getattr__")(name)
        if isinstance(found, property | functools.cached_property) and not isinstance(real, type):
            return world.bind(found.fget if isinstance(found, property) else found.func)(self)
        place = Place(self._place_, "attribute", name, real)
        value = self.__dict__[name] = world.bind(getattr(real, name), place)
        return value

    def _special_(self, name: str) -> Any:
        method = getattr(type(self._real_), name, None)
        if not isinstance(method, FunctionType):
            raise ReplayError(f"{name} of a {type(self._real_).__name__}")
        return MethodType(self._world_.bind(method), self)

    def __getitem__(self, key: Any) -> Any:
        return self._special_("__getitem__")(key)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._special_("__call__")(*args, **keywords)

    def __iter__(self) -> Any:
        return self._special_("__iter__")()

    def __len__(self) -> Any:
        return self._special_("__len__")()

    def __bool__(self) -> bool:
        return bool(self._real_)

    def __hash__(self) -> int:
        return hash(self._real_)

    def __eq__(self, other: object) -> Any:
        return self._real_ == plain(other)

    def __str__(self) -> str:
        return str(self._real_)


class Library(Proxy):
    """A trusted module or class. Its numbers are not the user's."""

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._real_, name)
        if isinstance(found, ModuleType) or is_trusted(found):
            found = self._world_.bind(found)
        self.__dict__[name] = found
        return found


def plain(value: Any) -> Any:
    """Return what a stand-in stands for."""
    if value.__class__ in _INERT or value.__class__ is int:
        return value
    if type(value) is tuple:
        return tuple(map(plain, value))
    if type(value) is Traced:
        return value.escaped()
    return value._real_ if isinstance(value, Proxy) else _BUILTIN_OF.get(id(value), value)


def _following(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function, made to keep track of traced numbers."""

    def follow(*args: Any, **keywords: Any) -> Any:
        if keywords or not all(map(is_scalar, args)):
            return function(*args, **keywords)
        return computed(function, *args)

    return follow


def _extreme(function: Callable[..., Any]) -> Callable[..., Any]:
    def follow(*args: Any, **keywords: Any) -> Any:
        among = list(args[0] if len(args) == 1 else args)
        if keywords or len(among) < 2 or not all(map(is_scalar, among)):
            return function(among, **keywords)
        return computed(function, *among)

    return follow


def _isinstance(value: Any, kinds: Any) -> bool:
    if type(value) is Traced:
        return isinstance(value.number, plain(kinds))
    return isinstance(value._real_ if isinstance(value, Proxy) else value, plain(kinds))


def _nothing(*args: Any, **keywords: Any) -> None:
    pass


def _refuse(*args: Any, **keywords: Any) -> None:
    raise ReplayError("a call that may have effects")


class _SetInOrder(set[Any]):
    """A plain copy of a set may be walked in another order, and so give other rows."""

    def __init__(self, items: list[Any]) -> None:
        super().__init__(items)
        self._items = items

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items) if len(self._items) == len(self) else super().__iter__()


class _Silent:
    def __getattr__(self, name: str) -> Any:
        return _nothing


_FOLLOWING = {"float": _following(float), "int": _following(int)}
_BUILTIN_OF = {id(follow): getattr(builtins, name) for name, follow in _FOLLOWING.items()}
_BUILTINS = (
    vars(builtins)
    | _FOLLOWING
    | dict.fromkeys(_UNSAFE_BUILTINS, _refuse)
    | {"min": _extreme(min), "max": _extreme(max), "isinstance": _isinstance, "print": _nothing}
)
_MATH = SimpleNamespace(
    **{
        name: _following(x) if callable(x) else x
        for name, x in vars(math).items()
        if name[0] != "_"
    }
)


class World:
    """Makes each stand-in once, and knows the place of each number in them."""

    def __init__(self, record: Record, work: float) -> None:
        self.record = record
        self.places: dict[int, Place] = {}
        #: How many more values may be copied.
        self.work = work
        self._made: dict[int, tuple[Any, Any]] = {}
        self._builtins = _BUILTINS | {"__import__": self._import}

    def traced(self, value: Any, place: Place) -> Traced:
        node = self.record.input(value)
        self.places[node] = place
        return Traced(self.record, node)

    def bind(self, value: Any, place: Place | None = None) -> Any:
        """Return the stand-in of a value. A number without a place, such as a key, stays plain."""
        if value.__class__ in _INERT:
            return value
        if is_number(value):
            typed = place is not None and is_datum(value) and value is not math.pi
            return self.traced(value, place) if place and typed else value
        if value.__class__ is tuple and place is None:
            return tuple(map(self.bind, value))
        if id(value) not in self._made:
            try:
                self.keep(value, self._stand_in(value, place))
            except BaseException:
                self._made.pop(id(value), None)
                raise
        return self._made[id(value)][1]

    def keep(self, value: Any, stand_in: Any) -> Any:
        self._made[id(value)] = value, stand_in
        return stand_in

    def _stand_in(self, value: Any, place: Place | None) -> Any:
        if isinstance(value, dict | list | tuple | set | frozenset):
            self._spend(len(value))
            return self._container(value, place)
        if isinstance(value, np.ndarray) or is_instance(value, *FRAMES):
            self._spend(value.size)
            return self._table(value, place)
        if isinstance(value, _IMMUTABLE) or is_instance(value, "pandas.Index"):
            return value
        if value is logging or isinstance(value, logging.Logger):
            return _Silent()
        if value is math or getattr(value, "__self__", None) is math:
            return _MATH if value is math else getattr(_MATH, value.__name__)
        if isinstance(value, ModuleType) or callable(value):
            return self._code(value, place)
        return Proxy(self, value, place)

    def _spend(self, work: int) -> None:
        if work > self.work:
            raise ReplayError("too many numbers")
        self.work -= work

    def _container(self, value: Any, place: Place | None) -> Any:
        def inside(key: Any, item: Any) -> Any:
            return self.bind(item, place and Place(place, "key", key, value))

        if isinstance(value, dict):
            filled = isinstance(value, defaultdict)
            copy = self.keep(value, defaultdict(self.bind(value.default_factory)) if filled else {})  # type: ignore[attr-defined]
            copy.update({self.bind(key): inside(key, item) for key, item in dict.items(value)})
            return copy
        if isinstance(value, list):
            copy = self.keep(value, [])
            copy += [inside(k, item) for k, item in enumerate(value)]
            return copy
        if fields := getattr(value, "_fields", None):
            places = [place and Place(place, "attribute", field, value) for field in fields]
            return tuple.__new__(type(value), map(self.bind, value, places))
        if isinstance(value, tuple):
            return tuple(inside(k, item) for k, item in enumerate(value))
        return _SetInOrder(list(map(self.bind, value)))

    def _table(self, value: Any, place: Place | None) -> Any:
        if place is None:
            return value.copy()
        axes = getattr(value, "axes", None)
        cells = np.array(value.astype(object), object)
        labels = [range(n) for n in cells.shape] if axes is None else list(map(list, axes))
        for at, item in np.ndenumerate(cells):
            key = tuple(axis[k] for axis, k in zip(labels, at, strict=True))
            cells[at] = self.bind(item, Place(place, "key", key[0] if len(at) == 1 else key, value))
        return cells if axes is None else type(value)(cells, *axes, dtype=object)

    def _code(self, value: Any, place: Place | None) -> Any:
        if is_trusted(value):
            if isinstance(value, ModuleType):
                return Library(self, value, None)
            return _refuse if EFFECTS.fullmatch(value.__name__) else value
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, MethodType):
            return MethodType(self.bind(value.__func__), self.bind(value.__self__))
        if isinstance(value, functools.partial):
            named = zip(inspect.signature(value.func).parameters, value.args, strict=False)
            args = [self.bind(x, Place(None, "default", name, value)) for name, x in named]
            keywords = self._defaults(value.keywords, value)
            return functools.partial(self.bind(value.func), *args, **keywords)
        if hasattr(type(value), "cache_info"):
            return functools.cache(self.bind(value.__wrapped__))
        if isinstance(value, BuiltinFunctionType | type) and value.__module__ == "builtins":
            return self._builtins.get(value.__name__, value if isinstance(value, type) else _refuse)
        return Proxy(self, value, place)

    def _defaults(self, values: dict[str, Any], function: Any) -> dict[str, Any]:
        return {k: self.bind(x, Place(None, "default", k, function)) for k, x in values.items()}

    def _function(self, function: FunctionType) -> Any:
        code, scope = function.__code__, function.__globals__
        names = {name for each in codes_in(code) for name in each.co_names}
        if any(EFFECTS.fullmatch(name) for name in names - scope.keys()):
            return _refuse
        if id(scope) not in self._made:
            self.keep(scope, {"__builtins__": self._builtins})
        cells = function.__closure__ or ()
        fresh = {id(cell) for cell in cells if id(cell) not in self._made}
        closure = [self.keep(c, CellType()) if id(c) in fresh else self.bind(c) for c in cells]
        copy = FunctionType(code, self.bind(scope), code.co_name, None, tuple(closure))
        self.keep(function, copy)
        for name, cell, own in zip(code.co_freevars, cells, closure, strict=True):
            if own == CellType() and cell != CellType():
                own.cell_contents = self.bind(
                    cell.cell_contents, Place(None, "name", name, function)
                )
        for name in (global_names(code) & scope.keys()) - copy.__globals__.keys():
            copy.__globals__[name] = self.bind(scope[name], Place(None, "name", name, function))
        last = code.co_varnames[: code.co_argcount][::-1]
        defaults = dict(zip(last, (function.__defaults__ or ())[::-1], strict=False))
        copy.__defaults__ = tuple(self._defaults(defaults, function).values())[::-1]
        copy.__kwdefaults__ = self._defaults(function.__kwdefaults__ or {}, function)
        return copy

    def _import(
        self, name: str, scope: Any = None, _: Any = None, parts: Any = (), level: int = 0
    ) -> Any:
        if level or name not in sys.modules:
            raise ReplayError(f"an import of {name}")
        return self.bind(sys.modules[name if parts else name.partition(".")[0]])


@functools.lru_cache(maxsize=4096)
def global_names(code: CodeType) -> frozenset[str]:
    steps = (step for each in codes_in(code) for step in dis.get_instructions(each))
    return frozenset(step.argval for step in steps if step.opname.endswith("_GLOBAL"))
