"""Nonlinear expressions in SCIP's terms."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import pyscipopt
from pyscipopt.scip import buildGenExprObj

from iisframe.plugin import Expression

# PySCIPOpt walks a tree by recursion, so a deeper one is cut at an auxiliary variable.
_DEEPEST = 100


class _Term(NamedTuple):
    value: Any  # a float, or a SCIP expression tree
    depth: int = 0


class Translator:
    """Builds trees, never polynomials: PySCIPOpt would multiply `(x + y) ** 20` out.

    `stand_in` gives a new variable equal to an expression. With `detach`, it takes the place of
    every argument that has a domain, since SCIP enforces a domain even where the row is off.
    """

    def __init__(
        self, column: Callable[[int], Any], stand_in: Callable[[Any], Any], *, detach: bool
    ) -> None:
        self._column = column
        self._stand_in = stand_in
        self._detach = detach
        self._has_pole = False

    def translate(self, expression: Expression) -> Any:
        """Raises ArithmeticError or ValueError where SCIP has no way to say it."""
        operations: dict[str, Callable[..., Any]] = {
            "sum": _sum,
            "product": operator.mul,
            "negate": operator.neg,
            "divide": self._divide,
            "power": self._power,
            "abs": abs,
            **{name: _function(name) for name in ("exp", "sin", "cos")},
            "log": lambda inner: _function("log")(self._with_domain(inner)),
            "sqrt": lambda inner: self._power(inner, 0.5),
        }
        steps = {name: self._shallow(operation) for name, operation in operations.items()}
        last = expression.build(
            lambda j: _Term(buildGenExprObj(self._column(j))),
            steps | {"constant": lambda value: _Term(float(value))},
            self._named,
        )
        return last.value

    def _named(self, term: _Term) -> _Term:
        if isinstance(term.value, float):
            return term
        return _Term(buildGenExprObj(self._stand_in(term.value)))

    def _shallow(self, operation: Callable[..., Any]) -> Callable[..., _Term]:
        def step(*terms: _Term) -> _Term:
            value = operation(*(term.value for term in terms))
            depth = 1 + max(term.depth for term in terms)
            if depth < _DEEPEST or isinstance(value, float):
                return _Term(value, depth)
            return _Term(buildGenExprObj(self._stand_in(value)))

        return step

    def _with_domain(self, value: Any) -> Any:
        if self._detach and not isinstance(value, float):
            return buildGenExprObj(self._stand_in(value))
        return value

    def _divide(self, top: Any, bottom: Any) -> Any:
        self._has_pole |= not isinstance(bottom, float)
        return top / self._with_domain(bottom)

    def _power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(exponent, float):
            return pyscipopt.exp(exponent * _function("log")(self._with_domain(base)))
        if isinstance(base, float):
            return math.pow(base, exponent)
        if self._has_pole and not exponent.is_integer():
            # SCIP would simplify sqrt(1 / x**2) to 1 / x, and lose every negative x.
            return buildGenExprObj(self._stand_in(base)) ** exponent
        self._has_pole |= exponent < 0
        total = exponent >= 0 and exponent.is_integer()
        return (base if total else self._with_domain(base)) ** exponent


def _function(name: str) -> Callable[[Any], Any]:
    return lambda inner: getattr(math if isinstance(inner, float) else pyscipopt, name)(inner)


def _sum(*terms: Any) -> Any:
    """Add in halves: each addition copies the list of terms so far."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return _sum(*terms[:half]) + _sum(*terms[half:])
