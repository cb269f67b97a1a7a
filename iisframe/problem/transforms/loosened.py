"""The well-posed form of a feasibility question."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Mask
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.base import Transform

# The multipliers add up to the cost of t, and solvers let one be wrong by about 1e-7. A high
# cost therefore gets the sign of one that is 1e-13 of the whole right.
_PRICE = 2.0**20


class Loosened(Transform):
    """Minimise t >= 0 with every side of a linear problem's rows loosened by t times a weight.

    It has an optimum whenever the bounds are consistent, so solvers finish it where they give
    up on a zero objective. Where t is positive, a dual vertex is the Farkas ray of an IIS.
    """

    def __init__(self, parent: Problem, weights: Floats | None = None) -> None:
        self.parent = parent
        self.sides = np.flatnonzero(parent.members[parent.slots.rows])
        self.rows = self.sides % max(parent.n_rows, 1)
        lower = self.sides < parent.n_rows
        reach = np.where(lower, 1.0, -1.0) * (1.0 if weights is None else weights[self.rows])
        self.problem = Problem(
            sp.hstack([parent.matrix[self.rows], sp.csr_array(reach[:, None])], format="csr"),
            np.where(lower, parent.row_lower[self.rows], -np.inf),
            np.where(lower, np.inf, parent.row_upper[self.rows]),
            np.append(parent.col_lower, 0.0),
            np.append(parent.col_upper, np.inf),
            fixed=np.append(parent.fixed, np.nan),
            cost=np.append(np.zeros(parent.n_columns), _PRICE),
        )

    def apply(self, active: Mask) -> Mask:
        at, sides = self.parent.slots, active[self.sides]
        columns = np.ones((4, self.problem.n_columns), bool)
        columns[:, :-1] = active[at.columns].reshape(4, -1)
        mask: Mask = np.concatenate([sides, sides, columns.ravel()]) & self.problem.members
        return mask

    def invert(self, point: Floats) -> Floats:
        return point[:-1]

    def by_row(self, values: Floats | Mask) -> Floats:
        """Add up numbers that belong to the sides, for each row of the parent."""
        return np.bincount(self.rows, values, self.parent.n_rows).astype(float)
