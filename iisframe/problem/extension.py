"""Problems with more rows or columns than their parent."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from iisframe.problem.arrays import Floats, Sparse
from iisframe.problem.problem import Problem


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
