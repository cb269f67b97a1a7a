"""A nonlinear expression as a polynomial of degree two, which is all that model files hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from iisframe.problem.expression import FUNCTIONS, Expression

#: Coefficients by their sorted columns; the constant is under the empty tuple.
Polynomial: TypeAlias = dict[tuple[int, ...], float]


class NotQuadraticError(Exception):
    pass


def expand(expression: Expression) -> Polynomial:
    operations: dict[str, Callable[..., Polynomial]] = {
        **{name: _of_constant(function) for name, function in FUNCTIONS.items()},
        "constant": lambda value: {(): float(value)},
        "sum": _sum,
        "product": _product,
        "negate": lambda p: _product(p, {(): -1.0}),
        "divide": lambda p, q: {key: value / _constant(q) for key, value in p.items()},
        "power": _power,
    }
    try:
        polynomial: Polynomial = expression.build(lambda j: {(j,): 1.0}, operations)
    except (ArithmeticError, ValueError) as error:
        raise NotQuadraticError from error
    return polynomial


def _constant(p: Polynomial) -> float:
    if any(p):
        raise NotQuadraticError
    return p.get((), 0.0)


def _of_constant(function: Callable[[float], float]) -> Callable[[Polynomial], Polynomial]:
    return lambda p: {(): function(_constant(p))}


def _sum(*parts: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for part in parts:
        for key, value in part.items():
            total[key] = total.get(key, 0.0) + value
    return total


def _product(p: Polynomial, q: Polynomial) -> Polynomial:
    if max(map(len, p)) + max(map(len, q)) > 2:
        raise NotQuadraticError
    return _sum(*({tuple(sorted(j + k)): a * b} for j, a in p.items() for k, b in q.items()))


def _power(base: Polynomial, exponent: Polynomial) -> Polynomial:
    if _constant(exponent) not in (1, 2):
        raise NotQuadraticError
    return base if _constant(exponent) == 1 else _product(base, base)
