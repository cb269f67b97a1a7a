"""An oracle's outcomes, with their points and rays checked against the problem."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from iisframe.engine.run import Run
from iisframe.engine.solver import Route, Solver
from iisframe.oracle import Basis, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Floats, Mask, Problem, linear_part
from iisframe.problem.scaling import rescaled
from iisframe.proof.points import checked_point
from iisframe.proof.rays import Ray, checked_ray


@dataclass(frozen=True, eq=False)
class Answer:
    verdict: Verdict
    point: Floats | None = None
    core: Mask | None = None  # a part of the subsystem that is infeasible on its own
    ray: Ray | None = None
    basis: Basis | None = None  # the one that the ray came from
    objective: float | None = None
    duals: Floats | None = None

    @property
    def feasible(self) -> bool:
        return self.verdict is Verdict.FEASIBLE

    @property
    def infeasible(self) -> bool:
        return self.verdict is Verdict.INFEASIBLE


UNDECIDED = Answer(Verdict.UNKNOWN)


def minimises(oracle: type[FeasibilityOracle]) -> bool:
    """Whether an oracle can give the point of least cost."""
    return {"optimum", "point"} <= oracle.gives


class Examiner:
    """Asks the oracle once, and believes no point or ray unchecked."""

    def __init__(
        self, run: Run, problem: Problem, oracle: type[FeasibilityOracle] | None = None
    ) -> None:
        self.run, self.problem = run, problem
        self._scaled, self._units = rescaled(problem)
        self._solver = Solver(run, self._scaled, oracle)
        self.gives = self._solver.kind.gives
        self.minimises = minimises(self._solver.kind)
        self.screens = self._solver.offers("screen")
        self._prices = problem.is_linear and {"optimum", "duals"} <= self.gives
        #: Whether an infeasible subsystem comes back with a ray.
        self.has_rays = self._prices or (problem.is_linear and "ray" in self.gives)

    def _ask(self, active: Mask, route: Route = "check", seconds: float = math.inf) -> Answer:
        outcome = self._solver.ask(active, route, seconds)
        try:
            if outcome.verdict is Verdict.FEASIBLE:
                return self._feasible(active, outcome)
            if outcome.verdict is Verdict.INFEASIBLE:
                return self._infeasible(active, outcome, route)
        except (TypeError, ValueError) as error:
            self.run.trouble = f"the solver's evidence is malformed: {error}"
        return UNDECIDED

    def _feasible(self, active: Mask, outcome: Outcome) -> Answer:
        if outcome.point is None:
            return Answer(Verdict.FEASIBLE, objective=_if_unbounded(outcome))
        point = self._point(active, np.asarray(outcome.point, float))
        if point is None and self._units is None and "integer" in self.problem.needs:
            point = self._with_whole_numbers(active, np.asarray(outcome.point, float))
        if point is None:
            self.run.trouble = "the solver's point does not satisfy the constraints"
            return UNDECIDED
        objective = outcome.objective if "optimum" in self.gives else None
        if objective is not None and math.isfinite(objective):
            cost = float(self.problem.cost @ point)
            objective = cost if math.isclose(cost, objective, rel_tol=1e-5, abs_tol=1e-5) else None
        duals = None if outcome.duals is None else np.asarray(outcome.duals, float)
        if duals is not None and (duals.shape != (self.problem.n_rows,) or not self._prices):
            duals = None
        return Answer(Verdict.FEASIBLE, point, objective=objective, duals=duals)

    def _point(self, active: Mask, scaled: Floats) -> Floats | None:
        point = scaled if self._units is None else scaled * self._units
        return checked_point(self.problem, active, point, self.run.tolerance)

    def _with_whole_numbers(self, active: Mask, nearly: Floats) -> Floats | None:
        """Where a big M has multiplied an integer's tolerance, pin the integers and solve again."""
        problem, whole = self.problem, self.problem.limits(active).integer
        if nearly.shape != whole.shape or not np.isfinite(nearly).all():
            return None
        mask = active.copy()
        mask[problem.slots.fixed] |= whole
        nearest = np.round(nearly)
        for values in nearest, nearest + np.sign(nearly - nearest):
            pinned = problem.replace(fixed=np.where(whole, values, problem.fixed))
            solver = Solver(self.run, pinned, self._solver.kind)
            point = solver.ask(mask, seconds=self.run.settings.solve_time_limit).point
            if point is not None and (point := self._point(active, point)) is not None:
                return point
        return None

    def _infeasible(self, active: Mask, outcome: Outcome, route: Route) -> Answer:
        if outcome.ray is not None:
            linear = active if self.problem.is_linear else active & linear_part(self.problem)
            ray = checked_ray(self._scaled, linear, outcome.ray)
            if ray is None:
                self.run.trouble = "the solver's ray does not prove infeasibility"
                return UNDECIDED
            basis = self._solver.basis() if route == "check" else None
            return Answer(Verdict.INFEASIBLE, core=ray.support, ray=ray, basis=basis)
        if outcome.core is not None:
            core = np.asarray(outcome.core, bool) & active
            smaller = np.count_nonzero(core) < np.count_nonzero(active)
            seconds = self.run.settings.solve_time_limit
            if smaller and self._solver.ask(core, "check", seconds).verdict is Verdict.INFEASIBLE:
                return Answer(Verdict.INFEASIBLE, core=core)
        return Answer(Verdict.INFEASIBLE)


def _if_unbounded(outcome: Outcome) -> float | None:
    return -math.inf if outcome.objective == -math.inf else None
