"""A search among the points near a given one for those that violate very few members."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from iisframe.problem import Floats, Indices, Mask, Problem, Sparse
from iisframe.proof.points import activities

Broken: TypeAlias = frozenset[int]

_MOST_BROKEN = 3
_DETOUR = 2  # visits that one more violated member counts for
_WIDEST_ROW = 300
_ROOM = 1e-9
_STEP_EFFORT = 12  # entries of the matrix that take as long as making a step


class Step(NamedTuple):
    """A point, as another with one value changed."""

    broken: Broken
    before: list[float]
    values: list[float]  # of the rows, before
    column: int
    value: float

    @property
    def point(self) -> Floats:
        point = np.array(self.before)
        point[self.column] = self.value
        return point


class Walk:
    """Best-first search by moves of one variable, each towards satisfying a violated member.

    Sets of violated members that were seldom met come first, and small ones. It works on plain
    lists and sees only linear terms change, so the caller checks the points that it keeps.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        at, m, n = problem.slots, problem.n_rows, problem.n_columns
        specials = at.numbers(at.special, problem.owner)
        self._low, self._high = (
            np.where(problem.owner < 0, at.numbers(side, np.arange(m)), specials).tolist()
            for side in (at.row_lower, at.row_upper)
        )
        slots = at.col_lower, at.col_upper, at.fixed, at.integer
        self._on_column = np.array([at.numbers(slot, np.arange(n)) for slot in slots]).T.tolist()
        self._place = at.places(np.arange(problem.size)).tolist()
        self._code = np.random.default_rng(0).random(n).tolist()
        self._visits: Counter[Broken] = Counter()
        #: The entries of the matrix that were looked at so far.
        self.effort = 0
        #: The effort at which `steps` ends. The caller may raise it as it goes.
        self.limit = 0.0

    @cached_property
    def _rows(self) -> _Lines:
        return _Lines(self.problem.matrix)

    @cached_property
    def _columns(self) -> _Lines:
        return _Lines(self.problem.transposed)

    def steps(
        self, active: Mask, breakable: Mask, start: Floats, broken: Indices
    ) -> Iterator[Step]:
        """Yield new points until the effort reaches its limit.

        `start` violates just `broken`. Of what restricts columns, only `breakable` is given up.
        """
        self._load(active, breakable, start)
        before, values = start.tolist(), activities(self.problem, start).tolist()
        queue = [(0, 0, 0.0, Step(frozenset(broken.tolist()), before, values, 0, before[0]))]
        seen = {0.0}
        while queue and self.effort <= self.limit:
            _, _, code, step = heapq.heappop(queue)
            x, values = self._made(step)
            for column, value in self._moves(step.broken, x, values):
                new_code = round(code + self._code[column] * (value - x[column]), 10)
                if new_code in seen:
                    continue
                after = self._broken_after(step.broken, x, values, column, value)
                if after is not None:
                    seen.add(new_code)
                    self._visits[after] += 1
                    child = Step(after, x, values, column, value)
                    rank = self._visits[after] + _DETOUR * len(after)
                    heapq.heappush(queue, (rank, -len(seen), new_code, child))
                    yield child

    def _load(self, active: Mask, breakable: Mask, start: Floats) -> None:
        problem = self.problem
        limits, kept = problem.limits(active), problem.limits(active & ~breakable)
        for i, when in problem.conditions.items():
            if (start[when.column] > 0.5) != when.value:
                limits.row_lower[i], limits.row_upper[i] = -math.inf, math.inf
        self._lower = (limits.row_lower - _ROOM).tolist()
        self._upper = (limits.row_upper + _ROOM).tolist()
        self._least, self._most = kept.col_lower.tolist(), kept.col_upper.tolist()
        self._whole, self._stays_whole = limits.integer.tolist(), kept.integer.tolist()
        self._loose = problem.slots.columns_of(active & breakable).tolist()
        self._active = active

    def _made(self, step: Step) -> tuple[list[float], list[float]]:
        x, values = step.before.copy(), step.values.copy()
        change, x[step.column] = step.value - x[step.column], step.value
        for i, coefficient in self._columns[step.column]:
            values[i] += coefficient * change
        self.effort += _STEP_EFFORT + (len(x) + len(values)) // 40
        return x, values

    def _moves(
        self, broken: Broken, x: list[float], values: list[float]
    ) -> Iterator[tuple[int, float]]:
        at = self.problem.slots
        for member in broken:
            k = self._place[member]
            if at.holds(at.rows, member):
                limit = self._lower[k] + _ROOM if member == self._low[k] else self._upper[k] - _ROOM
                yield from self._row_moves(k, limit - values[k], x)
            elif at.holds(at.limits, member):
                yield k, float(self.problem.limit_values[member])
            elif at.holds(at.integer, member):
                yield from ((k, float(end(x[k]))) for end in (math.floor, math.ceil))

    def _row_moves(self, row: int, miss: float, x: list[float]) -> Iterator[tuple[int, float]]:
        terms = self._rows[row][:_WIDEST_ROW] if math.isfinite(miss) else []
        self.effort += 2 * len(terms)
        for j, coefficient in terms:
            target = x[j] + miss / coefficient
            if not abs(target) < 1e15:
                continue
            if self._whole[j]:
                if not self._stays_whole[j] and self._least[j] <= target <= self._most[j]:
                    yield j, target
                target = math.ceil(target - _ROOM) if target > x[j] else math.floor(target + _ROOM)
            yield j, min(max(float(target), self._least[j]), self._most[j])

    def _broken_after(
        self, broken: Broken, x: list[float], values: list[float], column: int, value: float
    ) -> Broken | None:
        """The members that are violated after a move; None if they are too many."""
        change, lower, upper = value - x[column], self._lower, self._upper
        entries, after, new = self._columns[column], set(broken), 0
        self.effort += _STEP_EFFORT + len(entries)
        for i, coefficient in entries:
            old = values[i]
            now = old + coefficient * change
            if old < lower[i] or old > upper[i]:
                after.discard(self._low[i] if old < lower[i] else self._high[i])
            if now < lower[i] or now > upper[i]:
                after.add(self._low[i] if now < lower[i] else self._high[i])
                if (new := new + 1) > _MOST_BROKEN:
                    return None
        if self._loose[column]:
            after.difference_update(self._on_column[column])
            after.update(self._broken_on(column, value))
        return frozenset(after) if len(after) <= max(_MOST_BROKEN, len(broken) - 1) else None

    def _broken_on(self, j: int, value: float) -> list[int]:
        problem = self.problem
        misses = (
            value < problem.col_lower[j] - _ROOM,
            value > problem.col_upper[j] + _ROOM,
            value != problem.fixed[j],
            abs(value - round(value)) > _ROOM,
        )
        pairs = zip(self._on_column[j], misses, strict=True)
        return [member for member, missed in pairs if missed and self._active[member]]


class _Lines(dict[int, list[tuple[int, float]]]):
    """The rows of a sparse matrix as lists of (index, value), made when first read."""

    def __init__(self, matrix: Sparse) -> None:
        self._parts = matrix.indptr, matrix.indices, matrix.data

    def __missing__(self, k: int) -> list[tuple[int, float]]:
        starts, indices, data = self._parts
        span = slice(starts[k], starts[k + 1])
        self[k] = list(zip(indices[span].tolist(), data[span].tolist(), strict=True))
        return self[k]
