"""Where a large linear model is likely to be infeasible, from a few passes over its matrix."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from iisframe.problem import Floats, Indices, Mask, Problem, around, entries_of
from iisframe.problem.arrays import with_entries

_LOOKS = (40, 40, 80, 160)  # iterations before each look
_BALL = 1500  # rows
_HUB = 500  # entries; a line this long would make everything a neighbour


def hotspots(problem: Problem, active: Mask, tick: Callable[[], None]) -> Iterator[Mask]:
    """The rows around the one that is most violated as the least squares of all are approached.

    Residuals fade wherever the model is feasible, and persist on a conflict.
    """
    tried = np.zeros(problem.n_rows, bool)
    live = problem.rows_of(active)
    for residuals in _residuals(problem, active, tick):
        worst = int(np.argmax(np.where(tried, 0.0, residuals)))
        if not residuals[worst] > 0:
            return
        ball = _ball(problem, live, worst)
        tried[ball[: len(ball) // 4 + 1]] = True
        yield around(problem, ball) & active


def _residuals(problem: Problem, active: Mask, tick: Callable[[], None]) -> Iterator[Floats]:
    """FISTA (Beck and Teboulle 2009) within the bounds, on rows scaled to length one."""
    limits, a = problem.limits(active), problem.matrix
    lengths = np.sqrt(a.power(2).sum(axis=1))
    scale = problem.rows_of(active) / np.where(lengths > 0, lengths, 1.0)
    data = (a.data * np.repeat(scale, np.diff(a.indptr))).astype(np.float32)
    a = with_entries(a, data)
    # These steps bound the curvature column by column, so no line search is needed.
    step = 1 / np.maximum(abs(a).T @ abs(a).sum(axis=1), np.float32(1e-12))
    with np.errstate(all="ignore"):
        sides = (np.where(scale > 0, side * scale, 0.0) for side in limits[:2])
        low, high, floor, ceiling = (v.astype(np.float32) for v in (*sides, *limits[2:4]))
    x = ahead = np.clip(np.zeros(problem.n_columns, np.float32), floor, ceiling)
    k = 0
    for count in _LOOKS:
        with np.errstate(all="ignore"):
            for _ in range(count):
                tick()
                residuals = a @ ahead
                residuals -= np.minimum(np.maximum(residuals, low), high)
                moved = ahead - step * (a.T @ residuals)
                np.minimum(np.maximum(moved, floor, out=moved), ceiling, out=moved)
                k += 1
                x, ahead = moved, moved + np.float32((k - 1) / (k + 2)) * (moved - x)
        yield np.abs(residuals)


def _ball(problem: Problem, live: Mask, centre: int) -> Indices:
    """The nearest rows, nearest first."""
    unseen, layers = live.copy(), [np.array([centre])]
    while len(layers[-1]) and sum(map(len, layers)) < _BALL:
        unseen[layers[-1]] = False
        rows = _neighbours(problem.transposed, _neighbours(problem.matrix, layers[-1]))
        layers.append(rows[unseen[rows]])
    return np.concatenate(layers)[: 3 * _BALL]


def _neighbours(matrix: sp.csr_array, lines: Indices) -> Indices:
    ordinary = lines[matrix.indptr[lines + 1] - matrix.indptr[lines] <= _HUB]
    found: Indices = np.unique(matrix.indices[entries_of(matrix, ordinary)[0]])
    return found
