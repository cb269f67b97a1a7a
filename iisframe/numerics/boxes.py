"""Boxes that hold every solution of a subsystem, and proofs that no box does."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from iisframe.numerics import intervals
from iisframe.numerics.intervals import Empty, Interval
from iisframe.problem import Expression, Floats, Mask, Problem, with_surroundings

_PROGRESS = 0.01  # a smaller tightening, relative to the width or the end, wakes no row
_VISITS = 12  # to each row, on average, in one contraction
# Limits and coefficients are rounded data, and a conflict of that size is none.
_DATA_ROUNDING = 1e-13


class Box(NamedTuple):
    lower: list[float]
    upper: list[float]

    def having(self, column: int, low: float, high: float) -> Box:
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[column], box.upper[column] = low, high
        return box


class _Row(NamedTuple):
    sides: Interval
    columns: list[int]
    coefficients: list[Interval]
    expression: Expression | None


class Contractor:
    """Narrows boxes by the rows of one subsystem. Conditional rows and sets are left out."""

    def __init__(self, problem: Problem, active: Mask, tick: Callable[[], None]) -> None:
        self.problem, self.active, self.tick = problem, active, tick
        limits, a = problem.limits(active), problem.matrix
        self.start = Box(limits.col_lower.tolist(), limits.col_upper.tolist())
        self.whole: list[bool] = limits.integer.tolist()
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        live[list(problem.conditions)] = False
        self.rows: dict[int, _Row] = {}
        self.rows_of: dict[int, list[int]] = defaultdict(list)
        for i in np.flatnonzero(live).tolist():
            span, expression = slice(a.indptr[i], a.indptr[i + 1]), problem.nonlinear.get(i)
            sides = float(limits.row_lower[i]), float(limits.row_upper[i])
            columns = a.indices[span].tolist()
            terms = [intervals.outward(v, v, _DATA_ROUNDING) for v in a.data[span].tolist()]
            self.rows[i] = _Row(
                intervals.outward(*sides, _DATA_ROUNDING), columns, terms, expression
            )
            for j in {*columns, *(expression.columns if expression else ())}:
                self.rows_of[j].append(i)
        #: The rows that have narrowed or emptied any box.
        self.used: set[int] = set()
        #: Intervals imposed on steps of expressions, by row and step.
        self.imposed: dict[int, dict[int, Interval]] = {}

    def contract(self, box: Box, rows: Iterable[int] | None = None) -> Box | None:
        """The box narrowed in place, starting from these rows; None if it has no solution."""
        queue = deque(self.rows if rows is None else rows)
        waiting = set(queue)
        for _ in range(_VISITS * len(self.rows)):
            if not queue:
                break
            self.tick()
            waiting.discard(i := queue.popleft())
            try:
                moved = self._revise(i, box)
            except Empty:
                self.used.add(i)
                return None
            for k in (k for j in moved for k in self.rows_of[j] if k not in waiting):
                waiting.add(k)
                queue.append(k)
        return box

    def steps(self, i: int, box: Box) -> list[Interval]:
        """The values that each step of a row's expression can have at a solution in the box."""
        return self._within_row(i, box)[1]

    def _within_row(self, i: int, box: Box) -> tuple[list[tuple[int, Interval]], list[Interval]]:
        """What one row leaves of its linear columns, and of the steps of its expression."""
        row = self.rows[i]
        known = [(box.lower[j], box.upper[j]) for j in row.columns]
        terms = list(map(intervals.multiply, row.coefficients, known))
        steps = [] if row.expression is None else intervals.forward(row.expression, *box)
        left = intervals.terms_within(row.sides, terms + (steps[-1:] or [(0.0, 0.0)]))
        found = [
            (j, intervals.factor(left[k], row.coefficients[k], known[k]))
            for k, j in enumerate(row.columns)
            if left[k] != terms[k]
        ]
        if row.expression is not None:
            steps[-1] = left[-1]
            for k, interval in self.imposed.get(i, {}).items():
                steps[k] = intervals.meet(steps[k], interval)
            intervals.backward(row.expression, steps)
        return found, steps

    def _revise(self, i: int, box: Box) -> list[int]:
        """Narrow a box by one row, and return the columns that moved much."""
        found, steps = self._within_row(i, box)
        if (expression := self.rows[i].expression) is not None:
            nodes = zip(expression.nodes, steps, strict=True)
            found += [(int(node.value), step) for node, step in nodes if node.op == "column"]
        return [j for j, interval in found if self._narrow(i, box, j, interval)]

    def _narrow(self, i: int, box: Box, j: int, interval: Interval) -> bool:
        old = box.lower[j], box.upper[j]
        new = intervals.meet(old, interval)
        if self.whole[j]:
            new = intervals.meet(new, (float(np.ceil(new[0])), float(np.floor(new[1]))))
        if new == old:
            return False
        self.used.add(i)
        box.lower[j], box.upper[j] = new
        width = old[1] - old[0]
        return any(
            was != now and abs(now - was) > _PROGRESS * min(width, abs(now))
            for was, now in zip(old, new, strict=True)
        )

    def refutes(self, boxes: int) -> bool:
        """Whether splitting and narrowing, of at most so many boxes, leaves no solution."""
        first = self.contract(Box(*map(list, self.start)))
        stack = [] if first is None else [first]
        curved = {j for row in self.rows.values() if row.expression for j in row.expression.columns}
        for _ in range(boxes // 2):
            if not stack:
                break
            box = stack.pop()
            j = max(sorted(curved), key=lambda j: _spread(box.lower[j], box.upper[j]), default=-1)
            if j < 0 or _spread(box.lower[j], box.upper[j]) < 1e-9:
                return False
            cut = middle(box.lower[j], box.upper[j])
            halves = box.having(j, box.lower[j], cut), box.having(j, cut, box.upper[j])
            stack += filter(None, (self.contract(half, self.rows_of[j]) for half in halves))
        return not stack

    def core(self) -> Mask:
        """The rows that were used, with what restricts their columns."""
        problem = self.problem
        rows, specials = np.zeros(problem.n_rows, bool), self.active[problem.slots.special]
        rows[list(self.used)] = True
        mask = problem.slots.spread(rows, specials=specials) & self.active
        return with_surroundings(problem, mask) & self.active


def _spread(low: float, high: float) -> float:
    """A width on a scale that is linear near zero and logarithmic far out."""
    return math.asinh(min(high, 1e300)) - math.asinh(max(low, -1e300))


def middle(low: float, high: float, share: float = 0.5) -> float:
    """A point of an interval, taken among its orders of magnitude where it spans many."""
    if math.isinf(low) or math.isinf(high):
        if low < 0 < high:
            return 0.0 if share == 0.5 else middle(max(low, -10.0), min(high, 10.0), share)
        end = low if low >= 0 else high
        return end + math.copysign(max(abs(end), 1.0) * share / (1 - share), low + high)
    if low * high > 0 and max(low / high, high / low) > 100:
        return math.copysign(abs(low) ** (1 - share) * abs(high) ** share, low)
    return min(max(low * (1 - share) + high * share, low), high)


def contract(
    problem: Problem, active: Mask, tick: Callable[[], None]
) -> tuple[Floats, Floats] | None:
    """Bounds that every solution of a subsystem meets, or None if it is proven to have none."""
    contractor = Contractor(problem, active, tick)
    box = contractor.contract(contractor.start)
    return None if box is None else (np.array(box.lower), np.array(box.upper))


def refuted(
    problem: Problem, active: Mask, tick: Callable[[], None], boxes: int = 200
) -> Mask | None:
    """A part of a subsystem that branch and prune (Moore 1966) proves infeasible, or None."""
    contractor = Contractor(problem, active, tick)
    return contractor.core() if contractor.refutes(boxes) else None
