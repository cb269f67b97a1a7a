"""Verdicts from a local nonlinear solver, whose "infeasible" depends on where it starts."""

from __future__ import annotations

from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from iisframe.plugin import Limits, Mask, Outcome, Problem, Rows, System, Verdict, starting_points
from iisframe_pyomo.answer import Answer, Status, satisfies
from iisframe_pyomo.oracle import PyomoOracle

if TYPE_CHECKING:
    from iisframe_pyomo.driver import Driver


class LocalOracle(PyomoOracle):
    local = True

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.problem)

    def _decide(self, driver: Driver, active: Mask, deadline: float) -> Outcome:
        """Feasible from any start; infeasible only if every start fails and two are refused."""
        problem, limits = self.problem, self.problem.limits(active)
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        convex = not live[list(problem.nonlinear)].any()
        # Interior-point solvers refuse more equations than unknowns, but not as narrow ranges.
        driver.model.loosen(self.tolerance / 2 if _overdetermined(problem, limits, live) else 0.0)
        refusals, reason = 0, "no starting point keeps every function defined"
        for start in starting_points(System(self._rows, active), deadline):
            answer = driver.solve(active, deadline, start)
            for candidate in (answer, Answer(Status.STOPPED, start)):
                if satisfies(problem, limits, candidate, self.tolerance):
                    return Outcome(Verdict.FEASIBLE, candidate.point)
            if monotonic() >= deadline:
                return Outcome(Verdict.UNKNOWN, reason="the time limit was reached")
            if answer.status is not Status.INFEASIBLE:
                reason = answer.reason
            elif convex:
                return Outcome(Verdict.INFEASIBLE)
            else:
                refusals += 1
        if refusals >= 2:
            return Outcome(Verdict.INFEASIBLE)
        return Outcome(Verdict.UNKNOWN, reason=reason)


def _overdetermined(problem: Problem, limits: Limits, live: Mask) -> bool:
    used = problem.magnitudes.T @ live > 0
    used[[j for i, part in problem.nonlinear.items() if live[i] for j in part.columns]] = True
    equations = np.count_nonzero(limits.row_lower == limits.row_upper)
    return bool(equations > np.count_nonzero(used & (limits.col_lower < limits.col_upper)))
