"""One Pyomo model of a Problem, kept for all of its subsystems."""

from __future__ import annotations

import math
from time import monotonic
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from iisframe.plugin import Floats, Indices, Limits, Problem, WarmStartAdaptor
from iisframe_pyomo.trivial import whole_bounds

_NO_LIMIT = 1e20  # such a limit is not passed to the solver, but points are checked against it
_FUNCTIONS = {name: getattr(pyo, name) for name in ("exp", "log", "sqrt", "sin", "cos")}


class ModelAdaptor(WarmStartAdaptor):
    """Rows are switched on and off, unless the solver is to keep a basis.

    With `slacks` the model is `A x - s = 0` and only bounds ever change, so that its shape stays
    the same.
    """

    def __init__(self, problem: Problem, *, slacks: bool = False) -> None:
        super().__init__(problem)
        self.has_slacks = slacks
        self.margin = 0.0
        self.deadline = math.inf
        self.block: Any = None
        self.columns: list[Any] = []
        self.slacks: list[Any] = []
        self.rows: dict[int, Any] = {}
        #: A persistent solver of the kind that must be told of every change.
        self.listener: Any = None

    def load(self, limits: Limits) -> None:
        problem = self.problem
        self.listener = None
        self.block = block = pyo.ConcreteModel()
        block.x = pyo.Var(range(problem.n_columns))
        block.s = pyo.Var(range(problem.n_rows if self.has_slacks else 0))
        block.row = pyo.Constraint(range(problem.n_rows))
        block.shared = pyo.Expression(pyo.Any)  # an NL file holds each of these once
        block.dual = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        self.columns, self.slacks, self.rows = [*block.x.values()], [*block.s.values()], {}
        priced = np.flatnonzero(problem.cost)
        block.cost = pyo.Objective(expr=self._linear(priced, problem.cost[priced]))
        for i, slack in enumerate(self.slacks):
            self._add_row(i, self._body(i) - slack == 0)
        self.change_columns(np.arange(problem.n_columns), limits)
        self.change_rows(np.arange(problem.n_rows), limits)

    def change_columns(self, columns: Indices, limits: Limits) -> None:
        lower, upper = whole_bounds(limits)
        for j in columns.tolist():
            # The public setter catches Ctrl-C, and logs it as an invalid domain.
            self.columns[j]._domain = pyo.Integers if limits.integer[j] else pyo.Reals
            self._bound(self.columns[j], lower[j], upper[j])

    def change_rows(self, rows: Indices, limits: Limits) -> None:
        for i in rows.tolist():
            lower, upper = limits.row_lower[i] - self.margin, limits.row_upper[i] + self.margin
            if self.has_slacks:
                self._bound(self.slacks[i], lower, upper)
            else:
                self._switch_row(i, *_sides(lower, upper))

    def loosen(self, margin: float) -> None:
        """From the next move on, widen every row side by this much."""
        if margin != self.margin:
            self.margin = margin
            self.forget()

    def start_at(self, point: Floats) -> None:
        for column, value in zip(self.columns, point.tolist(), strict=True):
            column.set_value(value, skip_validation=True)

    def _bound(self, variable: Any, lower: float, upper: float) -> None:
        variable.bounds = _sides(lower, upper)
        if self.listener is not None:
            self.listener.update_var(variable)

    def _switch_row(self, i: int, lower: float | None, upper: float | None) -> None:
        if (old := self.rows.pop(i, None)) is not None:
            if self.listener is not None:
                self.listener.remove_constraint(old)
            del self.block.row[i]
        indptr = self.problem.matrix.indptr
        constant = indptr[i] == indptr[i + 1] and i not in self.problem.nonlinear
        if constant or (lower is None and upper is None):
            return
        body = self._body(i)
        self._add_row(i, body == lower if lower == upper else (lower, body, upper))
        if self.listener is not None:
            self.listener.add_constraint(self.rows[i])

    def _add_row(self, i: int, relation: Any) -> None:
        if monotonic() > self.deadline:
            raise TimeoutError("the time limit was reached")
        self.block.row[i] = relation
        self.rows[i] = self.block.row[i]

    def _body(self, i: int) -> Any:
        a = self.problem.matrix
        span = slice(a.indptr[i], a.indptr[i + 1])
        body = self._linear(a.indices[span], a.data[span])
        if (expression := self.problem.nonlinear.get(i)) is not None:
            functions = _FUNCTIONS | {"abs": abs}
            body = body + expression.build(self.columns.__getitem__, functions, self._named)
        return body

    def _named(self, part: Any) -> Any:
        return self.block.shared.add(len(self.block.shared), part)

    def _linear(self, columns: Indices, coefficients: Floats) -> Any:
        pairs = zip(coefficients.tolist(), columns.tolist(), strict=True)
        terms = [MonomialTermExpression((value, self.columns[j])) for value, j in pairs]
        return LinearExpression(terms) if terms else 0.0


def _sides(lower: float, upper: float) -> tuple[float | None, float | None]:
    """A limit that only stands for none is left out: GLPK would start there and lose all digits."""
    return float(lower) if lower > -_NO_LIMIT else None, float(upper) if upper < _NO_LIMIT else None
