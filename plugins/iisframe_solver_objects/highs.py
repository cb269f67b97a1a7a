"""A `highspy.Highs`, read from a copy of its arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from highspy.highs import highs_cons, highs_linear_expression, highs_var

from iisframe.plugin import Condition, Objective, Part, Problem, Row, Special
from iisframe_solver_objects.labels import SolverLabels, distinct, limits

_HANDLES = {"row": highs_cons, "column": highs_var}
_INFINITY = 1e20


class HighsLabels(SolverLabels):
    def __init__(self, highs: Any, lp: Any, semi: Sequence[int]) -> None:
        self._highs, self._size = highs, {"row": lp.num_row_, "column": lp.num_col_, "special": 0}
        rows = distinct(lp.row_names_, lp.num_row_, "row")
        columns = distinct(lp.col_names_, lp.num_col_, "column")
        specials = [columns[j] for j in semi]
        rows += [f"{name}.{state}" for state in ("on", "off") for name in specials]
        columns += [f"{name}.on" for name in specials]
        super().__init__(lp.model_name_, rows, columns, specials)
        self._switches = range(lp.num_col_, len(columns))

    def doubts(self) -> Sequence[str]:
        _, bound = self._highs.getOptionValue("objective_bound")
        if abs(bound) >= _INFINITY:
            return ()
        return [f"The constraints can hold, but HiGHS also has an objective_bound of {bound:g}."]

    def auxiliary_columns(self) -> Sequence[int]:
        return self._switches

    def component(self, part: Part, index: int) -> Any:
        return _HANDLES[part](index, self._highs) if index < self._size[part] else None

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        part: Part = "row" if isinstance(component, highs_cons) else "column"
        own = isinstance(component, _HANDLES[part]) and component.highs == self._highs
        return {part: [component.index]} if own else None

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        if not isinstance(constraint, highs_linear_expression) or constraint.bounds is None:
            return None
        columns, values = (part.tolist() for part in constraint.unique_elements())
        terms, (lower, upper) = dict(zip(columns, values, strict=True)), constraint.bounds
        body = " + ".join(f"{a:g}*{self.name('column', j)}" for j, a in terms.items())
        left = f"{lower:g} <= " if np.isfinite(lower) else ""
        right = f" <= {upper:g}" if np.isfinite(upper) else ""
        return [Row(left + body + right, terms, lower, upper)]

    def get_limits(self, part: Part, index: int) -> tuple[float, float]:
        *_, lower, upper, _ = (self._highs.getRow if part == "row" else self._highs.getCol)(index)
        return lower, upper

    def set_limits(self, part: Part, index: int, lower: float, upper: float) -> None:
        change = self._highs.changeRowBounds if part == "row" else self._highs.changeColBounds
        change(index, lower, upper)


def read(highs: Any) -> Problem:
    lp, kind = highs.getLp(), highspy.HighsVarType
    m, n, a = lp.num_row_, lp.num_col_, lp.a_matrix_
    form = sp.csc_array if a.format_ == highspy.MatrixFormat.kColwise else sp.csr_array
    matrix = form((a.value_, a.index_, a.start_), shape=(m, n)) if a.value_ else np.zeros((m, n))
    kinds = list(lp.integrality_) or [kind.kContinuous] * n
    lower, upper = limits(lp.col_lower_, _INFINITY), limits(lp.col_upper_, _INFINITY)
    # A semi-continuous column is zero or above its lower bound, and a new binary says which.
    switched = (kind.kSemiContinuous, kind.kSemiInteger)
    semi = [j for j in np.flatnonzero(lower > 0).tolist() if kinds[j] in switched]
    k, least = len(semi), lower[semi]
    lower[semi] = 0.0
    picked = sp.csr_array((np.ones(k), semi, np.arange(k + 1)), shape=(k, n + k))
    matrix = sp.vstack([sp.hstack([sp.csr_array(matrix), sp.csr_array((m, k))]), picked, picked])
    maximise = lp.sense_ == highspy.ObjSense.kMaximize
    objective = Objective(np.append(lp.col_cost_, np.zeros(k)), lp.offset_, maximise)
    solution = highs.getSolution()
    return Problem(
        matrix,
        np.concatenate([limits(lp.row_lower_, _INFINITY), least, np.zeros(k)]),
        np.concatenate([limits(lp.row_upper_, _INFINITY), np.full(k, np.inf), np.zeros(k)]),
        np.append(lower, np.full(k, -np.inf)),
        np.append(upper, np.full(k, np.inf)),
        integer=[each in (kind.kInteger, kind.kSemiInteger) for each in kinds] + [False] * k,
        conditions={m + i: Condition(n + i % k, i < k) for i in range(2 * k)},
        specials=[Special("domain", (m + i, m + k + i), binaries=(n + i,)) for i in range(k)],
        start=solution.col_value if solution.value_valid and not k else np.nan,
        objective=None if highs.getHessianNumNz() else objective,
        labels=HighsLabels(highs, lp, semi),
    )
