"""Single solves, whose points and rays are checked against the problem."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from iisframe.engine.choice import Kind
from iisframe.engine.evidence import UNDECIDED, Evidence
from iisframe.engine.handle import OracleHandle, Route
from iisframe.engine.run import Run
from iisframe.oracle import Basis, Outcome, Verdict
from iisframe.problem import Floats, Mask, Problem, linear_part, with_surroundings
from iisframe.problem.transforms.loosened import Loosened
from iisframe.problem.transforms.scaled import Scaled
from iisframe.proof.points import checked_point
from iisframe.proof.rays import Ray, checked_ray, rough_support


class CheckedOracle:
    """An oracle on a rescaled problem. Its evidence is checked, and in the problem's own units."""

    def __init__(self, run: Run, problem: Problem, kind: Kind | None = None) -> None:
        self.run, self.problem = run, problem
        self._scaling = Scaled(problem)
        self.handle = OracleHandle(run, self._scaling.problem, kind)
        self.gives = self.handle.kind.gives
        self.has_duals = problem.is_linear and {"optimum", "duals"} <= self.gives

    def ask(self, active: Mask, route: Route = "check", seconds: float = math.inf) -> Evidence:
        outcome = self.handle.ask(active, route, seconds)
        try:
            if outcome.verdict is Verdict.FEASIBLE:
                return self._feasible(active, outcome)
            if outcome.verdict is Verdict.INFEASIBLE:
                return self._infeasible(active, outcome, route)
        except (TypeError, ValueError) as error:
            self.run.trouble = f"the solver's evidence is malformed: {error}"
        return UNDECIDED

    @cached_property
    def _loosened(self) -> tuple[Loosened, OracleHandle]:
        form = Loosened(self._scaling.problem)
        return form, OracleHandle(self.run, form.problem, self.handle.kind)

    def well_posed(self, active: Mask) -> Evidence:
        """Decide a linear subsystem by how far its rows must be loosened."""
        if not self.has_duals:
            return UNDECIDED
        form, solver = self._loosened
        outcome = solver.ask(form.apply(active))
        point, duals = outcome.point, outcome.duals
        shapes = (form.problem.n_columns,), (form.problem.n_rows,)
        if point is None or duals is None or (np.shape(point), np.shape(duals)) != shapes:
            solver.reset()
            return UNDECIDED
        ray = self._ray(active, form.by_row(duals)) if point[-1] > 0 else None
        if ray is None or point[-1] <= self.run.tolerance:
            near = self._scaling.invert(np.asarray(point[:-1], float))
            if (inside := self._point(active, near)) is not None:
                return Evidence(Verdict.FEASIBLE, inside)
        if ray is None:
            solver.reset()
            return UNDECIDED
        answer = Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray)
        if basis := solver.basis():
            return replace(answer, basis=Basis(form.by_row(~basis.rows) == 0, basis.columns[:-1]))
        return answer

    def _feasible(self, active: Mask, outcome: Outcome) -> Evidence:
        if outcome.point is None:
            unbounded = outcome.objective == -math.inf
            return Evidence(Verdict.FEASIBLE, objective=-math.inf if unbounded else None)
        near = self._scaling.invert(np.asarray(outcome.point, float))
        if near.shape != (self.problem.n_columns,) or not np.isfinite(near).all():
            raise ValueError("its point is not a number for each variable")
        if "optimum" not in self.gives:
            outcome = replace(outcome, objective=None)
        if (point := self._point(active, near)) is not None:
            return self.optimum(point, outcome)
        reason = "the solver's point does not satisfy the constraints"
        return Evidence(Verdict.UNKNOWN, rejected=replace(outcome, point=near, reason=reason))

    def optimum(self, point: Floats, outcome: Outcome) -> Evidence:
        """A checked point is the best only if it costs what the solver's did."""
        least, duals = outcome.objective, outcome.duals
        if least is not None and math.isfinite(least):
            cost = float(self.problem.cost @ point)
            least = cost if math.isclose(cost, least, rel_tol=1e-5, abs_tol=1e-5) else None
        usable = self.has_duals and np.shape(duals) == (self.problem.n_rows,)  # type: ignore[arg-type]
        duals = self._scaling.by_row(np.asarray(duals, float)) if usable else None
        return Evidence(Verdict.FEASIBLE, point, objective=least, duals=duals)

    def _point(self, active: Mask, near: Floats) -> Floats | None:
        return checked_point(self.problem, active, near, self.run.tolerance)

    def _ray(self, active: Mask, multipliers: Floats) -> Ray | None:
        scaling = self._scaling
        ray = checked_ray(scaling.problem, active, multipliers)
        return ray and Ray(
            scaling.by_row(ray.multipliers), scaling.by_column(ray.sums), ray.support
        )

    def _infeasible(self, active: Mask, outcome: Outcome, route: Route) -> Evidence:
        core = outcome.core
        if outcome.ray is not None:
            linear = active if self.problem.is_linear else active & linear_part(self.problem)
            if (ray := self._ray(linear, outcome.ray)) is not None:
                basis = self.handle.basis() if route == "check" else None
                return Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray, basis=basis)
            if self.problem.specials and self._ray(active, outcome.ray) is not None:
                return Evidence(Verdict.INFEASIBLE)  # it uses rows that are no members
            return self._rejected_ray(linear, outcome.ray)
        if core is not None:
            core = np.asarray(core, bool) & active
            smaller = np.count_nonzero(core) < np.count_nonzero(active)
            seconds = self.run.settings.solve_time_limit
            if smaller and self.handle.ask(core, "check", seconds).verdict is Verdict.INFEASIBLE:
                return Evidence(Verdict.INFEASIBLE, core=core)
        return Evidence(Verdict.INFEASIBLE)

    def _rejected_ray(self, active: Mask, multipliers: Floats) -> Evidence:
        # With duals, `well_posed` gives a vertex, which is better than a rough support.
        rows = None if self.has_duals else rough_support(self._scaling.problem, active, multipliers)
        core = None if rows is None else with_surroundings(self.problem, rows) & active
        reason = "the solver's ray does not prove infeasibility"
        return Evidence(
            Verdict.UNKNOWN, rejected=Outcome(Verdict.UNKNOWN, core=core, reason=reason)
        )
