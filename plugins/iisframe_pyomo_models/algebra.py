"""From one algebraic constraint to one row."""

from __future__ import annotations

import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
    RelationalExpression,
)

from iisframe_pyomo_models.assembly import Columns, Rows
from iisframe_pyomo_models.linear import Form, Splitter, Term
from iisframe_pyomo_models.nonlinear import flatten
from iisframe_pyomo_models.trees import UnreadableError, is_variable, leaves, total
from iisframe_pyomo_models.variables import uncrossed

_ORDINARY = (InequalityExpression, EqualityExpression)
_PLAIN = (float, int)


def relation(constraint: Any) -> tuple[Any, tuple[Term, ...], Any]:
    """The lower limit, the terms of the body and the upper limit; None is no limit.

    The sides are those of `constraint.lower` and `.upper`. Those accessors are avoided: they
    build `left - right`, which appends to a list that the user's own expression shares.
    """
    if isinstance(constraint, ConstraintData) and not constraint._linear_canonical_form:
        expr = constraint.expr
    elif isinstance(constraint, RelationalExpression):
        expr = constraint
    else:
        return _stored_relation(constraint)
    if expr.__class__ not in _ORDINARY:
        if expr is Constraint.Infeasible:
            return 1, (), None
        if expr is Constraint.Feasible or expr is None:
            return None, (), None
        if isinstance(expr, RangedExpression):
            lower, body, upper = expr.args
            return lower, ((body, 1.0),), upper
        if not isinstance(expr, _ORDINARY):
            raise UnreadableError(f"a {type(expr).__name__} is not supported")
    left, right = expr.args
    equal = isinstance(expr, EqualityExpression)
    if right.__class__ in native_types or not right.is_potentially_variable():
        return right if equal else None, ((left, 1.0),), right
    if left.__class__ in native_types or not left.is_potentially_variable():
        return left, ((right, 1.0),), left if equal else None
    return 0 if equal else None, ((left, 1.0), (right, -1.0)), 0


def _stored_relation(constraint: Any) -> tuple[Any, tuple[Term, ...], Any]:
    """Kernel and matrix constraints keep their limits apart from their body."""
    body = constraint.body
    if body is None:
        raise UnreadableError("it has no body")
    return constraint.lower, ((body, 1.0),), constraint.upper


def between(lower: Any, body: Any, upper: Any) -> Any:
    """The inverse of `relation`."""
    # Built directly: Python's operators would reduce a row without variables to a bool.
    if lower is None or upper is None:
        return InequalityExpression((body, upper) if lower is None else (lower, body), False)
    if lower is upper:
        return EqualityExpression((body, upper))
    return RangedExpression((lower, body, upper), (False, False))


def written_parts(constraint: Any) -> list[Any]:
    """The expressions of a constraint, limits first."""
    lower, terms, upper = relation(constraint)
    return [lower, upper, *(node for node, _ in terms)]


class Algebra:
    """Reads constraints into rows, pinning the fixed variables that must stay constants."""

    def __init__(self, rows: Rows, columns: Columns) -> None:
        self._rows = rows
        self._columns = columns
        self._exact = Splitter(columns, columns.is_pinned)
        self._folding = Splitter(columns, lambda variable: bool(variable.fixed))

    def add(self, constraint: Any) -> None:
        low, terms, high = relation(constraint)
        form = self._exact.split(terms)
        if form.rest:
            self._reduce(form)
        lower = -math.inf if low is None else self._limit(low, form.constants)
        if high is low and low is not None:
            upper = lower
        else:
            upper = math.inf if high is None else self._limit(high, form.constants)
            if lower > upper:
                lower, upper = uncrossed(lower, upper, (low, high))
        self._rows.add(form.columns, form.coefficients, lower, upper)

    def linear(self, expr: Any) -> Form | None:
        """An expression that is linear once fixed factors are read as numbers.

        They are not pinned: what the rows blame must not depend on the objective.
        """
        form = self._exact.split([(expr, 1.0)])
        folded = self._folding.split(form.rest)
        if folded.rest:
            return None
        form.rest, form.folded = [], []
        form.add(folded)
        return form

    def pin(self, node: Any) -> float | None:
        """The value of a node whose variables are all fixed. They are constants from now on."""
        value = self._folding.constants.of(node)
        if value is not None:
            self._pin_variables([node])
        return value

    def _pin_variables(self, roots: list[Any]) -> None:
        for leaf in leaves(roots):
            if is_variable(leaf):
                self._columns.pin(leaf)

    def _reduce(self, form: Form) -> None:
        """Make the row linear by reading fixed variables as numbers, or else keep it nonlinear."""
        folded = self._folding.split(form.rest)
        if folded.rest or not all(map(math.isfinite, folded.constants + folded.coefficients)):
            part = flatten(form.rest, self._columns, self._exact.constants, self.pin)
            self._rows.nonlinear[len(self._rows)] = part
        else:
            self._pin_variables(folded.folded)
            form.add(folded)

    def _limit(self, written: Any, constants: list[float]) -> float:
        limit = written if written.__class__ in _PLAIN else self._exact.constants.of(written)
        if limit is None and (limit := self.pin(written)) is None:
            raise UnreadableError(
                f"its limit {written} is not a constant; write the range as two constraints"
            )
        if not constants or math.isinf(limit):
            return limit
        return 0.0 - total([-limit, *constants])
