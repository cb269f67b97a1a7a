"""Whether a floating-point point stands for a rational one that satisfies a subsystem exactly."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat

from iisframe.problem import Floats, Indices, Limits, Mask, Problem, linear_part
from iisframe.proof.certificate import rational

_TIGHT = 1e-7  # relative to the terms: a limit that a solver's point was meant to be on
_MOST_ENTRIES = 250_000  # of the dense system that puts a point back on its rows


class ExactPoints:
    """Exact checks of points against the linear rows, limits and integralities of a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._other = problem.members & ~linear_part(problem)
        self._other[problem.slots.integer] = False
        self._whole_matrix = _is_whole(problem.matrix.data)
        self._largest_row = float(problem.row_sizes.max(initial=0.0))

    @cached_property
    def _all_whole(self) -> bool:
        """Whether the problem is rows and limits of whole numbers, and integralities."""
        limits = self.problem.limit_values
        return (
            self._whole_matrix and not self._other.any() and _is_whole(limits[np.isfinite(limits)])
        )

    def violated(self, point: Floats) -> Mask | None:
        """The members that a point of whole numbers misses; None unless floats are exact on it."""
        problem, at = self.problem, self.problem.slots
        if not (self._all_whole and _is_whole(point)):
            return None
        if not float(np.abs(point).max(initial=0.0)) * self._largest_row < 2**52:
            return None
        values, mask = problem.matrix @ point, np.zeros(problem.size, bool)
        mask[at.row_lower], mask[at.row_upper] = (
            values < problem.row_lower,
            values > problem.row_upper,
        )
        mask[at.col_lower], mask[at.col_upper] = (
            point < problem.col_lower,
            point > problem.col_upper,
        )
        mask[at.fixed] = np.abs(point - problem.fixed) > 0
        return mask

    def satisfies(self, active: Mask, point: Floats) -> bool:
        """True if the point does, or the one that lies exactly on the limits that it is near."""
        problem = self.problem
        if (active & self._other).any() or not np.isfinite(point).all():
            return False
        if (missed := self.violated(point)) is not None and not (missed & active).any():
            return True
        limits = problem.limits(active)
        x = np.clip(point, limits.col_lower, limits.col_upper)
        if (limits.col_lower > limits.col_upper).any() or not _is_whole(x[limits.integer]):
            return False
        terms = problem.magnitudes @ np.abs(x)
        if self._whole_matrix and _is_whole(x) and terms.max(initial=0.0) < 2**52:
            values = problem.matrix @ x  # floats add such numbers exactly
            return bool(((limits.row_lower <= values) & (values <= limits.row_upper)).all())
        exact = [rational(value) for value in x.tolist()]
        values, near = problem.matrix @ x, _TIGHT * (1 + terms)
        low, high = values < limits.row_lower + near, values > limits.row_upper - near
        rows = np.flatnonzero(low | high)
        if self._holds(limits, rows, exact):
            return True
        sides = np.where(low, limits.row_lower, limits.row_upper)
        if (np.abs(values - sides) > near)[rows].any():
            return False
        live = np.flatnonzero(problem.rows_of(active))
        return self._put_on(limits, rows, sides, x, exact) and self._holds(limits, live, exact)

    def _terms(self, i: int) -> list[tuple[int, fmpq]]:
        a = self.problem.matrix
        span = slice(a.indptr[i], a.indptr[i + 1])
        return list(
            zip(a.indices[span].tolist(), map(rational, a.data[span].tolist()), strict=True)
        )

    def _holds(self, limits: Limits, rows: Indices, x: list[fmpq]) -> bool:
        return all(
            _between(
                sum((value * x[j] for j, value in self._terms(i)), fmpq(0)),
                limits.row_lower[i],
                limits.row_upper[i],
            )
            for i in rows.tolist()
        )

    def _put_on(
        self, limits: Limits, rows: Indices, sides: Floats, x: Floats, exact: list[fmpq]
    ) -> bool:
        """Move the continuous columns that are off their bounds so that the rows meet `sides`."""
        movable = ~limits.integer
        for bounds in limits.col_lower, limits.col_upper:
            for j in np.flatnonzero(movable & (np.abs(x - bounds) < _TIGHT * 1e-2)).tolist():
                exact[j], movable[j] = rational(bounds[j]), False
        columns = np.flatnonzero(movable).tolist()
        place, width = {j: k for k, j in enumerate(columns)}, len(columns)
        if len(rows) * width > _MOST_ENTRIES:
            return False
        system = fmpq_mat(len(rows), width + 1)
        for k, i in enumerate(rows.tolist()):
            terms = self._terms(i)
            system[k, width] = rational(sides[i]) - sum(value * exact[j] for j, value in terms)
            for j, value in terms:
                if j in place:
                    system[k, place[j]] = value
        reduced, rank = system.rref()
        pivot = 0
        for k in range(rank):
            while reduced[k, pivot] == 0:
                pivot += 1
            if pivot < width:
                exact[columns[pivot]] += reduced[k, width]
        return all(_between(exact[j], limits.col_lower[j], limits.col_upper[j]) for j in columns)


def _is_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def _between(value: fmpq, lower: float, upper: float) -> bool:
    above = np.isinf(lower) or value >= rational(lower)
    return bool(above and (np.isinf(upper) or value <= rational(upper)))
