"""Expressions evaluated with many digits, where floats overflow or cancel on the way.

tanh(x) is stated through exp(2x), and asinh(x) through x + sqrt(x**2 + 1). Both have ordinary
values at points where those steps do not.
"""

from __future__ import annotations

import math
import threading
from typing import Any, NamedTuple

from flint import arb, ctx

from iisframe.problem import Expression

_BITS = 2200  # enough for 1 to count beside the square of any float
_SURE = 2.0**-60
_OPERATIONS = {name: getattr(arb, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
_lock = threading.Lock()  # FLINT's precision belongs to the whole process


class Value(NamedTuple):
    value: float  # NaN where the expression is not defined
    size: float  # of the largest term that is added up in it


def evaluate(expression: Expression, point: Any) -> Value:
    """Evaluate in ball arithmetic (Johansson 2017), which bounds its own error."""
    operations = _OPERATIONS | {"abs": abs, "constant": arb, "power": _power}
    with _lock, ctx.workprec(_BITS):
        steps = expression.steps(lambda j: arb(float(point[j])), operations)
        if not all(step.is_finite() for step in steps):
            return Value(math.nan, 0.0)
    value, error = float(steps[-1]), float(steps[-1].rad())
    if not error <= _SURE * max(abs(value), _SURE):
        return Value(math.nan, 0.0)
    terms, size = {len(steps) - 1}, 0.0
    for k, (op, args, _) in reversed(list(enumerate(expression.nodes))):
        if k in terms:
            size = max(size, abs(float(steps[k])))
            terms.update(args if op in ("sum", "negate") else ())
    return Value(value, size)


def _power(base: Any, exponent: Any) -> Any:
    """Arb gives no power of a ball around zero, but it does give its square."""
    return base * base if exponent == 2 else base**exponent
