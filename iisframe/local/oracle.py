"""Verdicts, cores and optima from a solver that finds local minima of smooth programs."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from time import monotonic

import numpy as np

from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.program import Program, Solution
from iisframe.local.starts import drawn_points, own_values, starting_points
from iisframe.local.system import System
from iisframe.oracle import FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Floats, Mask
from iisframe.proof.points import strictly_violated

#: Further starts are tried until this many entries of the Jacobian have been iterated over.
_RESTART_WORK = 200_000
_ITERATIONS, _RESTART_ITERATIONS = 400, 100
_LEAST_STRETCH = 1e-7  # of a scaled row; less is within a solver's accuracy
_LEAST_MULTIPLIER = 1e-6  # of the largest
_RESCALE_AT = 100.0
_PENALTY = 100.0


class LocalOracle(FeasibilityOracle):
    """The base of in-memory local solvers. Only `solve` is required.

    "Infeasible" means that the least total stretch of the rows has a local minimum above zero,
    and that no other start led to a point. The multipliers of that minimum are the core, as a
    ray's are for a linear program (Chinneck 1995; Byrd, Curtis and Nocedal 2010).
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
        return _Attempt(self, System(self._rows, active), time_limit, seed=0).outcome()

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return _Attempt(self, System(self._rows, active), time_limit, seed=1).outcome()


class _Attempt:
    """One question to a local solver, over all its starts."""

    def __init__(self, oracle: LocalOracle, system: System, seconds: float, seed: int) -> None:
        self.oracle, self.system, self.problem, self.seed = oracle, system, system.problem, seed
        self.deadline = monotonic() + seconds
        self.iterations = 0
        self.reason = "no starting point keeps every function defined"
        #: Whether the subsystem is linear, so that one local minimum settles it.
        self.convex = not system.live[list(self.problem.nonlinear)].any()
        self._settled = False

    def outcome(self) -> Outcome:
        limits = self.system.limits
        rows, columns = limits.row_lower > limits.row_upper, limits.col_lower > limits.col_upper
        if rows.any() or columns.any():
            return Outcome(Verdict.INFEASIBLE)
        try:
            found = self._minimum() if self.problem.cost.any() else self._verdict()
        except TimeoutError:
            found = Outcome(Verdict.UNKNOWN, reason="the time limit was reached")
        return replace(found, iterations=self.iterations)

    def _verdict(self) -> Outcome:
        """Find a core from the first start that converges, and try the later starts on that."""
        core = None
        for start in self._starts():
            found = self._stretch(self.system, start)
            if found.verdict is Verdict.FEASIBLE:
                return found
            if (core := found.core) is not None:
                break
        if core is None:
            return Outcome(Verdict.UNKNOWN, reason=self.reason)
        self._settled = True
        while (point := self._point_in(core)) is not None:
            # The multipliers knew only their own neighbourhood: add what rules this point out.
            found = self._stretch(self.system, self.system.inside(point))
            if found.verdict is Verdict.FEASIBLE:
                return found
            core = core | self._violated(self.system, point)
            core |= False if found.core is None else found.core
            if not self._may_restart:
                return Outcome(Verdict.INFEASIBLE)
        return Outcome(Verdict.INFEASIBLE, core=core)

    def _starts(self) -> Iterator[Floats]:
        points = starting_points(self.system, self.deadline)
        if self.seed:
            return chain(drawn_points(self.system, self.deadline, self.seed), points)
        return points

    @property
    def _may_restart(self) -> bool:
        size = self.system.rows.pattern.nnz
        return not self.convex and self.iterations * size < _RESTART_WORK

    def _point_in(self, core: Mask) -> Floats | None:
        part = System(self.system.rows, core)
        starts = starting_points(part, self.deadline, 2 * self.seed)
        while self._may_restart and (start := next(starts, None)) is not None:
            if (point := self._stretch(part, start).point) is not None:
                return point
        return None

    def _stretch(self, system: System, start: Floats) -> Outcome:
        """Minimise the total stretch from one start: a point, a core, or neither."""
        if not system.is_defined(start):
            return Outcome(Verdict.UNKNOWN)
        if (point := self._satisfying(system, start)) is not None:
            return Outcome(Verdict.FEASIBLE, point)
        for _ in range(3):
            program = Program(system, start, None, 1.0)
            solution = self._solve(program)
            start = program.point_of(solution)
            if not system.is_defined(start):
                return Outcome(Verdict.UNKNOWN)
            if (point := self._satisfying(system, start)) is not None:
                return Outcome(Verdict.FEASIBLE, point)
            # Far from where it was scaled, a slope can look like zero to the solver.
            ratios = np.concatenate(system.sizes(start)) / np.concatenate(program.sizes)
            if not solution.converged or np.abs(np.log(ratios)).max() < math.log(_RESCALE_AT):
                break
        stretch = np.abs(system.gaps(start) / program.sizes.rows).max()
        if not (solution.converged and stretch > _LEAST_STRETCH):
            self.reason = solution.reason or "the conflict is within the solver's tolerance"
            return Outcome(Verdict.UNKNOWN)
        return Outcome(Verdict.INFEASIBLE, core=_support(system, program, solution))

    def _minimum(self) -> Outcome:
        """Return the best of the local minima that the starts lead to."""
        start = own_values(self.system)
        best = None if start is None else self._descend(start, None)
        if best is None:
            found = self._verdict()
            if found.point is None:
                return found
            best = self._descend(found.point, None) or self._descend(found.point, _PENALTY)
            if best is None:
                return found
        self._settled = True
        starts = drawn_points(self.system, self.deadline, self.seed)
        while self._may_restart and (start := next(starts, None)) is not None:
            other = self._descend(start, None)
            if other is not None and _is_better(other, best):
                best = other
        return best

    def _descend(self, start: Floats, penalty: float | None) -> Outcome | None:
        cost = self.problem.cost
        program = Program(self.system, start, cost, penalty)
        solution = self._solve(program)
        end = program.point_of(solution)
        if not solution.converged or (point := self._satisfying(self.system, end)) is None:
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
        limit = _RESTART_ITERATIONS if self._settled else _ITERATIONS
        solution = self.oracle.solve(program, limit, seconds)
        self.iterations += max(solution.iterations, 1)
        return solution

    def _satisfying(self, system: System, near: Floats) -> Floats | None:
        point = project(system, near)
        far = not np.abs(system.gaps(point) / system.sizes(point).rows).max(initial=0.0) < 1e-4
        return None if far or self._violated(system, point).any() else point

    def _violated(self, system: System, point: Floats) -> Mask:
        return strictly_violated(self.problem, point, self.oracle.tolerance) & system.active


def _is_better(one: Outcome, other: Outcome) -> bool:
    """Only a clear gain counts, so that ties stay near the model's own values."""
    new, old = one.objective or 0.0, other.objective or 0.0
    return new < old - 1e-6 * (1 + abs(old))


def _support(system: System, program: Program, solution: Solution) -> Mask:
    """Return the members that have a multiplier at a minimum of the total stretch."""
    problem, limits, at = system.problem, system.limits, system.problem.slots
    duals = program.duals_of(solution) * program.sizes.rows
    least = _LEAST_MULTIPLIER * np.abs(duals).max()
    duals[np.abs(duals) < least] = 0.0
    pulls = system.scaled_jacobian(program.point_of(solution), program.sizes).T @ duals
    # A fixing is kept even where the slope in it happens to be zero.
    touched = system.rows.pattern.T @ (duals != 0) > 0
    fixed = system.active[at.fixed] & touched
    core = np.zeros(problem.size, bool)
    core[at.row_lower], core[at.row_upper], core[at.fixed] = duals > 0, duals < 0, fixed
    pinned = touched & (limits.col_lower == limits.col_upper)
    core[at.col_lower] = ~fixed & (pinned | (pulls < -least))
    core[at.col_upper] = ~fixed & (pinned | (pulls > least))
    return problem.both_sides(core) & system.active
