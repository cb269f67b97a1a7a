"""Branch and bound in rationals (Land and Doig 1960): a verdict with no tolerance in it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from iisframe.problem import Floats, Mask, Problem
from iisframe.proof.certificate import rational, rounded
from iisframe.proof.simplex import Bound, Line, Simplex

_Branch: TypeAlias = tuple[tuple[int, Bound, Bound], ...]  # variables, with further bounds

_DIVE = 40  # levels, after which a dive among unbounded integers may never end


class Exact(NamedTuple):
    """A point of least cost, rounded to floats, or None if there is no point."""

    point: Floats | None
    bounded: bool = True
    #: By row, where there are no integers: the duals of the point, or else a Farkas ray.
    multipliers: Floats | None = None


def row_of(problem: Problem, i: int) -> Line:
    a = problem.matrix
    span = slice(a.indptr[i], a.indptr[i + 1])
    return dict(zip(a.indices[span].tolist(), map(rational, a.data[span].tolist()), strict=True))


def solve_exactly(problem: Problem, active: Mask, budget: float, tick: Callable[[], None]) -> Exact:
    """Minimise the cost over a subsystem with no nonlinear row. Raises OverBudget."""
    return _Tree(problem, active, budget, tick).solve()


class _Tree:
    def __init__(
        self, problem: Problem, active: Mask, budget: float, tick: Callable[[], None]
    ) -> None:
        limits, self.m, self.n = problem.limits(active), problem.n_rows, problem.n_columns
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        self.rows: list[int] = np.flatnonzero(live).tolist()
        self.whole: list[int] = np.flatnonzero(limits.integer).tolist()
        self.sets = [sos for sos, on in zip(problem.sos, limits.sos, strict=True) if on]
        self.lower = _bounds([*limits.col_lower, *limits.row_lower[live], -math.inf])
        self.upper = _bounds([*limits.col_upper, *limits.row_upper[live], math.inf])
        lines = [row_of(problem, i) for i in self.rows]
        self._round_inward(lines)
        # A conditional row gets its limits only in the branch where it applies.
        self.conditional = []
        for v, i in enumerate(self.rows, self.n):
            if (when := problem.conditions.get(i)) is not None:
                self.conditional.append((when, (v, self.lower[v], self.upper[v])))
                self.lower[v] = self.upper[v] = None
        cost = {j: rational(problem.cost[j]) for j in np.flatnonzero(problem.cost).tolist()}
        self.has_cost, self.cost = bool(cost), len(self.lower) - 1
        self.simplex = Simplex([*lines, cost], [*self.lower], [*self.upper], budget, tick)

    def _round_inward(self, lines: list[Line]) -> None:
        """A sum of whole variables is a multiple of its coefficients' greatest common divisor."""
        whole, steps = set(self.whole), dict.fromkeys(self.whole, fmpq(1))
        for v, line in enumerate(lines, self.n):
            if line and line.keys() <= whole:
                steps[v] = reduce(fmpq.gcd, line.values(), fmpq(0))
        for v, step in steps.items():
            lower, upper = self.lower[v], self.upper[v]
            self.lower[v] = None if lower is None else (lower / step).ceil() * step
            self.upper[v] = None if upper is None else (upper / step).floor() * step

    def solve(self) -> Exact:
        simplex, best, bounded = self.simplex, None, True
        open_: deque[_Branch] = deque([()])
        while open_:
            branch = open_.pop()
            if not self._enter(branch):
                continue
            if (conflict := simplex.restore()) is not None:
                if not branch and not self.whole:
                    return Exact(None, multipliers=self._by_row(conflict))
                continue
            if self.has_cost and bounded:
                bounded = simplex.minimise(self.cost)
            if best is not None and bounded and simplex.values[self.cost] >= best[self.cost]:
                continue
            if children := self._children():
                deep = len(branch) % _DIVE == _DIVE - 1
                (open_.extendleft if deep else open_.extend)(branch + child for child in children)
                continue
            best = simplex.values.copy()
            if not (self.has_cost and bounded):
                break
        if best is None:
            return Exact(None)
        duals = None if self.whole else self._by_row(simplex.basic[self.cost])
        return Exact(np.array([rounded(value) for value in best[: self.n]], float), bounded, duals)

    def _by_row(self, line: Line) -> Floats:
        multipliers = np.zeros(self.m)
        for v in (v for v in line if v >= self.n):
            multipliers[self.rows[v - self.n]] = rounded(line[v])
        return multipliers

    def _enter(self, branch: _Branch) -> bool:
        """Give the simplex a branch's bounds, and return whether none of them cross."""
        lower, upper = self.simplex.lower, self.simplex.upper
        lower[:], upper[:] = self.lower, self.upper
        for v, low, high in branch:
            lower[v] = max((b for b in (lower[v], low) if b is not None), default=None)
            upper[v] = min((b for b in (upper[v], high) if b is not None), default=None)
        self.simplex.budget -= 10 * len(branch) + len(lower)
        return all(a is None or b is None or a <= b for a, b in zip(lower, upper, strict=True))

    def _children(self) -> list[_Branch]:
        """Branches that cut the point off and keep every solution; the last goes first."""
        x, zero = self.simplex.values, fmpq(0)
        if fractional := [j for j in self.whole if x[j].q != 1]:
            j = min(fractional, key=self._width)
            down, up = ((j, None, fmpq(x[j].floor())),), ((j, fmpq(x[j].ceil()), None),)
            return [up, down] if x[j] > 0 else [down, up]
        for when, (v, low, high) in self.conditional:
            on, off = fmpq(int(when.value)), fmpq(int(not when.value))
            broken = (low is not None and x[v] < low) or (high is not None and x[v] > high)
            if broken and x[when.column] == on:
                return [((when.column, off, off),), ((when.column, on, on), (v, low, high))]
        for level, columns in self.sets:
            nonzero = [k for k, j in enumerate(columns) if x[j]]
            if nonzero and nonzero[-1] - nonzero[0] >= level:
                return [((columns[k], zero, zero),) for k in (nonzero[0], nonzero[-1])]
        return []

    def _width(self, j: int) -> float:
        lower, upper = self.simplex.lower[j], self.simplex.upper[j]
        return math.inf if lower is None or upper is None else rounded(upper - lower)


def _bounds(values: list[float]) -> list[Bound]:
    return [rational(value) if math.isfinite(value) else None for value in values]
