"""Bound propagation that remembers its reasons."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iisframe.problem import Floats, Indices, Mask, Problem, entries_of, with_surroundings

_PROGRESS = 1e-3  # a smaller relative tightening is not worth another round
_SAFETY = 1e-9
_PASSES = 12  # the work allowed, in passes over the matrix
_BATCH = 100_000  # entries at once, so that the arrays stay in the cache
_ROUND_COST = 6000  # a round's fixed cost, in entries
# More is worth spending where the solve that it may spare is one that branches.
_INTEGER_PASSES, _INTEGER_ROUND_COST = 25, 1500
_CONFLICTS_TRACED = 4


class _Round(NamedTuple):
    bounds: Indices  # which were tightened: j for an upper bound, n + j for a lower
    sides: Indices  # the row side that tightened each


def propagate(
    problem: Problem, active: Mask, tolerance: float, tick: Callable[[], None]
) -> Mask | None:
    """A few rows, with all that restricts their columns, that appear to be infeasible.

    Rows tighten bounds, a whole frontier at a time (Savelsbergh 1994). When a row cannot be met,
    the tightenings that it rests on are traced back. `active` may hold only linear rows. The
    arithmetic is floating, so the caller confirms the result with a solve.
    """
    state = _Propagation(problem, active, tolerance)
    frontier: Indices = np.flatnonzero(active[problem.slots.rows])
    budget, lengths = _PASSES * problem.matrix.nnz, np.diff(problem.matrix.indptr)
    round_cost = _ROUND_COST
    if active[problem.slots.integer].any():
        budget, round_cost = _INTEGER_PASSES * problem.matrix.nnz, _INTEGER_ROUND_COST
    while len(frontier) and budget > 0:
        since, entries = len(state.rounds), np.cumsum(lengths[problem.slots.rows_at(frontier)])
        for sides in np.split(frontier, np.flatnonzero(np.diff(entries // _BATCH)) + 1):
            tick()
            if len(failed := state.tighten(sides)):
                traces = [state.trace(side, tick) for side in failed[:_CONFLICTS_TRACED].tolist()]
                mask = np.zeros(problem.size, bool)
                mask[min(traces, key=len)] = True
                return with_surroundings(problem, mask) & active
        frontier = state.affected(since)
        budget -= entries[-1] + round_cost
    return None


class _Propagation:
    """Every row side reads `terms <= limit`, and every bound `x <= top` or `-x <= top`."""

    def __init__(self, problem: Problem, active: Mask, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        limits = problem.limits(active)
        self.limit = np.concatenate([-limits.row_lower, limits.row_upper])
        self.whole = np.append(limits.integer, limits.integer)
        self.top = np.concatenate([limits.col_upper, -limits.col_lower])
        self.rounds: list[_Round] = []

    def _terms(self, sides: Indices) -> tuple[Indices, Floats, Indices, Indices]:
        """Of each entry: its side, its size, the bound that it rests on and the one it limits."""
        a, at, n = self.problem.matrix, self.problem.slots, self.problem.n_columns
        entries, owner = entries_of(a, at.rows_at(sides))
        values, columns = a.data[entries], a.indices[entries]
        rises = (values > 0) == at.holds(at.row_upper, sides)[owner]
        return owner, np.abs(values), columns + n * rises, columns + n * ~rises

    def tighten(self, sides: Indices) -> Indices:
        """One round. Returns the sides that cannot be met."""
        owner, size, rests_on, limits = self._terms(sides)
        give = size * self.top[rests_on]
        endless = np.isinf(give)
        give[endless] = 0.0
        n_endless = np.bincount(owner, endless, len(sides))
        room = self.limit[sides] + np.bincount(owner, give + _SAFETY * np.abs(give), len(sides))
        failed = (n_endless == 0) & (room < -10 * self.tolerance)
        if failed.any():
            return np.compress(failed, sides)
        usable = np.flatnonzero(n_endless[owner] == endless)
        owner, limits = owner[usable], limits[usable]
        new = (room[owner] - give[usable]) / size[usable]
        new = np.where(self.whole[limits], np.floor(new + 1e-6), new)
        better = np.flatnonzero(self.top[limits] - new > _PROGRESS * np.maximum(np.abs(new), 1))
        limits, new = limits[better], new[better]
        np.minimum.at(self.top, limits, new)
        best = np.flatnonzero(self.top[limits] == new)
        bounds, first = np.unique(limits[best], return_index=True)
        self.rounds.append(_Round(bounds, sides[owner[better[best[first]]]]))
        return sides[:0]

    def affected(self, since: int) -> Indices:
        """The active sides that rest on a bound of the latest rounds."""
        sides = np.concatenate([self._resting_on(each.bounds) for each in self.rounds[since:]])
        if len(sides) > len(self.limit) / 8:  # counting is then quicker than sorting
            return np.flatnonzero(np.bincount(sides))
        sides.sort()
        distinct: Indices = sides[np.diff(sides, prepend=-1) > 0]
        return distinct

    def _resting_on(self, bounds: Indices) -> Indices:
        by_column, n = self.problem.transposed, self.problem.n_columns
        entries, owner = entries_of(by_column, bounds % n)
        upper = (by_column.data[entries] > 0) == (bounds >= n)[owner]
        sides = self.problem.slots.sides(by_column.indices[entries], upper)
        live: Indices = sides[np.isfinite(self.limit[sides])]
        return live

    def trace(self, failed: int, tick: Callable[[], None]) -> Indices:
        """The sides that a failure rests on, found by walking the rounds backwards."""
        wanted = np.zeros(len(self.top), bool)
        found = [np.array([failed])]
        wanted[self._terms(found[0])[2]] = True
        for bounds, sides in reversed(self.rounds):
            if (used := wanted[bounds]).any():
                tick()
                wanted[bounds[used]] = False
                owner, _, rests_on, limits = self._terms(sides[used])
                wanted[rests_on[limits != bounds[used][owner]]] = True
                found.append(sides[used])
        return np.unique(np.concatenate(found))
