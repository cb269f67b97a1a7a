"""A linear problem after HiGHS's presolve, with the way back for a point or a ray."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Outcome, Problem, Verdict
from iisframe_highs.scheduler import in_callers_thread

_WORTHWHILE = 0.8  # the most rows that may remain, as a share
_RAY_SIZE = 1e3  # postsolve takes multipliers near its tolerance for zero


def reduced_problem(highs: Any) -> Problem | None:
    """What presolve has left, if that is enough smaller to pay for the lost basis."""
    if highs.getModelPresolveStatus().name != "kReduced":
        return None
    lp = highs.getPresolvedLp()
    if not 0 < lp.num_row_ <= _WORTHWHILE * highs.getNumRow():
        return None
    a = lp.a_matrix_
    matrix = sp.csc_array((a.value_, a.index_, a.start_), shape=(lp.num_row_, lp.num_col_))
    return Problem(matrix, lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)


def postsolved(highs: Any, reduced: Problem, solution: Any, outcome: Outcome) -> Outcome | None:
    """The reduced problem's outcome in the terms of the original.

    With no costs a ray is a dual solution, so postsolve maps it as it would any other.
    """
    if outcome.ray is None and outcome.point is None:
        return None
    y = np.zeros(reduced.n_rows) if outcome.ray is None else np.asarray(outcome.ray)
    y = y * (_RAY_SIZE / (np.abs(y).max() or 1.0))
    solution.row_dual, solution.col_dual = y, -(reduced.transposed @ y)
    solution.value_valid = solution.dual_valid = True
    if in_callers_thread(highs, lambda: highs.postsolve(solution)).name == "kError":
        return None
    whole = highs.getSolution()
    duals = np.array(whole.row_dual)
    if outcome.verdict is Verdict.INFEASIBLE:
        return replace(outcome, ray=duals)
    return replace(outcome, point=np.array(whole.col_value), duals=np.zeros(len(duals)))
