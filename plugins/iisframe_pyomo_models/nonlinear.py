"""Nonlinear terms as a flat Expression, in the few operations that oracles know."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from pyomo.core.expr import numeric_expr as nodes

from iisframe.plugin import FUNCTIONS, Expression, Node
from iisframe_pyomo_models.assembly import Columns
from iisframe_pyomo_models.linear import Term
from iisframe_pyomo_models.trees import Constants, UnreadableError, bottom_up, is_leaf, is_variable

_OPERATIONS = {
    nodes.SumExpression: "sum",
    nodes.ProductExpression: "product",
    nodes.DivisionExpression: "divide",
    nodes.PowExpression: "power",
    nodes.NegationExpression: "negate",
}


class _Tape:
    """Appends steps. An operand is a step's number, or a float for a new constant."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []

    def leaf(self, op: str, value: float) -> int:
        if not math.isfinite(value):
            raise UnreadableError(f"a constant in its nonlinear part is {value}")
        self.nodes.append(Node(op, (), value))
        return len(self.nodes) - 1

    def __call__(self, op: str, *operands: int | float) -> int:
        args = tuple(k if isinstance(k, int) else self.leaf("constant", k) for k in operands)
        self.nodes.append(Node(op, args))
        return len(self.nodes) - 1

    def minus(self, a: int | float, b: int) -> int:
        return self("sum", a, self("negate", b))

    def half(self, a: int) -> int:
        return self("product", 0.5, a)

    def extreme(self, a: int, b: int, sign: float) -> int:
        return self.half(self("sum", a, b, self("product", sign, self("abs", self.minus(a, b)))))


# Each identity holds on the whole domain of its function, and nowhere else is it defined.
_IDENTITIES: dict[str, Callable[[_Tape, int], int]] = {
    "log10": lambda t, x: t("product", 1 / math.log(10), t("log", x)),
    "tan": lambda t, x: t("divide", t("sin", x), t("cos", x)),
    "sinh": lambda t, x: t.half(t.minus(t("exp", x), t("exp", t("negate", x)))),
    "cosh": lambda t, x: t.half(t("sum", t("exp", x), t("exp", t("negate", x)))),
    "tanh": lambda t, x: t.minus(
        1.0, t("divide", 2.0, t("sum", t("exp", t("product", 2.0, x)), 1.0))
    ),
    "asinh": lambda t, x: t("log", t("sum", x, t("sqrt", t("sum", t("power", x, 2.0), 1.0)))),
    "acosh": lambda t, x: t(
        "log", t("sum", x, t("product", t("sqrt", t("sum", x, -1.0)), t("sqrt", t("sum", x, 1.0))))
    ),
    "atanh": lambda t, x: t.half(t.minus(t("log", t("sum", 1.0, x)), t("log", t.minus(1.0, x)))),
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
    if steps != [len(tape.nodes) - 1]:
        tape("sum", *steps)
    return Expression(tuple(tape.nodes))


class _Flattener:
    def __init__(
        self, columns: Columns, constants: Constants, pin: Callable[[Any], float | None]
    ) -> None:
        self.tape = _Tape()
        self._columns = columns
        self._constants = constants
        self._pin = pin
        self._values: dict[int, float] = {}

    def operands(self, node: Any) -> Sequence[Any]:
        value = self._values.get(id(node), self._constants.of(node))
        if value is None and not is_leaf(node):
            if isinstance(node, nodes.Expr_ifExpression):
                if (test := self._pin(node.args[0])) is None:
                    raise UnreadableError("the condition of its Expr_if depends on a variable")
                return (node.args[1 if test else 2],)
            if isinstance(node, nodes.PowExpression):
                # x**n is defined for negative x only while n is a number.
                self._remember(node.args[1], self._pin(node.args[1]))
            if _is_supported(node):
                return tuple(node.args)
            if (value := self._pin(node)) is None:
                raise UnreadableError(f"{_describe(node)} is not supported")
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
            name = node.getname()
            return tape(name, *steps) if name in FUNCTIONS else _IDENTITIES[name](tape, *steps)
        if isinstance(node, nodes.MaxExpression | nodes.MinExpression):
            sign = 1.0 if isinstance(node, nodes.MaxExpression) else -1.0
            return reduce(lambda a, b: tape.extreme(a, b, sign), steps)
        return tape(next(op for cls, op in _OPERATIONS.items() if isinstance(node, cls)), *steps)

    def _leaf(self, node: Any) -> int:
        if id(node) in self._values:
            return self.tape.leaf("constant", self._values[id(node)])
        if not (is_variable(node) and node.is_numeric_type()):
            raise UnreadableError(f"{node} is not a number or a numeric variable")
        return self.tape.leaf("column", self._columns.of(node))


def _is_supported(node: Any) -> bool:
    if isinstance(node, nodes.UnaryFunctionExpression):
        return node.getname() in FUNCTIONS or node.getname() in _IDENTITIES
    known = (*_OPERATIONS, nodes.MaxExpression, nodes.MinExpression)
    return isinstance(node, known) or bool(node.is_named_expression_type())


def _describe(node: Any) -> str:
    if isinstance(node, nodes.ExternalFunctionExpression):
        return f"the external function {node.getname()}"
    if isinstance(node, nodes.UnaryFunctionExpression):
        return f"the function {node.getname()} of a variable"
    return f"a {type(node).__name__}"
