"""A problem in which some of its numbers are variables."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.extended import Extended


class Parametric(Extended):
    """The subsystem `active`, with limits `limits + slopes @ steps` and a price on each step.

    A step is the difference of two new columns, and lies between `least` and `most`. A row whose
    sides move together keeps its place. Any other limit that moves gets a row of its own.
    """

    def __init__(
        self,
        parent: Problem,
        active: Mask,
        limits: Floats,
        slopes: Sparse,
        room: tuple[Floats, Floats],
        prices: Floats,
    ) -> None:
        self.parent = parent
        at, m, n = parent.slots, parent.n_rows, parent.n_columns
        absent = np.repeat([-np.inf, np.inf, -np.inf, np.inf, np.nan], [m, m, n, n, n])
        values = np.where((active | ~parent.members)[at.limits], limits, absent)
        slopes = sp.csr_array(sp.diags_array(np.isfinite(values) * 1.0) @ slopes)
        largest = abs(slopes).max(axis=0).toarray().ravel()
        #: The step for each unit of a new column, such that its largest coefficient is one.
        self.units: Floats = 1 / np.where(largest > 0, largest, 1.0)
        slopes = sp.csr_array(slopes @ sp.diags_array(self.units))

        low, high = slopes[at.row_lower], slopes[at.row_upper]
        has_lower = np.isfinite(values[at.row_lower])
        parting = _nonzero(low - high) & has_lower & np.isfinite(values[at.row_upper])
        apart = _nonzero(slopes)
        apart[at.row_lower], apart[at.row_upper] = False, parting
        numbers = np.flatnonzero(apart)
        self._lines: Indices = at.places(numbers) + m * ~at.holds(at.rows, numbers)
        is_upper = at.holds(at.row_upper, numbers) | at.holds(at.col_upper, numbers)
        lower = np.where(is_upper, -np.inf, values[numbers])
        upper = np.where(at.holds(at.col_lower, numbers), np.inf, values[numbers])
        values[numbers] = absent[numbers]

        in_place = low + sp.diags_array(~has_lower * 1.0) @ high
        rising = sp.vstack([-in_place, -slopes[numbers], sp.eye_array(len(prices))])
        #: The new columns in the matrix.
        self.columns: Sparse = sp.hstack([rising, -rising], format="csr")
        lower, upper = (
            np.append(lower, room[0] / self.units),
            np.append(upper, room[1] / self.units),
        )
        self.problem = self._build(values, lower, upper, np.concatenate([prices * self.units] * 2))

    def _build(self, values: Floats, lower: Floats, upper: Floats, prices: Floats) -> Problem:
        parent, at, n = self.parent, self.parent.slots, self.parent.n_columns
        copied = sp.vstack([parent.matrix, sp.eye_array(n)], format="csr")[self._lines]
        body = sp.vstack([parent.matrix, copied, sp.csr_array((len(self.units), n))])
        copies = dict(enumerate(self._lines.tolist(), parent.n_rows))
        zeros = np.zeros(len(prices))
        return Problem(
            sp.hstack([body, self.columns], format="csr"),
            np.append(values[at.row_lower], lower),
            np.append(values[at.row_upper], upper),
            np.append(values[at.col_lower], zeros),
            np.append(values[at.col_upper], zeros + np.inf),
            integer=np.append(parent.integer, zeros > 0),
            fixed=np.append(values[at.fixed], zeros + np.nan),
            nonlinear={**parent.nonlinear}
            | {k: parent.nonlinear[i] for k, i in copies.items() if i in parent.nonlinear},
            conditions={**parent.conditions}
            | {k: parent.conditions[i] for k, i in copies.items() if i in parent.conditions},
            specials=parent.specials,
            cost=np.append(np.zeros(n), prices),
            start=np.append(parent.start, zeros),
            scaling=parent.scaling,
        )

    def steps(self, point: Floats) -> Floats:
        up, down = point[self.parent.n_columns : self.problem.n_columns].reshape(2, -1)
        steps: Floats = (up - down) * self.units
        return steps

    def rows_for(self, members: Mask) -> Mask:
        """The members that stand for these of the parent, with every limit that got a row."""
        added = np.zeros(self.problem.n_rows, bool)
        added[self.parent.n_rows :][: len(self._lines)] = True
        mask: Mask = self.problem.slots.spread(added)
        for there, here in self._shared():
            mask[here] = members[there]
        return mask & self.problem.members

    def by_row(self, duals: Floats) -> Floats:
        """Multipliers of this problem's rows, as multipliers of the parent's."""
        m = self.parent.n_rows
        copied = np.bincount(self._lines, duals[m:][: len(self._lines)], m)[:m]
        summed: Floats = duals[:m] + copied
        return summed


def _nonzero(matrix: Sparse) -> Mask:
    """The rows that have an entry."""
    rows: Mask = abs(matrix) @ np.ones(matrix.shape[1]) > 0
    return rows
