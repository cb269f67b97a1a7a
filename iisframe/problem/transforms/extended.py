"""Problems with more rows or columns than their parent."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from iisframe.problem.arrays import Floats, Mask, Sparse
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.base import Transform


class Extended(Transform):
    """A problem that begins with its parent's rows, columns and special constraints."""

    def __init__(self, parent: Problem, problem: Problem) -> None:
        self.parent, self.problem = parent, problem

    def _shared(self) -> Iterator[tuple[slice, slice]]:
        for there, here in zip(self.parent.slots, self.problem.slots, strict=True):
            yield there, slice(here.start, here.start + there.stop - there.start)

    def apply(self, active: Mask) -> Mask:
        """Return the parent's subsystem with all the added members."""
        mask = self.problem.members.copy()
        for there, here in self._shared():
            mask[here] &= active[there]
        return mask

    def padded(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        """Return values by member of the parent, with `fill` for the added members."""
        padded = np.full(self.problem.size, fill, values.dtype)
        for there, here in self._shared():
            padded[here] = values[there]
        return padded

    def lift(self, active: Mask) -> Mask:
        """Return the parent's members among those of a subsystem."""
        return np.concatenate([active[here] for _, here in self._shared()])

    def invert(self, point: Floats) -> Floats:
        return point[: self.parent.n_columns]


def with_rows(problem: Problem, rows: Sparse, lower: ArrayLike, upper: ArrayLike) -> Problem:
    count = rows.shape[0]
    return problem.replace(
        matrix=sp.vstack([problem.matrix, rows], format="csr"),
        row_lower=_longer(problem.row_lower, lower, count),
        row_upper=_longer(problem.row_upper, upper, count),
        labels=None,
    )


def with_columns(problem: Problem, columns: Sparse, upper: ArrayLike, cost: ArrayLike) -> Problem:
    """The new columns are continuous and at least zero."""
    count = columns.shape[1]
    return problem.replace(
        matrix=sp.hstack([problem.matrix, columns], format="csr"),
        col_lower=_longer(problem.col_lower, 0.0, count),
        col_upper=_longer(problem.col_upper, upper, count),
        integer=np.append(problem.integer, np.zeros(count, bool)),
        fixed=_longer(problem.fixed, np.nan, count),
        cost=_longer(problem.cost, cost, count),
        start=_longer(problem.start, 0.0, count),
        objective=None,
        labels=None,
    )


def _longer(values: Floats, more: ArrayLike, count: int) -> Floats:
    return np.append(values, np.broadcast_to(more, count))
