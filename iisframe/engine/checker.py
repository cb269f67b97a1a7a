"""Questions about subsystems, answered with evidence that has been checked."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from time import monotonic

import numpy as np

from iisframe.engine.evidence import UNDECIDED, Evidence, minimises
from iisframe.engine.handle import OracleHandle, Route
from iisframe.engine.run import Run
from iisframe.oracle import Basis, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Floats, Mask, Problem, linear_part
from iisframe.problem.transforms.loosened import Loosened
from iisframe.problem.transforms.scaled import Scaled
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import crossed
from iisframe.proof.points import checked_point
from iisframe.proof.rays import checked_ray
from iisframe.proof.vertex import exact_iis


class Checker:
    """Asks an oracle, believes no point or ray unchecked, and tries other routes when in doubt."""

    def __init__(
        self, run: Run, problem: Problem, oracle: type[FeasibilityOracle] | None = None
    ) -> None:
        self.run, self.problem = run, problem
        self._scaling = Scaled(problem)
        self._scaled = self._scaling.problem
        self._handle = OracleHandle(run, self._scaled, oracle)
        self.gives = self._handle.kind.gives
        self.minimises = minimises(self._handle.kind)
        self.screens = self._handle.offers("screen")
        self._prices = problem.is_linear and {"optimum", "duals"} <= self.gives
        #: Whether an infeasible subsystem comes back with a ray.
        self.has_rays = self._prices or (problem.is_linear and "ray" in self.gives)

    def check(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Decide a subsystem. `seconds` bounds one solve that is not a linear program."""
        self.run.tick()
        if (answer := self._trivial(active)) is not None:
            return answer
        answer = (
            self._check_linear(active) if self.problem.is_linear else self._try(active, seconds)
        )
        if answer.verdict is Verdict.UNKNOWN:
            self.run.tick()
        return self.confirmed(active, answer, seconds) if self.run.double_check else answer

    def confirmed(self, active: Mask, answer: Evidence, seconds: float = math.inf) -> Evidence:
        """An "infeasible" after a second opinion: exact arithmetic's, or another route's.

        Presolve can wrongly refute big-M rows, and a float ray can hide a tiny multiplier.
        """
        if not answer.infeasible or self._trivial(active) is not None:
            return answer
        if self.has_rays:
            return (
                self._exact(active, answer)
                or self._exact(active, self.well_posed(active))
                or UNDECIDED
            )
        second = self._ask(active, "recheck", seconds)
        return second if second.feasible else Evidence(Verdict.INFEASIBLE)

    def _exact(self, active: Mask, answer: Evidence) -> Evidence | None:
        """The answer with the support that its ray has in rationals; None if it has none."""
        if answer.ray is None:
            return answer if answer.feasible else None
        run = self.run
        try:
            proof = exact_iis(
                self.problem, active, answer.ray, answer.basis, run.tolerance, run.tick
            )
        except OverBudget:
            return answer
        return proof and replace(answer, core=proof.support)

    def minimise(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Minimise the problem's cost. `objective` is None unless the point is proven best."""
        self.run.tick()
        if (answer := self._trivial(active)) is not None:
            return answer
        answer = self._try(active, seconds)
        if answer.verdict is Verdict.UNKNOWN:
            self.run.tick()
        return answer

    def screen(self, active: Mask) -> bool:
        """Whether the oracle can tell at a glance that a subsystem is infeasible. Only a hint."""
        return self._handle.ask(active, "screen").verdict is Verdict.INFEASIBLE

    def plain(self, active: Mask) -> Evidence:
        """One solve of the subsystem as it stands, with no other route."""
        return self._trivial(active) or self._ask(active)

    def recheck(self, active: Mask, seconds: float = math.inf) -> Evidence:
        return self._trivial(active) or self._ask(active, "recheck", seconds)

    def _try(self, active: Mask, seconds: float) -> Evidence:
        """Ask; after a failure that was not a time-out, ask again from cold, then another way."""
        deadline = monotonic() + seconds
        answer = UNDECIDED
        routes: tuple[Route, ...] = ("check", "check", "recheck")
        for route in routes:
            if (left := deadline - monotonic()) < seconds / 2:
                break
            answer = self._ask(active, route, left)
            if answer.verdict is not Verdict.UNKNOWN:
                break
            self._handle.reset()
        return answer

    def _check_linear(self, active: Mask) -> Evidence:
        if not self._prices:
            return self._try(active, math.inf)
        answer = self._ask(active) if "ray" in self.gives else UNDECIDED
        if answer.verdict is Verdict.UNKNOWN or (answer.infeasible and answer.ray is None):
            answer = self.well_posed(active)
        if answer.verdict is Verdict.UNKNOWN:
            self._handle.reset()
            answer = self._try(active, math.inf)
        return answer

    @cached_property
    def _loosened(self) -> tuple[Loosened, OracleHandle]:
        form = Loosened(self._scaled)
        return form, OracleHandle(self.run, form.problem, self._handle.kind)

    def well_posed(self, active: Mask) -> Evidence:
        """Decide a linear subsystem by how far its rows must be loosened."""
        if not self._prices:
            return UNDECIDED
        form, solver = self._loosened
        outcome = solver.ask(form.apply(active))
        point, duals = outcome.point, outcome.duals
        shapes = (form.problem.n_columns,), (form.problem.n_rows,)
        if point is None or duals is None or (np.shape(point), np.shape(duals)) != shapes:
            solver.reset()
            return UNDECIDED
        ray = checked_ray(self._scaled, active, form.by_row(duals)) if point[-1] > 0 else None
        if ray is None or point[-1] <= self.run.tolerance:
            inside = self._point(active, np.asarray(point[:-1], float))
            if inside is not None:
                return Evidence(Verdict.FEASIBLE, inside)
        if ray is None:
            solver.reset()
            return UNDECIDED
        answer = Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray)
        if basis := solver.basis():
            return replace(answer, basis=Basis(form.by_row(~basis.rows) == 0, basis.columns[:-1]))
        return answer

    @cached_property
    def _ever_crosses(self) -> bool:
        limits = self.problem.limits(self.problem.members)
        rows, columns = limits.row_lower > limits.row_upper, limits.col_lower > limits.col_upper
        return bool((rows & self._plain_rows).any() or columns.any())

    @cached_property
    def _plain_rows(self) -> Mask:
        """The rows that are members of their own and always apply."""
        plain = self.problem.owner < 0
        plain[list(self.problem.conditions)] = False
        return plain

    def _trivial(self, active: Mask) -> Evidence | None:
        """Crossed limits have no ray, and some solvers do not even notice them."""
        if not self._ever_crosses:
            return None
        stated = active.copy()
        stated &= self.problem.slots.spread(self._plain_rows, columns=True)
        found = crossed(self.problem, stated, self.problem.limits(stated), self.run.tolerance)
        return Evidence(Verdict.INFEASIBLE, core=found.support) if found else None

    def _ask(self, active: Mask, route: Route = "check", seconds: float = math.inf) -> Evidence:
        outcome = self._handle.ask(active, route, seconds)
        try:
            if outcome.verdict is Verdict.FEASIBLE:
                return self._feasible(active, outcome)
            if outcome.verdict is Verdict.INFEASIBLE:
                return self._infeasible(active, outcome, route)
        except (TypeError, ValueError) as error:
            self.run.trouble = f"the solver's evidence is malformed: {error}"
        return UNDECIDED

    def _feasible(self, active: Mask, outcome: Outcome) -> Evidence:
        if outcome.point is None:
            return Evidence(Verdict.FEASIBLE, objective=_if_unbounded(outcome))
        point = self._point(active, np.asarray(outcome.point, float))
        if point is None and self._scaling.units is None and "integer" in self.problem.needs:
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
        return Evidence(Verdict.FEASIBLE, point, objective=objective, duals=duals)

    def _point(self, active: Mask, scaled: Floats) -> Floats | None:
        point = self._scaling.invert(scaled)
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
            solver = OracleHandle(self.run, pinned, self._handle.kind)
            point = solver.ask(mask, seconds=self.run.settings.solve_time_limit).point
            if point is not None and (point := self._point(active, point)) is not None:
                return point
        return None

    def _infeasible(self, active: Mask, outcome: Outcome, route: Route) -> Evidence:
        if outcome.ray is not None:
            linear = active if self.problem.is_linear else active & linear_part(self.problem)
            ray = checked_ray(self._scaled, linear, outcome.ray)
            if ray is None:
                self.run.trouble = "the solver's ray does not prove infeasibility"
                return UNDECIDED
            basis = self._handle.basis() if route == "check" else None
            return Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray, basis=basis)
        if outcome.core is not None:
            core = np.asarray(outcome.core, bool) & active
            smaller = np.count_nonzero(core) < np.count_nonzero(active)
            seconds = self.run.settings.solve_time_limit
            if smaller and self._handle.ask(core, "check", seconds).verdict is Verdict.INFEASIBLE:
                return Evidence(Verdict.INFEASIBLE, core=core)
        return Evidence(Verdict.INFEASIBLE)


def _if_unbounded(outcome: Outcome) -> float | None:
    return -math.inf if outcome.objective == -math.inf else None
