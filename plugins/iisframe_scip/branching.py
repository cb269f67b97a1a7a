"""Solving with SCIP itself: integer, nonlinear, conditional and SOS subsystems."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from iisframe.plugin import Floats, Limits, Mask, Outcome, Problem, Verdict, interruptible
from iisframe_scip.doubts import doubt
from iisframe_scip.model import INFINITY, ModelAdaptor, whole_bounds
from iisframe_scip.native import interrupt, silenced
from iisframe_scip.options import set_options
from iisframe_scip.settings import (
    DIVING,
    FIRST_POINT,
    PRESOLVE_ONLY,
    SECOND_OPINION,
    STRICT,
    TIGHTEST_TOLERANCE,
    make_lean,
    parameters,
)


class _Run(NamedTuple):
    status: str
    point: Floats | None = None
    iterations: int = 0


@cache
def _workers(_process: int) -> ThreadPoolExecutor:
    """Threads that last. SCIP's differentiation crashes in the 65th thread ever to use it."""
    return ThreadPoolExecutor(max_workers=16, thread_name_prefix="iisframe-scip")


class ScipSolver:
    def __init__(
        self, problem: Problem, tolerance: float, options: Mapping[str, Any], lean: bool = False
    ) -> None:
        self.problem, self.lean = problem, lean
        self.tolerance = max(tolerance, TIGHTEST_TOLERANCE)
        self.options = options
        self.model = ModelAdaptor(problem)
        #: If it is finite, only a point of lower cost counts, and the first one ends the solve.
        self.cutoff = math.inf

    def check(self, active: Mask, time_limit: float) -> Outcome:
        deadline = monotonic() + time_limit
        outcome = self._decide(active, deadline, {})
        if outcome.point is None or self._holds(active, outcome.point):
            return outcome
        # SCIP's tolerance is relative, and a big M multiplies what it allows an integer.
        strict = self._decide(active, deadline, STRICT)
        return replace(strict, iterations=outcome.iterations + strict.iterations)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        self.model.forget()
        return self._decide(active, monotonic() + time_limit, SECOND_OPINION)

    def screen(self, active: Mask, time_limit: float) -> Outcome:
        return self._decide(active, monotonic() + time_limit, PRESOLVE_ONLY)

    def _holds(self, active: Mask, point: Floats) -> bool:
        """Whether the plain linear rows hold once the integer columns are whole."""
        problem, limits = self.problem, self.problem.limits(active)
        x = np.where(limits.integer, np.round(point), point)
        values = problem.matrix @ x
        miss = np.maximum(limits.row_lower - values, values - limits.row_upper)
        miss[[*problem.nonlinear, *problem.conditions]] = 0.0
        return bool((miss <= 100 * self.tolerance + 1e-8 * (problem.magnitudes @ abs(x))).all())

    def _decide(self, active: Mask, deadline: float, settings: Mapping[str, Any]) -> Outcome:
        limits = self.problem.limits(active)
        if self._is_crossed(limits):
            return Outcome(Verdict.INFEASIBLE)
        self.model.deadline = deadline
        try:
            with silenced():
                self.model.move_to(active)
        except TimeoutError as error:
            return Outcome(Verdict.UNKNOWN, reason=str(error))
        except Exception as error:  # PySCIPOpt's errors have no class of their own
            return Outcome(Verdict.UNKNOWN, reason=f"SCIP cannot take the subsystem: {error}")
        run = self._run(deadline, settings)
        if run.status in ("unbounded", "inforunbd") and self.problem.cost.any():
            return self._unbounded(active, deadline, settings)
        if run.point is not None:
            proven = run.status == "optimal" or not self.problem.cost.any()
            objective = float(self.problem.cost @ run.point) if proven else None
            return Outcome(
                Verdict.FEASIBLE, run.point, objective=objective, iterations=run.iterations
            )
        reason = f"SCIP ended {run.status}"
        if run.status == "infeasible" and not (reason := doubt(self.problem, limits) or ""):
            return Outcome(Verdict.INFEASIBLE, iterations=run.iterations)
        return Outcome(Verdict.UNKNOWN, iterations=run.iterations, reason=reason)

    def _is_crossed(self, limits: Limits) -> bool:
        lower, upper = whole_bounds(limits)
        rows = limits.row_lower > limits.row_upper
        rows[list(self.problem.conditions)] = False  # such a row only forbids its condition
        return bool((lower > upper).any() or rows.any())

    def _unbounded(self, active: Mask, deadline: float, settings: Mapping[str, Any]) -> Outcome:
        """The cost has no minimum, provided that there is a point at all."""
        costless = ScipSolver(self.problem.replace(cost=0.0), self.tolerance, self.options)
        outcome = costless._decide(active, deadline, settings)
        feasible = outcome.verdict is Verdict.FEASIBLE
        return replace(outcome, objective=-math.inf) if feasible else outcome

    def _run(self, deadline: float, settings: Mapping[str, Any]) -> _Run:
        scip, columns = self.model.scip, self.model.columns
        seconds = max(deadline - monotonic(), 0.0)
        scip.resetParams()
        if self.lean:
            make_lean(scip)
        if self.cutoff < math.inf:
            scip.setParams(FIRST_POINT | (DIVING if self.lean else {}))
            scip.setObjlimit(self.cutoff)
        scip.setParams(parameters(self.problem, self.tolerance, settings))
        set_options(scip, self.options)
        scip.setParam("limits/time", min(seconds, scip.getParam("limits/time"), INFINITY))
        job = _workers(os.getpid()).submit(_optimise, scip, columns)
        try:
            return interruptible(job.result, partial(_stop, job, scip), seconds)
        except BaseException as error:
            self.model.forget()
            if not isinstance(error, Exception):
                raise
            return _Run(f"with an error: {error}")


def _stop(job: Future[_Run], scip: Any) -> None:
    if not job.cancel():
        interrupt(scip)


def _optimise(scip: Any, columns: list[Any]) -> _Run:
    with silenced():
        try:
            scip.optimizeNogil()
            point = None
            # Points beyond a cut-off are stored too.
            if scip.getNSols() and scip.getSolObjVal(scip.getBestSol()) < scip.getObjlimit():
                best = scip.getBestSol()
                point = np.array([scip.getSolVal(best, column) for column in columns])
            solving = scip.getStageName() in ("SOLVING", "SOLVED")
            return _Run(scip.getStatus(), point, scip.getNLPIterations() if solving else 0)
        finally:
            scip.freeTransform()
