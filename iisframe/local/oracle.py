"""Verdicts, cores and optima from a solver that finds local minima of smooth programs."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from time import monotonic

import numpy as np

from iisframe.local.blocks import degrees_of_freedom, stages
from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.program import Program, Solution
from iisframe.local.starts import drawn_points, is_cold, own_values, starting_points
from iisframe.local.system import System
from iisframe.oracle import FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Floats, Mask, around
from iisframe.proof.points import strictly_violated

#: Further starts are tried until this many entries of the Jacobian have been iterated over.
_RESTART_WORK, _ITERATION_OVERHEAD = 200_000, 500
_ITERATIONS, _RESTART_ITERATIONS = 200, 100
_LEAST_STRETCH = 1e-7  # of a scaled row; less is within a solver's accuracy
_LEAST_MULTIPLIER = 1e-6  # of the largest
_USEFUL_CORE = 0.95  # of the rows, at most
_LEGS = 3  # solves from one start, each scaled anew where the last one strayed to
_PENALTY = 100.0
_FEW_FREE = 0.05  # degrees of freedom for each row
_NEAR = 1e-4  # of a scaled row


class LocalOracle(FeasibilityOracle):
    """The base of in-memory local solvers. Only `solve` is required.

    "Infeasible" means that the least total stretch of the rows has a local minimum above zero,
    and that no other start led to a point. The multipliers of that minimum are the core, as a
    ray's are for a linear program (Chinneck 1995; Byrd, Curtis and Nocedal 2010), and the
    minimum itself is the outcome's point. `recheck` gives every start a solve of its own.
    """

    accepts = frozenset({"linear", "nonlinear"})
    gives = frozenset({"point", "optimum", "duals", "core"})
    local = True

    @abstractmethod
    def solve(self, program: Program, iterations: int, time_limit: float) -> Solution:
        """Minimise from `program.start`, and return the last iterate whatever the ending."""

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.problem)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        return _Attempt(self, System(self._rows, active), time_limit, False).outcome()

    def screen(self, active: Mask, time_limit: float) -> Outcome:
        """Solve from the first start alone."""
        attempt = _Attempt(self, System(self._rows, active), time_limit, False)
        return attempt.outcome(once=True)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return _Attempt(self, System(self._rows, active), time_limit, True).outcome()


class _Attempt:
    """One question to a local solver, over all its starts."""

    def __init__(self, oracle: LocalOracle, system: System, seconds: float, thorough: bool) -> None:
        self.oracle, self.system, self.problem = oracle, system, system.problem
        #: Whether every start is worth a solve.
        self.thorough = thorough
        self.deadline = monotonic() + seconds
        self.iterations = 0
        self.reason = "no starting point keeps every function defined"
        #: Whether the subsystem is linear, so that one local minimum settles it.
        self.convex = not system.live[list(self.problem.nonlinear)].any()
        self._settled = False
        #: The cost and the penalties at the latest minimum. No point near it costs less.
        self._priced = math.inf

    def outcome(self, *, once: bool = False) -> Outcome:
        limits = self.system.limits
        rows, columns = limits.row_lower > limits.row_upper, limits.col_lower > limits.col_upper
        if rows.any() or columns.any():
            return Outcome(Verdict.INFEASIBLE)
        try:
            if once:
                found = self._glance()
            else:
                found = self._minimum() if self.problem.cost.any() else self._verdict()
        except TimeoutError:
            found = Outcome(Verdict.UNKNOWN, reason="the time limit was reached")
        return replace(found, iterations=self.iterations)

    def _glance(self) -> Outcome:
        if (start := next(self._starts(), None)) is None:
            return Outcome(Verdict.UNKNOWN)
        if self.problem.cost.any():
            # A high penalty may lead to a far branch, and a low one may leave a row stretched.
            best = self._descend(start, _PENALTY)
            if best is None and self._priced < _PENALTY**1.5:
                best = self._descend(start, _PENALTY**2)
            return Outcome(Verdict.UNKNOWN) if best is None else best
        return self._or_by_blocks(self._stretch(self.system, start))

    def _verdict(self) -> Outcome:
        """Find a core from the first start that converges, and look for points from the others."""
        starts, found = self._starts(), Outcome(Verdict.UNKNOWN)
        for start in starts:
            if (found := self._stretch(self.system, start)).verdict is not Verdict.UNKNOWN:
                break
            if not self.thorough and self.iterations >= _ITERATIONS:
                break
        if (found := self._or_by_blocks(found)).verdict is Verdict.UNKNOWN:
            return replace(found, reason=self.reason)
        self._settled = True
        while found.verdict is Verdict.INFEASIBLE and self._may_restart:
            if (further := next(starts, None)) is None:
                break
            # Newton's method costs a few iterations of a solve, and often lands on a far point.
            if (point := self._satisfying(self.system, further)) is not None:
                return Outcome(Verdict.FEASIBLE, point)
            if self.thorough:
                other = self._stretch(self.system, further)
                if other.verdict is Verdict.FEASIBLE:
                    return other
        return found

    def _starts(self) -> Iterator[Floats]:
        """A simulation that starts from guesses is solved block by block first."""
        system = self.system
        usual = starting_points(system, self.deadline)
        if self.thorough:
            usual = chain(drawn_points(system, self.deadline, seed=1), islice(usual, 1))
        if self.convex:
            return usual
        by_blocks = self.thorough or (degrees_of_freedom(system) <= 0 and is_cold(system))
        return chain(self._by_blocks(), usual) if by_blocks else usual

    def _or_by_blocks(self, found: Outcome) -> Outcome:
        """With a few free variables the blocks come second: a poor guess at those misleads them."""
        system = self.system
        if found.verdict is Verdict.FEASIBLE or self.convex or self.thorough:
            return found
        if 0 < degrees_of_freedom(system) <= _FEW_FREE * system.live.sum() and is_cold(system):
            for start in self._by_blocks():
                other = self._stretch(system, start)
                if other.verdict is Verdict.FEASIBLE or found.verdict is Verdict.UNKNOWN:
                    return other
        return found

    def _by_blocks(self) -> Iterator[Floats]:
        """Yield a point that satisfies the equations, if each block in turn can be solved."""
        if (point := own_values(self.system)) is None:
            return
        for rows, columns in stages(self.system):
            part = self.system.part(rows, columns)
            point = project(part, point)
            for penalty in (None, 1.0):
                if _miss(part, point) > _NEAR:
                    program = Program(part, point, None, penalty)
                    point = project(part, program.point_of(self._solve(program)))
            if not _miss(part, point) <= _NEAR:
                return
        yield point

    @property
    def _may_restart(self) -> bool:
        size = self.system.rows.pattern.nnz + _ITERATION_OVERHEAD
        return not self.convex and self.iterations * size < _RESTART_WORK

    def _stretch(self, system: System, start: Floats) -> Outcome:
        """Minimise the total stretch from one start: a point, a core, or neither."""
        if not system.is_defined(start):
            return Outcome(Verdict.UNKNOWN)
        if (point := self._satisfying(system, start)) is not None:
            return Outcome(Verdict.FEASIBLE, point)
        for _ in range(_LEGS):
            program = Program(system, start, None, 1.0)
            solution = self._solve(program)
            start = program.point_of(solution)
            if not system.is_defined(start):
                return Outcome(Verdict.UNKNOWN)
            if (point := self._satisfying(system, start)) is not None:
                return Outcome(Verdict.FEASIBLE, point)
            if not solution.converged:
                self.reason = solution.reason
                break
            if np.abs(system.gaps(start) / program.sizes.rows).max() <= _LEAST_STRETCH:
                self.reason = "the conflict is within the solver's tolerance"
                break
            self.reason = "the solver's points grow without limit"
            if not program.strays(solution):
                core, duals = _support(system, program, solution), program.duals_of(solution)
                return Outcome(Verdict.INFEASIBLE, start, core=core, duals=duals)
        return Outcome(Verdict.UNKNOWN)

    def _minimum(self) -> Outcome:
        """Return the best of the local minima that the starts lead to."""
        start = own_values(self.system)
        # With rows that may stretch, a solver ends as quickly where there is no point at all.
        best = None if start is None else self._descend(start, _PENALTY)
        if best is None:
            found = self._verdict()
            if found.point is None or found.verdict is not Verdict.FEASIBLE:
                return replace(found, core=None)
            descents = (self._descend(found.point, penalty) for penalty in (None, _PENALTY))
            if (best := next((each for each in descents if each is not None), None)) is None:
                return found
        if not (self.thorough or np.isnan(self.problem.start[self.system.used]).any()):
            return best  # the minimum next to the modeller's own values is the one that they mean
        self._settled = True
        starts = drawn_points(self.system, self.deadline)
        while self._may_restart and (start := next(starts, None)) is not None:
            other = self._descend(start, None)
            if other is not None and _is_better(other, best):
                best = other
        return best

    def _descend(self, start: Floats, penalty: float | None) -> Outcome | None:
        cost = self.problem.cost
        for _ in range(_LEGS):
            program = Program(self.system, start, cost, penalty)
            solution = self._solve(program)
            start = end = program.point_of(solution)
            if not (solution.converged and program.strays(solution)):
                break
        if program.strays(solution) or not solution.converged:
            return None
        self._priced = float(program.cost @ solution.point)
        if (point := self._satisfying(self.system, end)) is None:
            return None
        if not math.isclose(cost @ point, cost @ end, rel_tol=1e-5, abs_tol=1e-5):
            return None  # the minimum was not feasible, and mending it has moved away
        duals = program.duals_of(solution)
        return Outcome(Verdict.FEASIBLE, point, duals=duals, objective=float(cost @ point))

    def _solve(self, program: Program) -> Solution:
        if (seconds := self.deadline - monotonic()) <= 0:
            raise TimeoutError
        if not len(program.start):
            return Solution(program.start, np.zeros(len(program.row_lower)), True)
        limit = _RESTART_ITERATIONS if self._settled else _ITERATIONS * (1 + self.thorough)
        solution = self.oracle.solve(program, limit, seconds)
        self.iterations += max(solution.iterations, 1)
        return solution

    def _satisfying(self, system: System, near: Floats) -> Floats | None:
        point = project(system, near)
        far = not _miss(system, point) < _NEAR
        return None if far or self._violated(system, point).any() else point

    def _violated(self, system: System, point: Floats) -> Mask:
        return strictly_violated(self.problem, point, self.oracle.tolerance) & system.active


def _miss(system: System, point: Floats) -> float:
    """Return the most by which a scaled row is missed."""
    return float(np.abs(system.gaps(point) / system.sizes(point).rows).max(initial=0.0))


def _is_better(one: Outcome, other: Outcome) -> bool:
    """Only a clear gain counts, so that ties stay near the model's own values."""
    new, old = one.objective or 0.0, other.objective or 0.0
    return new < old - 1e-6 * (1 + abs(old))


def _support(system: System, program: Program, solution: Solution) -> Mask:
    """Return the rows that have a multiplier at a minimum of the total stretch.

    All their bounds stay: one without a multiplier may be what rules out a point far away.
    A core takes a solve to confirm, so it is the whole subsystem unless it saves enough.
    """
    problem = system.problem
    duals = np.abs(program.duals_of(solution) * program.sizes.rows)
    rows = np.flatnonzero(duals > _LEAST_MULTIPLIER * duals.max())
    few = len(rows) <= _USEFUL_CORE * np.count_nonzero(system.live)
    return around(problem, rows) & system.active if few else system.active
