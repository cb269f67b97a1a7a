"""One live SoPlex LP, changed by bounds alone so that it keeps its basis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from time import monotonic
from typing import Any

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from iisframe.plugin import (
    Basis,
    Floats,
    Indices,
    Limits,
    Mask,
    Outcome,
    Problem,
    Verdict,
    WarmStartAdaptor,
)
from iisframe_scip.native import silenced
from iisframe_scip.options import set_lp_options

# A solve holds the GIL, so it runs in slices, between which Python sees Ctrl-C.
_SLICE_SECONDS = 0.5
_TIGHTEST_TOLERANCE = 1e-10  # below it SoPlex prints a complaint
_INFINITY = 1e100
_WALL_CLOCK = 2


class SoplexAdaptor(WarmStartAdaptor):
    """Holds `A x - s = 0`, with the row sides as bounds on s.

    Freeing a nonbasic row would break the LP for good; freeing a column does not.
    """

    def __init__(self, problem: Problem, tolerance: float, options: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self.tolerance = tolerance
        self.options = options
        self.lp: Any = None
        self._solved = False

    def load(self, limits: Limits) -> None:
        m, n = self.problem.n_rows, self.problem.n_columns
        self.lp = lp = LP()
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, max(self.tolerance, _TIGHTEST_TOLERANCE))
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-9)
        set_lp_options(lp, self.options)
        lower = _finite(np.concatenate([limits.col_lower, limits.row_lower]))
        upper = _finite(np.concatenate([limits.col_upper, limits.row_upper]))
        lp.addCols([()] * (n + m), self.problem.cost.tolist() + [0.0] * m, lower, upper)
        a = self.problem.matrix
        entries = list(zip(a.indices.tolist(), a.data.tolist(), strict=True))
        spans = enumerate(pairwise(a.indptr.tolist()), start=n)
        rows = [[*entries[start:stop], (slack, -1.0)] for slack, (start, stop) in spans]
        lp.addRows(rows, [0.0] * m, [0.0] * m)
        self._start_from_slacks(limits)

    def _start_from_slacks(self, limits: Limits) -> None:
        """SoPlex's own first basis would spend a pivot on every row to bring its s in."""
        at_lower, basic, at_upper, at_zero = range(4)
        bounded = [np.isfinite(limits.col_lower), np.isfinite(limits.col_upper)]
        columns = np.select(bounded, [at_lower, at_upper], at_zero).tolist()
        if m := self.problem.n_rows:
            self.lp.setBase(columns + [basic] * m, [at_lower] * m)

    def change_rows(self, rows: Indices, limits: Limits) -> None:
        self._bound(rows + self.problem.n_columns, limits.row_lower[rows], limits.row_upper[rows])

    def change_columns(self, columns: Indices, limits: Limits) -> None:
        self._bound(columns, limits.col_lower[columns], limits.col_upper[columns])

    def _bound(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        for change in zip(columns.tolist(), _finite(lower), _finite(upper), strict=True):
            self.lp.chgBound(*change)

    def check(self, active: Mask, time_limit: float, *, dual: bool = True) -> Outcome:
        deadline = monotonic() + time_limit
        self._solved = False
        limits = self.problem.limits(active)
        if ((limits.col_lower > limits.col_upper).any()) or (
            (limits.row_lower > limits.row_upper).any()
        ):
            return Outcome(Verdict.INFEASIBLE)  # SoPlex calls crossed bounds optimal
        if self.problem.n_rows + self.problem.n_columns == 0:
            return Outcome(Verdict.FEASIBLE, point=np.zeros(0), duals=np.zeros(0), objective=0.0)
        self.move_to(active)
        try:
            with silenced():
                return self._solve(deadline, dual)
        except Exception as error:  # numerical trouble has no class of its own
            self.forget()
            return Outcome(Verdict.UNKNOWN, reason=str(error))

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        cold = SoplexAdaptor(self.problem, self.tolerance, self.options)
        return cold.check(active, time_limit, dual=False)

    def _solve(self, deadline: float, dual: bool) -> Outcome:
        iterations = 0
        while (seconds := min(deadline - monotonic(), _SLICE_SECONDS)) > 0:
            self.lp.setRealParam(SCIP_LPPARAM.LPTILIM, seconds)
            began = monotonic()
            self.lp.solve(dual=dual)
            iterations += self.lp.getNIterations()
            if (outcome := self._outcome(iterations)) is not None:
                self._solved = True
                return outcome
            if monotonic() - began < 0.9 * seconds:
                self.forget()
                return Outcome(Verdict.UNKNOWN, iterations=iterations, reason="SoPlex gave up")
        return Outcome(Verdict.UNKNOWN, iterations=iterations, reason="the time limit was reached")

    def _outcome(self, iterations: int) -> Outcome | None:
        lp = self.lp
        if lp.isOptimal():
            point = np.array(lp.getPrimal()[: self.problem.n_columns])
            objective, duals = float(self.problem.cost @ point), np.array(lp.getDual())
            return Outcome(
                Verdict.FEASIBLE, point, duals=duals, objective=objective, iterations=iterations
            )
        if (ray := lp.getDualRay()) is not None:
            return Outcome(Verdict.INFEASIBLE, ray=np.array(ray), iterations=iterations)
        if lp.getPrimalRay() is not None and lp.isPrimalFeasible():
            point = np.array(lp.getPrimal()[: self.problem.n_columns])
            return Outcome(Verdict.FEASIBLE, point, objective=-math.inf, iterations=iterations)
        return None

    def basis(self) -> Basis | None:
        if not self._solved:
            return None
        m, n = self.problem.n_rows, self.problem.n_columns
        basic = np.array(self.lp.getBasisInds() if m else [], int)
        # The row's own slack and its s are parallel columns, so at most one of them is basic.
        marks = np.zeros(n + m, bool)
        marks[np.where(basic < 0, n - 1 - basic, basic)] = True
        return Basis(rows=marks[n:], columns=marks[:n])


def _finite(values: Floats) -> list[float]:
    clipped: list[float] = np.clip(values, -_INFINITY, _INFINITY).tolist()
    return clipped
