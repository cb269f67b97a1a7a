"""Verdicts from rational arithmetic, on subsystems whose numbers can defeat a solver."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from iisframe.engine.evidence import Evidence
from iisframe.engine.run import Run
from iisframe.oracle import Verdict
from iisframe.problem import Mask, Problem, restrict
from iisframe.problem.arrays import with_entries
from iisframe.problem.transforms.scaled import coefficient_range
from iisframe.proof.divisibility import indivisible
from iisframe.proof.elimination import OverBudget
from iisframe.proof.exact import Exact, solve_exactly
from iisframe.proof.rays import Ray, support_of
from iisframe.proof.subset_sums import unattainable

#: Budgets, in operations on small rationals: to check a verdict, and to find one.
GLANCE, EFFORT = 5e4, 1.5e6

_WIDE = 1e5  # a solver's tolerance times this is a visible step
_LARGE_LIMIT = 1e9
_PASSES = 50  # over the matrix, which even an easy exact solve takes
_RETRY_AT = 0.7  # of the size that ran over budget
_ALWAYS_TRIED = 100  # nonzeros; what runs over on fewer is one endless tree, not the size
_CANCELLED = 1e-14


class Arithmetic:
    """Decides the subsystems of one problem that have no nonlinear row, if they are small."""

    def __init__(self, run: Run, problem: Problem) -> None:
        self.run, self.problem = run, problem
        self._too_large: dict[float, float] = {}  # by budget
        self._divisible = np.zeros(problem.size, bool)
        self._indivisible: Mask | None = None  # the latest core, which a filter meets again

    @cached_property
    def delicate(self) -> Mask:
        """The members with numbers so far from one that a solver's tolerances can mislead it."""
        problem, at = self.problem, self.problem.slots
        sizes, mask = problem.magnitudes.data, np.zeros(problem.size, bool)
        mask[at.limits] = np.abs(problem.limit_values) >= _LARGE_LIMIT
        if sizes.max(initial=1.0) < _WIDE * sizes.min(initial=1.0):
            return mask & problem.members
        least, most = coefficient_range(problem.magnitudes)
        rows = np.maximum(most, 1.0) >= _WIDE * np.minimum(least, 1.0)
        if rows.any():  # whole numbers miss by one at least, which no tolerance hides below this
            a = problem.magnitudes
            broken = with_entries(a, (a.data % 1 > 0) | ~problem.integer[a.indices]).sum(axis=1)
            rows &= (broken > 0) | (most * self.run.tolerance > 0.1)
        specials = np.isin(np.arange(len(problem.specials)), problem.owner[rows])
        mask |= at.spread(rows, specials=specials)
        return mask & problem.members

    def is_delicate(self, active: Mask) -> bool:
        return bool((self.delicate & active).any())

    def indivisible(self, active: Mask) -> Evidence | None:
        """Refute equalities over integers by their divisors, or by the sums that they allow."""
        if not self.problem.integer.any() or not (active & ~self._divisible).any():
            return None
        core = self._indivisible
        if core is None or (core & ~active).any():
            core = indivisible(self.problem, active, self.run.tolerance)
        if core is None:
            core = unattainable(self.problem, active, self.run.tolerance)
        if core is None:
            self._divisible = active.copy()  # and so is every part of it
            return None
        self._indivisible = core
        return Evidence(Verdict.INFEASIBLE, core=core.copy(), proven=True)

    def solve(self, active: Mask, budget: float) -> Evidence | None:
        """Minimise the cost over a subsystem; None if that takes more than the budget."""
        problem, limits = self.problem, self.problem.limits(active)
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        size = float(np.diff(problem.matrix.indptr)[live].sum())
        if (
            size >= self._too_large.get(budget, budget / _PASSES)
            or live[[*problem.nonlinear]].any()
        ):
            return None
        try:
            found = self._on_small_copy(active, budget)
        except OverBudget:
            self._too_large[budget] = max(_RETRY_AT * size, _ALWAYS_TRIED)
            return None
        if found.point is not None:
            cost = float(problem.cost @ found.point) if found.bounded else -math.inf
            duals = found.multipliers if problem.is_linear and found.bounded else None
            return Evidence(Verdict.FEASIBLE, found.point, objective=cost, duals=duals, proven=True)
        if found.multipliers is None or not problem.is_linear:
            return Evidence(Verdict.INFEASIBLE, core=active.copy(), proven=True)
        ray = self._as_ray(active, found)
        return Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray, proven=True)

    def _on_small_copy(self, active: Mask, budget: float) -> Exact:
        problem, tick = self.problem, self.run.tick
        if problem.cost.any():  # a column that no member mentions may still have a cost
            return solve_exactly(problem, active, budget, tick)
        small = restrict(problem, active)
        found = solve_exactly(small.problem, small.problem.members, budget, tick)
        point = None if found.point is None else small.invert(found.point)
        if found.multipliers is None:
            return Exact(point)
        multipliers = np.zeros(problem.n_rows)
        multipliers[small.rows] = found.multipliers
        return Exact(point, multipliers=multipliers)

    def _as_ray(self, active: Mask, found: Exact) -> Ray:
        problem, y = self.problem, found.multipliers
        assert y is not None
        limits, sums = problem.limits(active), problem.transposed @ y
        sums[np.abs(sums) <= _CANCELLED * (problem.transposed_magnitudes @ np.abs(y))] = 0.0
        rows, columns = np.flatnonzero(y), np.flatnonzero(sums)
        support = support_of(problem, active, limits, rows, y[rows] > 0, columns, sums[columns] > 0)
        return Ray(y, sums, support & active)
