"""A feasibility test put as a minimisation, where one long row is a budget on the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Mask, Outcome, Problem, Verdict

_SHORTEST, _LEAST_SHARE = 10, 0.25  # entries of a budget row, and their share of the columns
_NEARLY = 0.8  # of the longest row's length
_SLIVER = 20  # tolerances; SCIP wants a cost strictly under its limit, and a point may lie on it
_DECLINED = Outcome(Verdict.UNKNOWN, declined=True, reason="the point is just over a budget")


def budget_row(problem: Problem) -> int | None:
    """Of the longest one-sided rows, the one that is most opposed to all the others."""
    if problem.specials or problem.conditions:
        return None
    sign = np.isfinite(problem.row_upper) * 1.0 - np.isfinite(problem.row_lower)
    lengths = np.diff(problem.matrix.indptr) * (sign != 0)
    longest = lengths.max(initial=0)
    if longest < max(_SHORTEST, _LEAST_SHARE * problem.n_columns):
        return None
    norms = np.sqrt(problem.matrix.power(2).sum(axis=1))
    normals = sp.diags_array(sign / np.where(norms > 0, norms, 1.0)) @ problem.matrix
    agreement = normals @ normals.sum(axis=0)
    return int(np.argmin(np.where(lengths >= _NEARLY * longest, agreement, np.inf)))


class AimedSolver:
    """The row becomes the cost, and its limit the cut-off. SCIP stops at the first point.

    With no cost every branch looks alike. With one, pseudocosts and reduced costs tell them apart.
    """

    def __init__(
        self, problem: Problem, tolerance: float, options: Mapping[str, Any], lean: bool
    ) -> None:
        from iisframe_scip.branching import ScipSolver

        row, at = budget_row(problem), problem.slots
        assert row is not None
        upper = math.isfinite(problem.row_upper[row])
        self.side = int(at.numbers(at.row_upper if upper else at.row_lower, row))
        self.limit = problem.row_upper[row] if upper else -problem.row_lower[row]
        self.cost = problem.matrix[[row]].toarray()[0] * (1 if upper else -1)
        self.tolerance = tolerance
        self.solver = ScipSolver(problem.replace(cost=self.cost), tolerance, options, lean)
        self.solver.cutoff = self.limit + _SLIVER * max(tolerance, 1e-7) * max(abs(self.limit), 1.0)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        return self._read(self.solver.check(self._without_row(active), time_limit))

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return self._read(self.solver.recheck(self._without_row(active), time_limit))

    def applies(self, active: Mask) -> bool:
        """Whether the row is in force, and the bounds alone give the cost a minimum."""
        limits = self.solver.problem.limits(active)
        cheapest = np.where(self.cost > 0, limits.col_lower, limits.col_upper)
        return bool(active[self.side] and np.isfinite(cheapest[self.cost != 0]).all())

    def _without_row(self, active: Mask) -> Mask:
        rest = active.copy()
        rest[self.side] = False
        return rest

    def _read(self, outcome: Outcome) -> Outcome:
        if outcome.point is not None and self.cost @ outcome.point > self.limit + self.tolerance:
            return _DECLINED
        return replace(outcome, objective=None)
