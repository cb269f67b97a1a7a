"""Nonlinear expressions, stored flat so that depth never meets the recursion limit."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

FUNCTIONS: Mapping[str, Callable[[float], float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "abs": abs,
}

_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "sum": lambda first, *rest: sum(rest, first),
    "product": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negate": operator.neg,
    "constant": float,
}


class Node(NamedTuple):
    """One step: "constant" or "column" with a `value`, or an operation on earlier steps."""

    op: str
    args: tuple[int, ...] = ()
    value: float = 0.0


@dataclass(frozen=True)
class Expression:
    """Steps in evaluation order; the last one is the result.

    Operations are "sum" (any number of arguments), "product", "divide" and "power" (two),
    "negate", and exp, log, sqrt, sin, cos and abs (one).
    """

    nodes: tuple[Node, ...]

    @cached_property
    def columns(self) -> tuple[int, ...]:
        return tuple(sorted({int(node.value) for node in self.nodes if node.op == "column"}))

    def steps(
        self, column: Callable[[int], Any], operations: Mapping[str, Callable[..., Any]]
    ) -> list[Any]:
        """The value of every step; see `build`."""
        table = {**_ARITHMETIC, **operations}
        values: list[Any] = []
        for op, args, value in self.nodes:
            if op == "column":
                values.append(column(int(value)))
            elif op == "constant":
                values.append(table[op](value))
            else:
                values.append(table[op](*[values[k] for k in args]))
        return values

    def build(
        self, column: Callable[[int], Any], operations: Mapping[str, Callable[..., Any]]
    ) -> Any:
        """Rebuild the expression from a solver's own objects.

        `operations` holds the six functions by name. Arithmetic uses Python's operators
        unless `operations` names a replacement.
        """
        return self.steps(column, operations)[-1]

    def evaluate(self, point: Sequence[float] | Any) -> float:
        """The value at a point, or NaN where the expression is not defined."""
        try:
            return float(self.build(lambda j: float(point[j]), {**FUNCTIONS, "power": math.pow}))
        except (ArithmeticError, ValueError):
            return math.nan

    def renumbered(self, position: Sequence[int] | Any) -> Expression:
        """The same expression with column j moved to `position[j]`."""
        return Expression(
            tuple(
                node._replace(value=int(position[int(node.value)])) if node.op == "column" else node
                for node in self.nodes
            )
        )
