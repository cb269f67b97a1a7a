"""Nonlinear expressions, stored flat so that depth never meets the recursion limit."""

from __future__ import annotations

import math
import operator
from collections import Counter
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

_MOST_COPIED = 100  # steps, in a subexpression that a tree may repeat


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

    @cached_property
    def tree_size(self) -> int:
        """The number of steps if each were written anew for each use."""
        sizes: list[int] = []
        for node in self.nodes:
            sizes.append(1 + sum(sizes[arg] for arg in node.args))
        return sizes[-1]

    @cached_property
    def shared(self) -> frozenset[int]:
        """The steps that need a name of their own where the expression is written as a tree.

        Each is large and is used more than once, so a tree could double in size with each.
        """
        uses = Counter(k for node in self.nodes for k in node.args)
        sizes, named = list[int](), set[int]()
        for k, node in enumerate(self.nodes):
            sizes.append(1 + sum(1 if arg in named else sizes[arg] for arg in node.args))
            if uses[k] > 1 and sizes[k] > _MOST_COPIED:
                named.add(k)
        return frozenset(named)

    def steps(
        self,
        column: Callable[[int], Any],
        operations: Mapping[str, Callable[..., Any]],
        share: Callable[[Any], Any] | None = None,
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
                result = table[op](*[values[k] for k in args])
                values.append(share(result) if share and len(values) in self.shared else result)
        return values

    def build(
        self,
        column: Callable[[int], Any],
        operations: Mapping[str, Callable[..., Any]],
        share: Callable[[Any], Any] | None = None,
    ) -> Any:
        """Rebuild the expression from a solver's own objects.

        `operations` holds the six functions by name. Arithmetic uses Python's operators
        unless `operations` names a replacement. A solver that copies a subexpression for each use
        passes `share`, which gives what stands for a `shared` step, such as a new variable.
        """
        return self.steps(column, operations, share)[-1]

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
