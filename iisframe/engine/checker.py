"""Questions about subsystems, answered with evidence that has been checked."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from time import monotonic

from iisframe.engine.checked import CheckedOracle
from iisframe.engine.doubts.arithmetic import EFFORT, GLANCE
from iisframe.engine.doubts.curved import Curved
from iisframe.engine.doubts.polishing import Polisher
from iisframe.engine.evidence import UNDECIDED, Evidence, minimises
from iisframe.engine.handle import Route
from iisframe.engine.run import Run
from iisframe.oracle import FeasibilityOracle, Verdict
from iisframe.problem import Mask, Problem
from iisframe.proof.elimination import OverBudget
from iisframe.proof.farkas import crossed
from iisframe.proof.vertex import exact_iis

_PRESOLVE_FROM = 5000  # rows


class Checker:
    """Asks an oracle, believes no point or ray unchecked, and tries other routes when in doubt."""

    def __init__(
        self, run: Run, problem: Problem, oracle: type[FeasibilityOracle] | None = None
    ) -> None:
        self.run, self.problem = run, problem
        self._oracle = CheckedOracle(run, problem, oracle)
        self._handle, self._arithmetic = self._oracle.handle, self._oracle.arithmetic
        self.gives = self._handle.kind.gives
        self.minimises = minimises(self._handle.kind)
        self.screens = self._handle.offers("screen")
        #: Whether an infeasible subsystem comes back with a ray.
        self.has_rays = self._oracle.has_duals or (problem.is_linear and "ray" in self.gives)

    def check(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Decide a subsystem. `seconds` bounds one solve that is not a linear program."""
        self.run.tick()
        if answer := self._trivial(active) or self._arithmetic.indivisible(active):
            return answer
        answer = self._settled(active, self._solve(active, seconds), seconds)
        return self.confirmed(active, answer, seconds) if self.run.double_check else answer

    def minimise(self, active: Mask, seconds: float = math.inf) -> Evidence:
        """Minimise the problem's cost. `objective` is None unless the point is proven best."""
        self.run.tick()
        if answer := self._trivial(active) or self._arithmetic.indivisible(active):
            return answer
        if self._arithmetic.is_delicate(active):
            # A checked point shows nothing about the better ones that a solver has cut off.
            exact = self._arithmetic.solve(active, GLANCE)
            if exact is not None and exact.feasible:
                return exact
        return self._settled(active, self._try(active, seconds), seconds)

    def confirmed(self, active: Mask, answer: Evidence, seconds: float = math.inf) -> Evidence:
        """An "infeasible" after an attempt to refute it by other means.

        Presolve can wrongly refute big-M rows, and a float ray can hide a tiny multiplier.
        """
        if not answer.infeasible or answer.proven or self._trivial(active) is not None:
            return answer
        if not self.has_rays:
            return self.second_opinion(active, seconds)
        return (
            self._exact(active, answer)
            or self._exact(active, self.well_posed(active))
            or (self._arithmetic.solve(active, EFFORT) if self._may_compute else None)
            or UNDECIDED
        )

    def second_opinion(self, active: Mask, seconds: float) -> Evidence:
        """Look for a point in what was called infeasible: by arithmetic, then by other solves."""
        delicate = self._arithmetic.is_delicate(active)
        if curved := self._curved(active):
            answer = curved.refutation() or curved.point()
        else:
            budget = min(4 * GLANCE + self.run.work * EFFORT / 4, EFFORT)
            answer = self._arithmetic.indivisible(active)
            answer = answer or (self._arithmetic.solve(active, budget) if delicate else None)
        if answer is not None:
            return answer
        deadline, last = monotonic() + seconds, self._handle.last
        if (second := self.recheck(active, seconds)).feasible:
            return second
        if delicate:
            polisher = Polisher(self.run, self.problem, None, active, (deadline - monotonic()) / 2)
            if (point := polisher.with_smaller_m()) is not None:
                return Evidence(Verdict.FEASIBLE, point)
        for kind in self.run.others(self.problem, last) if delicate or curved else ():
            if kind.overhead <= last.overhead or kind.local:
                other = CheckedOracle(self.run, self.problem, kind)
                if (second := other.ask(active, "check", (deadline - monotonic()) / 2)).feasible:
                    return second
        return Evidence(Verdict.INFEASIBLE)

    def screen(self, active: Mask) -> bool:
        """Whether the oracle can tell at a glance that a subsystem is infeasible. Only a hint."""
        return self._handle.ask(active, "screen").verdict is Verdict.INFEASIBLE

    def is_refuted_by_presolve(self, active: Mask) -> bool:
        """A quick verdict on a large linear program, whose ray may take minutes to find."""
        large = self.problem.is_linear and self.problem.n_rows >= _PRESOLVE_FROM
        return large and not self._arithmetic.is_delicate(active) and self.screen(active)

    def plain(self, active: Mask) -> Evidence:
        """One solve of the subsystem as it stands, with no other route."""
        return self._trivial(active) or self._oracle.ask(active)

    def recheck(self, active: Mask, seconds: float = math.inf) -> Evidence:
        return self._trivial(active) or self._oracle.ask(active, "recheck", seconds)

    def well_posed(self, active: Mask) -> Evidence:
        """Decide a linear subsystem by how far its rows must be loosened."""
        return self._oracle.well_posed(active)

    def _solve(self, active: Mask, seconds: float) -> Evidence:
        if not self._oracle.has_duals:
            return self._try(active, math.inf if self.problem.is_linear else seconds)
        answer = self._oracle.ask(active) if "ray" in self.gives else UNDECIDED
        if answer.infeasible and answer.ray is None:
            answer = self._oracle.ask(active)  # presolve's verdict has no ray; a second solve's has
        if answer.verdict is Verdict.UNKNOWN or (answer.infeasible and answer.ray is None):
            answer = self.well_posed(active)
        if answer.verdict is Verdict.UNKNOWN:
            self._handle.reset()
            answer = self._try(active, math.inf)
        return answer

    def _try(self, active: Mask, seconds: float) -> Evidence:
        """Ask; after a failure that was not a time-out, ask again from cold, then another way."""
        deadline = monotonic() + seconds
        answer = UNDECIDED
        routes: tuple[Route, ...] = ("check", "check", "recheck")
        for attempt, route in enumerate(routes):
            if attempt == 1 and self._handle.last.local:
                continue  # it keeps nothing between checks, so it would only fail again
            if (left := deadline - monotonic()) < seconds / 2:
                break
            answer = self._oracle.ask(active, route, left)
            if answer.verdict is not Verdict.UNKNOWN:
                break
            self._handle.reset()
        return answer

    def _settled(self, active: Mask, answer: Evidence, seconds: float) -> Evidence:
        """An oracle's answer, or a better one where the size of the numbers may have misled it."""
        if answer.proven or answer.point is not None:
            return answer
        if answer.verdict is Verdict.UNKNOWN:
            self.run.tick()
        if curved := self._curved(active):
            local = self._handle.last.local
            # A local solver that we chose must not be alone in calling a small model infeasible.
            first = self.run.automatic and not self.run.members and curved.is_small
            if answer.feasible or (local and not first):
                return answer
            if local and (found := curved.point()) is not None:
                return found
            answer, awkward = curved.settled(answer)
        else:
            answer, awkward = self._in_rationals(active, answer), self._arithmetic.delicate
        if answer.verdict is Verdict.UNKNOWN and (awkward & active).any():
            # What is infeasible without the awkward rows is infeasible with them.
            trouble, rest = self.run.trouble, self.check(active & ~awkward, seconds)
            self.run.trouble = trouble
            if rest.infeasible:
                return rest if rest.core is not None else replace(rest, core=active & ~awkward)
        return answer

    def _in_rationals(self, active: Mask, answer: Evidence) -> Evidence:
        arithmetic = self._arithmetic
        if answer.verdict is Verdict.UNKNOWN:
            return (arithmetic.solve(active, EFFORT) if self._may_compute else None) or answer
        core = active if answer.core is None else answer.core
        budget = GLANCE if answer.ray is None else GLANCE / 5  # a checked ray leaves less doubt
        if not arithmetic.is_delicate(core) or (exact := arithmetic.solve(core, budget)) is None:
            return answer
        if exact.infeasible:
            return replace(answer, proven=True) if answer.infeasible else exact
        if answer.core is None:
            return exact
        self.run.trouble = "the solver's verdict did not survive exact arithmetic"
        return arithmetic.solve(active, EFFORT) or UNDECIDED

    @cached_property
    def _may_compute(self) -> bool:
        """An oracle that the user named is replaced only where the numbers explain its failure."""
        delicate = self._arithmetic.delicate.any()  # a row that is off is still in the matrix
        return bool(delicate) or (self.run.automatic and self.problem.is_linear)

    def _curved(self, active: Mask) -> Curved | None:
        problem = self.problem
        if not problem.nonlinear:
            return None
        limits, rows = problem.limits(active), list(problem.nonlinear)
        live = (limits.row_lower[rows] > -math.inf) | (limits.row_upper[rows] < math.inf)
        return Curved(self.run, problem, active) if live.any() else None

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
        return proof and replace(answer, core=proof.support, proven=True)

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
