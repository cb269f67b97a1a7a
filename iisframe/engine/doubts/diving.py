"""Looking for a point of a small nonlinear problem, whatever the size of its values."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.system import Sizes, System
from iisframe.numerics.boxes import Box, Contractor, middle
from iisframe.numerics.precise import evaluate
from iisframe.problem import Floats, Mask

_GUESSES = 4  # at the value of one variable
_RESCALINGS = 4


class _Relative(System):
    """Steps and misses are measured against the point's own values, however small."""

    def sizes(self, point: Floats) -> Sizes:
        columns = np.where(point == 0, 1.0, np.abs(point))
        rows = abs(self.rows.jacobian(point)) @ (columns * self.free)
        return Sizes(np.where((rows > 0) & np.isfinite(rows), rows, 1.0), columns)


def dive(contractor: Contractor, box: Box, tries: int) -> Iterator[Floats]:
    """Yield candidates: fix one variable after another, narrow the box, and end with Newton."""
    problem, whole = contractor.problem, np.array(contractor.whole, bool)
    system, random = _Relative(Rows(problem), contractor.active), np.random.default_rng(0)
    curved = np.zeros(problem.n_columns, bool)
    curved[[j for part in problem.nonlinear.values() for j in part.columns]] = True
    for attempt in range(tries):
        order = np.lexsort((random.random(problem.n_columns), ~curved, ~whole))
        point = _rounded_off(contractor, box, order.tolist(), random, central=attempt == 0)
        yield _substituted(contractor, point, ~whole)
        lower, upper = np.where(whole, point, box.lower), np.where(whole, point, box.upper)
        system.limits = system.limits._replace(col_lower=lower, col_upper=upper)
        system.free = lower < upper
        for _ in range(_RESCALINGS):
            contractor.tick()
            with np.errstate(all="ignore"):
                before, point = point, project(system, point)
            yield point
            if (point == before).all():
                break


def _substituted(contractor: Contractor, point: Floats, free: Mask) -> Floats:
    """Solve each row for a linear term, with many digits: Newton's floats may overflow."""
    a, point = contractor.problem.matrix, point.copy()
    for i, row in contractor.rows.items():
        if row.expression is not None and free[row.columns].any():
            coefficients, k = a.data[a.indptr[i] : a.indptr[i + 1]], np.argmax(free[row.columns])
            value = coefficients @ point[row.columns] + evaluate(row.expression, point).value
            point[row.columns[k]] += (np.clip(value, *row.sides) - value) / coefficients[k]
    return point


def _rounded_off(
    contractor: Contractor, box: Box, order: list[int], random: np.random.Generator, central: bool
) -> Floats:
    """A value for each variable in turn. One that empties the box is left for Newton to mend."""
    point = np.zeros(len(order))
    for j in order:
        low, high = box.lower[j], box.upper[j]
        for guess in range(_GUESSES):
            value = middle(low, high, 0.5 if central and not guess else random.uniform(0.02, 0.98))
            point[j] = value = float(np.round(value)) if contractor.whole[j] else value
            narrowed = contractor.contract(box.having(j, value, value), contractor.rows_of[j])
            if narrowed is not None:
                box = narrowed
                break
    return point
