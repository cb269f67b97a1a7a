"""Building a flat Expression, in the few operations that oracles know."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

from iisframe.problem.expression import FUNCTIONS, Expression, Node


class Tape:
    """Writes an `Expression` step by step. Each method returns the number of its last step.

    An operand is a step's number, or a float for a new constant. `tape(op, *operands)` takes the
    operations of `Expression`, and "subtract", "min", "max", log10, tan, sinh, cosh, tanh, asinh,
    acosh and atanh, which it rewrites in those.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []

    def leaf(self, op: str, value: float) -> int:
        """Add a "constant", or the "column" with this number."""
        self.nodes.append(Node(op, (), value))
        return len(self.nodes) - 1

    def __call__(self, op: str, *operands: int | float) -> int:
        args = tuple(k if isinstance(k, int) else self.leaf("constant", k) for k in operands)
        if op in _IDENTITIES:
            return _IDENTITIES[op](self, *args)
        self.nodes.append(Node(op, args))
        return len(self.nodes) - 1

    @staticmethod
    def knows(function: str) -> bool:
        return function in FUNCTIONS or function in _IDENTITIES

    def expression(self, step: int) -> Expression:
        """Return the expression whose value is that of a step."""
        last = () if step == len(self.nodes) - 1 else (Node("sum", (step,)),)
        return Expression((*self.nodes, *last))

    def _minus(self, a: int | float, b: int) -> int:
        return self("sum", a, self("negate", b))

    def _half(self, a: int) -> int:
        return self("product", 0.5, a)

    def _extreme(self, a: int, b: int, sign: float) -> int:
        return self._half(self("sum", a, b, self("product", sign, self("abs", self._minus(a, b)))))


# Each identity holds on the whole domain of its function, and nowhere else is it defined.
_IDENTITIES: dict[str, Callable[..., int]] = {
    "subtract": Tape._minus,
    "min": lambda t, *xs: reduce(lambda a, b: t._extreme(a, b, -1.0), xs),
    "max": lambda t, *xs: reduce(lambda a, b: t._extreme(a, b, 1.0), xs),
    "log10": lambda t, x: t("product", 1 / math.log(10), t("log", x)),
    "tan": lambda t, x: t("divide", t("sin", x), t("cos", x)),
    "sinh": lambda t, x: t._half(t._minus(t("exp", x), t("exp", t("negate", x)))),
    "cosh": lambda t, x: t._half(t("sum", t("exp", x), t("exp", t("negate", x)))),
    "tanh": lambda t, x: t._minus(
        1.0, t("divide", 2.0, t("sum", t("exp", t("product", 2.0, x)), 1.0))
    ),
    "asinh": lambda t, x: t("log", t("sum", x, t("sqrt", t("sum", t("power", x, 2.0), 1.0)))),
    "acosh": lambda t, x: t(
        "log", t("sum", x, t("product", t("sqrt", t("sum", x, -1.0)), t("sqrt", t("sum", x, 1.0))))
    ),
    "atanh": lambda t, x: t._half(t._minus(t("log", t("sum", 1.0, x)), t("log", t._minus(1.0, x)))),
}
