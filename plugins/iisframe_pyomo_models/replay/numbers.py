"""Numbers that remember how they were computed, and the record that computes them again."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import NumericValue

from iisframe.plugin import Floats, Indices
from iisframe_pyomo_models.trees import is_number

Operation = Callable[..., Any]

_VECTORISED: dict[Operation, Operation] = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: np.multiply,
    operator.truediv: np.divide,
    operator.pow: np.power,
    operator.neg: np.negative,
    operator.lt: np.less,
    operator.le: np.less_equal,
    operator.eq: np.equal,
    operator.not_: np.logical_not,
}


class Record:
    """Numbered nodes: inputs, constants, and operations on earlier nodes.

    An operation on the same operands is recorded once.
    """

    def __init__(self, inputs: Iterable[Any] = ()) -> None:
        self.values: list[Any] = list(inputs)
        self.steps: dict[int, tuple[Any, ...]] = {}
        #: The tests that chose a branch of a rule. The record holds only while they do.
        self.guards: set[int] = set()
        #: The nodes whose value went where it cannot be followed, such as into an index.
        self.lost: set[int] = set()
        #: Inputs that follow another node unless they are given a value themselves.
        self.links: dict[int, int] = {}
        self._known: dict[tuple[Any, ...], int] = {}
        self._batches: list[tuple[Operation, Indices, Any]] = []
        self._base: Floats = np.zeros(0)
        self.one = self.constant(1)

    def input(self, value: Any) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def constant(self, value: Any) -> int:
        if (node := self._known.get(key := (value.__class__, value))) is None:
            node = self._known[key] = self.input(value)
        return node

    def apply(self, *step: Any) -> int:
        """Return the node of an operation, which comes first, on other nodes."""
        if (node := self._known.get(step)) is None:
            value = step[0](*[self.values[k] for k in step[1:]])
            node = self._known[step] = self.input(math.nan if value.__class__ is complex else value)
            self.steps[node] = step
        return node

    def times(self, left: int, right: int) -> int:
        if left == self.one or right == self.one:
            return left + right - self.one
        return self.apply(operator.mul, left, right)

    def inputs(self, nodes: Iterable[int], *, linked: bool = True) -> set[int]:
        """Return the inputs and constants that these nodes are computed from."""
        seen, found = set(nodes), set()
        pending = list(seen)
        for node in pending:
            if node in self.steps:
                below = self.steps[node][1:]
            else:
                found.add(node)
                below = (self.links[node],) if linked and node in self.links else ()
            pending += [k for k in below if k not in seen]
            seen.update(below)
        return found

    def at(self, inputs: Mapping[int, float]) -> Floats:
        """Return the value of every node, with other values for some inputs."""
        self._schedule()
        values = self._base.copy()
        values[list(inputs)] = list(inputs.values())
        self._run(self._batches, values)
        followers = [k for k in self.links if k not in inputs]
        leaders = [self.links[k] for k in followers]
        for _ in followers:
            moved = np.where(
                values[leaders] == self._base[leaders], self._base[followers], values[leaders]
            )
            if np.array_equal(moved, values[followers], equal_nan=True):
                break
            values[followers] = moved
            self._run(self._batches, values)
        return values

    def moved(self, values: Floats) -> Indices:
        """Return the nodes that `at` gave other values than they have."""
        base = self._base[: len(values)]
        return np.flatnonzero((values != base) & ~(np.isnan(values) & np.isnan(base)))

    def _schedule(self) -> None:
        """Sort the new steps into batches of one operation, each after those that it reads."""
        first = len(self._base)
        if first == len(self.values):
            return
        depth: dict[int, int] = defaultdict(int)
        batches = defaultdict(list)
        for node in range(first, len(self.values)):
            if (step := self.steps.get(node)) is not None:
                depth[node] = 1 + max([depth[k] for k in step[1:]], default=0)
                batches[depth[node], step[0], len(step)].append(node)
        new = [
            (key[1], np.array(nodes), np.array([self.steps[k][1:] for k in nodes], int).T)
            for key, nodes in sorted(batches.items(), key=lambda batch: batch[0][0])
        ]
        self._batches += new
        self._base = np.append(self._base, np.array(self.values[first:], float))
        self._run(new, self._base)  # NumPy may round a power otherwise than Python did

    @staticmethod
    def _run(batches: Sequence[tuple[Operation, Indices, Any]], values: Floats) -> None:
        with np.errstate(all="ignore"):
            for operation, nodes, operands in batches:
                if isinstance(ufunc := _VECTORISED.get(operation, operation), np.ufunc):
                    values[nodes] = ufunc(*values[operands])
                else:
                    values[nodes] = [_safely(operation, row) for row in values[operands].T.tolist()]


def _safely(operation: Operation, operands: list[float]) -> float:
    try:
        return float(operation(*operands))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def computed(operation: Operation, *operands: Any) -> Any:
    """Apply an operation to numbers, some of which may be traced. A truth value is a guard."""
    record = None
    for each in operands:
        if each.__class__ is Traced and each.node not in each.record.lost:
            record = each.record
    if record is None:
        return operation(*[x.number if x.__class__ is Traced else x for x in operands])
    nodes = [x.node if x.__class__ is Traced else record.constant(x) for x in operands]
    node = record.apply(operation, *nodes)
    if (value := record.values[node]).__class__ in (bool, np.bool_):
        record.guards.add(node)
        return value
    return Traced(record, node)


def is_scalar(value: Any) -> bool:
    return value.__class__ in (Traced, int, float, bool) or (
        isinstance(value, np.number | np.bool_ | float | int)
    )


def _binary(operation: Operation, name: str, *, swapped: bool = False) -> Operation:
    inherited = getattr(NumericValue, name, lambda self, other: NotImplemented)

    def method(self: Traced, other: Any) -> Any:
        if is_scalar(other):
            return computed(operation, other, self) if swapped else computed(operation, self, other)
        if other is None or other.__class__ in (str, tuple, np.ndarray):
            return NotImplemented
        return inherited(self, other)

    return method


class Traced(NumericValue):  # type: ignore[misc]
    """To a rule it is a number. To Pyomo it is a parameter, and so stays in the expression."""

    __slots__ = ("node", "record")

    def __init__(self, record: Record, node: int) -> None:
        self.record, self.node = record, node

    @property
    def number(self) -> Any:
        return self.record.values[self.node]

    def escaped(self) -> Any:
        """Return the plain number, which is not followed from here on."""
        self.record.lost.add(self.node)
        return self.record.values[self.node]

    def __call__(self, exception: Any = True) -> Traced:
        return self

    @property
    def value(self) -> Traced:
        return self

    def item(self) -> Traced:
        return self

    def is_fixed(self) -> bool:
        return True

    def is_potentially_variable(self) -> bool:
        return False

    __add__, __radd__ = _binary(operator.add, "__add__"), _binary(operator.add, "__radd__")
    __mul__, __rmul__ = _binary(operator.mul, "__mul__"), _binary(operator.mul, "__rmul__")
    __sub__ = _binary(operator.sub, "__sub__")
    __rsub__ = _binary(operator.sub, "__rsub__", swapped=True)
    __truediv__ = _binary(operator.truediv, "__truediv__")
    __rtruediv__ = _binary(operator.truediv, "__rtruediv__", swapped=True)
    __floordiv__ = _binary(operator.floordiv, "__floordiv__")
    __rfloordiv__ = _binary(operator.floordiv, "__rfloordiv__", swapped=True)
    __mod__ = _binary(operator.mod, "__mod__")
    __rmod__ = _binary(operator.mod, "__rmod__", swapped=True)
    __pow__ = _binary(operator.pow, "__pow__")
    __rpow__ = _binary(operator.pow, "__rpow__", swapped=True)
    __iadd__, __isub__, __imul__ = __add__, __sub__, __mul__
    __itruediv__, __ipow__ = __truediv__, __pow__
    __lt__, __gt__ = _binary(operator.lt, "__lt__"), _binary(operator.lt, "__gt__", swapped=True)
    __le__, __ge__ = _binary(operator.le, "__le__"), _binary(operator.le, "__ge__", swapped=True)
    __eq__ = _binary(operator.eq, "__eq__")

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method == "__call__" and not options and all(map(is_scalar, operands)):
            return computed(function, *operands)
        boxed = (np.array(x, object) if x.__class__ is Traced else x for x in operands)
        return getattr(function, method)(*boxed, **options)

    def __neg__(self) -> Any:
        return computed(operator.neg, self)

    def __abs__(self) -> Any:
        return computed(abs, self)

    def __round__(self, digits: int | None = None) -> Any:
        return computed(round, self) if digits is None else computed(_rounded, self, digits)

    def __bool__(self) -> bool:
        return not computed(operator.not_, self)

    def __hash__(self) -> int:
        return hash(self.escaped())

    def __float__(self) -> float:
        return float(self.escaped())

    def __int__(self) -> int:
        return int(self.escaped())

    def __index__(self) -> int:
        return operator.index(self.escaped())

    def __str__(self) -> str:
        return str(self.escaped())

    def __format__(self, style: str) -> str:
        return format(self.escaped(), style)

    __repr__ = __str__


def _rounded(value: float, digits: float) -> float:
    return round(value, int(digits))


def is_datum(value: Any) -> bool:
    return is_number(value) and abs(value) < 1e300
