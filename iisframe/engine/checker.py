"""Questions about subsystems, answered with evidence that has been checked."""

from __future__ import annotations

import math
from functools import cached_property

from iisframe.engine.checked import CheckedOracle
from iisframe.engine.choice import Kind
from iisframe.engine.doubts.arithmetic import GLANCE, Arithmetic
from iisframe.engine.doubts.case import Case
from iisframe.engine.doubts.table import settle
from iisframe.engine.evidence import Evidence, minimises
from iisframe.engine.handle import Route
from iisframe.engine.run import Run
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Problem
from iisframe.proof.farkas import crossed

_PRESOLVE_FROM = 5000  # rows


class Checker:
    """Asks an oracle, believes no point or ray unchecked, and takes doubts to `doubts.table`."""

    def __init__(self, run: Run, problem: Problem, oracle: Kind | None = None) -> None:
        self.run, self.problem, self.named = run, problem, oracle
        self.oracle, self.arithmetic = CheckedOracle(run, problem, oracle), Arithmetic(run, problem)
        self.gives = self.oracle.gives
        self.minimises = minimises(self.oracle.handle.kind)
        self.screens = self.oracle.handle.offers("screen")
        #: Whether an infeasible subsystem comes back with a ray.
        self.has_rays = self.oracle.has_duals or (problem.is_linear and "ray" in self.gives)

    def check(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Decide a subsystem. `seconds` bounds one solve that is not a linear program."""
        self.run.tick()
        if answer := self._trivial(active) or self.arithmetic.indivisible(active):
            return answer
        limit = math.inf if self.problem.is_linear else seconds
        answer = self._answer(Case(self, active, limit, wants_ray=self.oracle.has_duals))
        return self.confirmed(active, answer, seconds) if self.run.double_check else answer

    def minimise(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Minimise the problem's cost. `objective` is None unless the point is proven best."""
        self.run.tick()
        if answer := self._trivial(active) or self.arithmetic.indivisible(active):
            return answer
        if self.arithmetic.is_delicate(active):
            # A checked point shows nothing about the better ones that a solver has cut off.
            exact = self.arithmetic.solve(active, GLANCE)
            if exact is not None and exact.feasible:
                return exact
        return self._answer(Case(self, active, seconds))

    def confirmed(self, active: Mask, answer: Evidence, seconds: float = math.inf) -> Evidence:
        """Return an "infeasible" after an attempt to prove it, or to refute it by other means."""
        if not answer.infeasible or answer.proven or self._trivial(active) is not None:
            return answer
        case = Case(self, active, seconds, wants_ray=self.has_rays)
        case.answer = answer
        return settle(case, "final")

    def second_opinion(self, active: Mask, seconds: float) -> Evidence:
        """Look for a point in a subsystem that was called infeasible and has no exact proof."""
        case = Case(self, active, seconds)
        case.answer = Evidence(Verdict.INFEASIBLE)
        return settle(case, "final")

    def screen(self, active: Mask) -> bool:
        """Whether the oracle can tell at a glance that a subsystem is infeasible. Only a hint."""
        return self.oracle.handle.ask(active, "screen").verdict is Verdict.INFEASIBLE

    def is_refuted_by_presolve(self, active: Mask) -> bool:
        """A quick verdict on a large linear program, whose ray may take minutes to find."""
        large = self.problem.is_linear and self.problem.n_rows >= _PRESOLVE_FROM
        return large and not self.arithmetic.is_delicate(active) and self.screen(active)

    def plain(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """One solve of the subsystem as it stands, with no other route."""
        return self._trivial(active) or self._solve(active, "check", seconds)

    def recheck(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """One solve by the oracle's other route."""
        return self._trivial(active) or self._solve(active, "recheck", seconds)

    def well_posed(self, active: Mask) -> Evidence:
        """Decide a linear subsystem by how far its rows must be loosened."""
        return self.oracle.well_posed(active)

    def with_oracle(self, kind: Kind) -> Checker:
        return Checker(self.run, self.problem, kind)

    def _answer(self, case: Case) -> Evidence:
        if "ray" in self.gives or not case.wants_ray:  # else it comes from the loosened form
            case.answer = self._solve(case.active, "check", case.seconds)
        answer = settle(case, "answer")
        if answer.unknown:
            self.run.tick()
        return answer

    def _solve(self, active: Mask, route: Route, seconds: float) -> Evidence:
        case = Case(self, active, seconds)
        case.answer = self.oracle.ask(active, route, seconds)
        if (rejected := case.answer.rejected) is not None and settle(case, "solve").unknown:
            self.run.trouble = rejected.reason
        return case.answer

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
        return Evidence(Verdict.INFEASIBLE, core=found.support, proven=True) if found else None
