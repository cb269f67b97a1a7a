"""Nonlinear terms as a flat Expression, in the few operations that oracles know."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core.expr import numeric_expr as nodes

from iisframe.plugin import Expression, Tape
from iisframe_pyomo_models.assembly import Columns
from iisframe_pyomo_models.linear import Term
from iisframe_pyomo_models.trees import (
    Constants,
    UnreadableError,
    UnsupportedError,
    bottom_up,
    is_leaf,
    is_variable,
)

_OPERATIONS = {
    nodes.SumExpression: "sum",
    nodes.ProductExpression: "product",
    nodes.DivisionExpression: "divide",
    nodes.PowExpression: "power",
    nodes.NegationExpression: "negate",
}


def flatten(
    terms: list[Term], columns: Columns, constants: Constants, pin: Callable[[Any], float | None]
) -> Expression:
    """The sum of the terms. `pin` gives the value of a node whose variables are all fixed."""
    flattener = _Flattener(columns, constants, pin)
    tape = flattener.tape
    known: dict[int, int] = {}
    steps = []
    for node, multiplier in terms:
        step = bottom_up(node, flattener.operands, flattener.combine, known)
        steps.append(step if multiplier == 1 else tape("product", float(multiplier), step))
    expression = tape.expression(steps[0] if len(steps) == 1 else tape("sum", *steps))
    for _, _, value in expression.nodes:
        if not math.isfinite(value):
            raise UnreadableError(f"a constant in its nonlinear part is {value}")
    return expression


class _Flattener:
    def __init__(
        self, columns: Columns, constants: Constants, pin: Callable[[Any], float | None]
    ) -> None:
        self.tape = Tape()
        self._columns = columns
        self._constants = constants
        self._pin = pin
        self._values: dict[int, float] = {}

    def operands(self, node: Any) -> Sequence[Any]:
        value = self._values.get(id(node), self._constants.of(node))
        if value is None and not is_leaf(node):
            if isinstance(node, nodes.Expr_ifExpression):
                if (test := self._pin(node.args[0])) is None:
                    raise UnsupportedError("the condition of its Expr_if depends on a variable")
                return (node.args[1 if test else 2],)
            if isinstance(node, nodes.PowExpression):
                # x**n is defined for negative x only while n is a number.
                self._remember(node.args[1], self._pin(node.args[1]))
            if _is_supported(node):
                return tuple(node.args)
            if (value := self._pin(node)) is None:
                raise UnsupportedError(f"{_describe(node)} is not supported")
        self._remember(node, value)
        return ()

    def _remember(self, node: Any, value: float | None) -> None:
        if value is not None:
            self._values[id(node)] = value

    def combine(self, node: Any, steps: list[int]) -> int:
        tape = self.tape
        if not steps:
            return self._leaf(node)
        if node.is_named_expression_type() or isinstance(node, nodes.Expr_ifExpression):
            return steps[0]
        if isinstance(node, nodes.UnaryFunctionExpression):
            return tape(node.getname(), *steps)
        if isinstance(node, nodes.MaxExpression | nodes.MinExpression):
            return tape("max" if isinstance(node, nodes.MaxExpression) else "min", *steps)
        return tape(next(op for cls, op in _OPERATIONS.items() if isinstance(node, cls)), *steps)

    def _leaf(self, node: Any) -> int:
        if id(node) in self._values:
            return self.tape.leaf("constant", self._values[id(node)])
        if not (is_variable(node) and node.is_numeric_type()):
            raise UnreadableError(f"{node} is not a number or a numeric variable")
        return self.tape.leaf("column", self._columns.of(node))


def _is_supported(node: Any) -> bool:
    if isinstance(node, nodes.UnaryFunctionExpression):
        return Tape.knows(node.getname())
    known = (*_OPERATIONS, nodes.MaxExpression, nodes.MinExpression)
    return isinstance(node, known) or bool(node.is_named_expression_type())


def _describe(node: Any) -> str:
    if isinstance(node, nodes.ExternalFunctionExpression):
        return f"the external function {node.getname()}"
    if isinstance(node, nodes.UnaryFunctionExpression):
        return f"the function {node.getname()} of a variable"
    return f"a {type(node).__name__}"
