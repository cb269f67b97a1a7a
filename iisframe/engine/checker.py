"""Questions about subsystems, answered with evidence that has been checked."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from time import monotonic

import numpy as np

from iisframe.engine.evidence import UNDECIDED, Answer, Examiner
from iisframe.engine.solver import Route, Solver
from iisframe.oracle import Basis, Verdict
from iisframe.problem import Mask
from iisframe.problem.loosening import Loosened
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import crossed
from iisframe.proof.rays import checked_ray
from iisframe.proof.vertex import exact_iis


class Checker(Examiner):
    """Tries other routes where one solve leaves a subsystem undecided or in doubt."""

    def check(self, active: Mask, seconds: float = math.inf) -> Answer:
        """Decide a subsystem. `seconds` bounds one solve that is not a linear program."""
        self.run.tick()
        if (answer := self._trivial(active)) is not None:
            return answer
        answer = (
            self._check_linear(active) if self.problem.is_linear else self._try(active, seconds)
        )
        if answer.verdict is Verdict.UNKNOWN:
            self.run.tick()
        return self.confirmed(active, answer, seconds) if self.run.wary else answer

    def confirmed(self, active: Mask, answer: Answer, seconds: float = math.inf) -> Answer:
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
        return second if second.feasible else Answer(Verdict.INFEASIBLE)

    def _exact(self, active: Mask, answer: Answer) -> Answer | None:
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

    def minimise(self, active: Mask, seconds: float = math.inf) -> Answer:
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
        return self._solver.ask(active, "screen").verdict is Verdict.INFEASIBLE

    def plain(self, active: Mask) -> Answer:
        """One solve of the subsystem as it stands, with no other route."""
        return self._trivial(active) or self._ask(active)

    def recheck(self, active: Mask, seconds: float = math.inf) -> Answer:
        return self._trivial(active) or self._ask(active, "recheck", seconds)

    def _try(self, active: Mask, seconds: float) -> Answer:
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
            self._solver.reset()
        return answer

    def _check_linear(self, active: Mask) -> Answer:
        if not self._prices:
            return self._try(active, math.inf)
        answer = self._ask(active) if "ray" in self.gives else UNDECIDED
        if answer.verdict is Verdict.UNKNOWN or (answer.infeasible and answer.ray is None):
            answer = self.well_posed(active)
        if answer.verdict is Verdict.UNKNOWN:
            self._solver.reset()
            answer = self._try(active, math.inf)
        return answer

    @cached_property
    def _loosened(self) -> tuple[Loosened, Solver]:
        form = Loosened(self._scaled)
        return form, Solver(self.run, form.problem, self._solver.kind)

    def well_posed(self, active: Mask) -> Answer:
        """Decide a linear subsystem by how far its rows must be loosened."""
        if not self._prices:
            return UNDECIDED
        form, solver = self._loosened
        outcome = solver.ask(form.mask(active))
        point, duals = outcome.point, outcome.duals
        shapes = (form.problem.n_columns,), (form.problem.n_rows,)
        if point is None or duals is None or (np.shape(point), np.shape(duals)) != shapes:
            solver.reset()
            return UNDECIDED
        ray = checked_ray(self._scaled, active, form.by_row(duals)) if point[-1] > 0 else None
        if ray is None or point[-1] <= self.run.tolerance:
            inside = self._point(active, np.asarray(point[:-1], float))
            if inside is not None:
                return Answer(Verdict.FEASIBLE, inside)
        if ray is None:
            solver.reset()
            return UNDECIDED
        answer = Answer(Verdict.INFEASIBLE, core=ray.support, ray=ray)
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

    def _trivial(self, active: Mask) -> Answer | None:
        """Crossed limits have no ray, and some solvers do not even notice them."""
        if not self._ever_crosses:
            return None
        stated = active.copy()
        stated[self.problem.slots.rows] &= np.tile(self._plain_rows, 2)
        stated[self.problem.slots.special] = False
        found = crossed(self.problem, stated, self.problem.limits(stated), self.run.tolerance)
        return Answer(Verdict.INFEASIBLE, core=found.support) if found else None
