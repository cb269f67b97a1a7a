"""Keeping solvers from ignoring tiny coefficients, and from refusing huge ones."""

from __future__ import annotations

import numpy as np

from iisframe.problem.arrays import Floats, Mask, Sparse, with_entries
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.base import Transform

TINY = 1e-8
_SMALL_ROW, _LARGE_ROW = 1e-4, 1e6  # a row whose every coefficient is beyond these is rescaled
_HUGE = 1e14
_WIDE = 1e6  # a variable confined to less cannot make a tiny coefficient count for much


class Scaled(Transform):
    """The problem with rows and variables in units where solvers see every coefficient.

    Masks and bases mean the same for both. Powers of two keep every number exact.
    """

    def __init__(self, parent: Problem) -> None:
        self.parent = self.problem = parent
        self._factors: Floats | None = None  # of the rows
        self._units: Floats | None = None  # of the columns
        sizes = parent.magnitudes.data
        if sizes.min(initial=1.0) < _SMALL_ROW or sizes.max(initial=1.0) > _LARGE_ROW:
            self._scale_rows()
            self._scale_columns()

    def apply(self, active: Mask) -> Mask:
        return active

    def invert(self, point: Floats) -> Floats:
        return point if self._units is None else point * self._units

    def by_row(self, multipliers: Floats) -> Floats:
        """Return the multipliers of a ray or of duals for the parent's rows."""
        return multipliers if self._factors is None else multipliers * self._factors

    def by_column(self, sums: Floats) -> Floats:
        """Return the coefficients of a combination of rows in the parent's units."""
        return sums if self._units is None else sums / self._units

    def _scale_rows(self) -> None:
        problem, a = self.problem, self.problem.matrix
        least, most = coefficient_range(problem.magnitudes)
        size = np.select([most < _SMALL_ROW, least > _LARGE_ROW], [most, least], 1.0)
        size = np.maximum(size, most / _HUGE) * np.where(most > _HUGE, 2, 1)
        size[[*problem.nonlinear, *problem.scaling.rows]] = 1.0
        if (size == 1).all():
            return
        self._factors = factors = 2.0 ** -np.round(np.log2(size).clip(-200, 200))
        self.problem = problem.replace(
            matrix=with_entries(a, a.data * np.repeat(factors, np.diff(a.indptr))),
            row_lower=problem.row_lower * factors,
            row_upper=problem.row_upper * factors,
        )

    def _scale_columns(self) -> None:
        problem, a = self.problem, self.problem.matrix
        if problem.magnitudes.data.min(initial=1.0) >= TINY:
            return
        least, most = coefficient_range(problem.transposed_magnitudes)
        wide = (problem.col_upper - problem.col_lower > _WIDE) & np.isnan(problem.fixed)
        chosen = wide & (least < TINY) & ~problem.limits(problem.members).integer
        chosen[[j for part in problem.nonlinear.values() for j in part.columns]] = False
        if not chosen.any():
            return
        self._units = units = np.ones(problem.n_columns)
        exponents = -np.round((np.log2(least[chosen]) + np.log2(most[chosen])) / 2)
        # A coefficient that is mere noise beside the column's others must not inflate those.
        units[chosen] = 2.0 ** np.minimum(exponents, np.round(np.log2(_WIDE / most[chosen])))
        self.problem = problem.replace(
            matrix=with_entries(a, a.data * units[a.indices]),
            col_lower=problem.col_lower / units,
            col_upper=problem.col_upper / units,
            cost=problem.cost * units,
            start=problem.start / units,
        )


def coefficient_range(magnitudes: Sparse) -> tuple[Floats, Floats]:
    """The least and the largest entry of each row of a CSR matrix; one where it has none."""
    least, most = np.ones((2, magnitudes.shape[0]))
    filled = np.flatnonzero(np.diff(magnitudes.indptr))
    least[filled] = np.minimum.reduceat(magnitudes.data, magnitudes.indptr[filled])
    most[filled] = np.maximum.reduceat(magnitudes.data, magnitudes.indptr[filled])
    return least, most
