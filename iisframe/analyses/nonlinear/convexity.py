"""Recognising convex subsystems, in which a local verdict is a global one.

The composition rules are those of disciplined convex programming (Grant, Boyd and Ye 2006).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iisframe.numerics.intervals import Empty, Interval, forward
from iisframe.problem import Expression, Limits, Node, Problem


class _Shape(NamedTuple):
    """What is affine is both."""

    convex: bool
    concave: bool

    def times(self, factor: float) -> _Shape:
        return self if factor >= 0 else _Shape(self.concave, self.convex)


_AFFINE, _UNKNOWN = _Shape(True, True), _Shape(False, False)


def is_convex(problem: Problem) -> bool:
    """Return whether the rules show that every member leaves a convex set."""
    limits = problem.limits(problem.members)
    if not problem.needs <= {"linear", "nonlinear"}:
        return False
    for i, expression in problem.nonlinear.items():
        shape = _shape(expression, limits)
        if np.isfinite(limits.row_upper[i]) and not shape.convex:
            return False
        if np.isfinite(limits.row_lower[i]) and not shape.concave:
            return False
    return True


def _shape(expression: Expression, limits: Limits) -> _Shape:
    try:
        ranges = forward(expression, limits.col_lower, limits.col_upper)
    except Empty:
        return _UNKNOWN
    nodes = expression.nodes
    shapes: list[_Shape] = []
    for node in nodes:
        args = [shapes[k] for k in node.args]
        if node.op in ("constant", "column", "sum"):
            shapes.append(_Shape(all(a.convex for a in args), all(a.concave for a in args)))
        elif node.op == "sqrt" and _is_sum_of_squares(nodes, shapes, node.args[0]):
            shapes.append(_Shape(True, False))  # a norm
        else:
            operands = [nodes[k] for k in node.args]
            shapes.append(_composed(node.op, operands, args, [ranges[k] for k in node.args]))
    return shapes[-1]


def _is_sum_of_squares(nodes: tuple[Node, ...], shapes: list[_Shape], k: int) -> bool:
    """Return whether a step adds up squares of affine terms, and constants that are positive."""
    op, args, value = nodes[k]
    if op == "sum":
        return all(_is_sum_of_squares(nodes, shapes, arg) for arg in args)
    if op == "power":
        return shapes[args[0]] == _AFFINE and nodes[args[1]] == Node("constant", value=2.0)
    if op == "product":
        return shapes[args[0]] == _AFFINE and nodes[args[0]] == nodes[args[1]]
    return op == "constant" and value >= 0


def _composed(op: str, nodes: list[Node], args: list[_Shape], ranges: list[Interval]) -> _Shape:
    first, last = (node.value if node.op == "constant" else None for node in (nodes[0], nodes[-1]))
    if op == "negate" or (op in ("product", "divide") and last is not None):
        return args[0].times(-1.0 if op == "negate" else last or 0.0)
    if op == "product" and first is not None:
        return args[1].times(first)
    if op == "divide" and first is not None:
        return _power(args[1], ranges[1], -1.0).times(first)
    if op == "power" and last is not None:
        return _power(args[0], ranges[0], last)
    if op == "abs" or (op == "product" and nodes[0] == nodes[1]):
        return _power(args[0], ranges[0], 2.0)
    if op == "exp":
        return _Shape(args[0].convex, False)
    return _Shape(False, args[0].concave) if op in ("log", "sqrt") else _UNKNOWN


def _power(base: _Shape, values: Interval, exponent: float) -> _Shape:
    low, high = values
    if 0 < exponent <= 1:
        return base if exponent == 1 else _Shape(False, base.concave)
    if exponent < 0:
        return _Shape(low > 0 and base.concave, False)
    if exponent % 2 == 0 and (base == _AFFINE or (high <= 0 and base.concave)):
        return _Shape(True, False)
    return _Shape(low >= 0 and base.convex, False)
