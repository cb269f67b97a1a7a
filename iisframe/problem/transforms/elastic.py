"""The elastic program (Brown and Graves 1975): every soft limit may stretch, at a price."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.extended import Extended


class Elastic(Extended):
    """A problem with one more column, its stretch, for each way that a soft limit can give.

    A fixing can give in two ways; integralities and special constraints in none. Each stretch
    has a fixing at zero that is off until it is enforced.

    The stretch of a bound *shifts* the variable in every row, which keeps the basis small. Where
    that is not sound, and where limits cross, the limit *moves* to a row of its own.
    """

    def __init__(self, parent: Problem, soft: Mask, prices: Floats | None = None) -> None:
        self.parent = parent
        at, m, n = parent.slots, parent.n_rows, parent.n_columns
        numbers = np.flatnonzero(soft[: at.fixed.stop] & parent.members[: at.fixed.stop])
        fixings = numbers[numbers >= at.fixed.start]
        #: For each stretch: its member, whether it lowers a lower limit, and that limit.
        self.numbers: Indices = np.concatenate([numbers, fixings])
        self.lowers: Mask = np.append(_is_lower(parent, numbers), np.zeros(len(fixings), bool))
        self.limits: Floats = parent.limit_values[self.numbers]

        on_row = self.numbers < at.rows.stop
        # Rows, then columns, as the lines of the matrix with an identity below it.
        line = np.where(on_row, self.numbers % max(m, 1), m + (self.numbers - 2 * m) % max(n, 1))
        self._moved = np.append(parent.row_lower > parent.row_upper, ~_shiftable(parent))[line]
        self._rows = m + np.arange(np.count_nonzero(self._moved))
        lines = np.append(np.arange(m), line[self._moved])
        body = sp.vstack([parent.matrix, sp.eye_array(n)], format="csr")[lines]
        shifted = ~on_row & ~self._moved
        self._shift = -self._entries(shifted, line[shifted] - m, n)
        line[self._moved] = self._rows
        #: The stretches' columns in the matrix.
        self.columns: Sparse = self._entries(~shifted, line[~shifted], len(lines))
        self.columns += body @ self._shift
        self.problem = self._build(body, lines[m:], prices)

    def _entries(self, chosen: Mask, rows: Indices, height: int) -> Sparse:
        signs = np.where(self.lowers[chosen], 1.0, -1.0)
        return sp.csr_array((signs, (rows, np.flatnonzero(chosen))), (height, len(chosen)))

    def _build(self, body: Sparse, copied: Indices, prices: Floats | None) -> Problem:
        parent, at = self.parent, self.parent.slots
        values = parent.limit_values.copy()
        gone = np.where(
            self.numbers >= at.fixed.start, np.nan, np.where(self.lowers, -np.inf, np.inf)
        )
        values[self.numbers[self._moved]] = gone[self._moved]
        copies = {k: i for k, i in enumerate(copied.tolist(), parent.n_rows) if i < parent.n_rows}
        lowers, limits = self.lowers[self._moved], self.limits[self._moved]
        zeros = np.zeros(len(self.numbers))
        return Problem(
            sp.hstack([body, self.columns], format="csr"),
            np.append(values[at.row_lower], np.where(lowers, limits, -np.inf)),
            np.append(values[at.row_upper], np.where(lowers, np.inf, limits)),
            np.append(values[at.col_lower], zeros),
            np.append(values[at.col_upper], zeros + np.inf),
            integer=np.append(parent.integer, zeros > 0),
            fixed=np.append(values[at.fixed], zeros),
            nonlinear={**parent.nonlinear}
            | {k: parent.nonlinear[i] for k, i in copies.items() if i in parent.nonlinear},
            conditions={**parent.conditions}
            | {k: parent.conditions[i] for k, i in copies.items() if i in parent.conditions},
            specials=parent.specials,
            cost=np.append(0 * parent.cost, zeros + 1 if prices is None else prices[self.numbers]),
            start=np.append(parent.start, zeros),
            scaling=parent.scaling,
        )

    def apply(self, active: Mask, enforced: Mask | None = None) -> Mask:
        """The parent's subsystem `active`, in which the `enforced` members may not stretch."""
        mask = super().apply(active)
        sides = self._rows + np.where(self.lowers[self._moved], 0, self.problem.n_rows)
        mask[sides] = active[self.numbers[self._moved]]
        # The stretch of a side that is off would only work against the row's other side.
        held = ~active if enforced is None else ~active | enforced
        mask[self.problem.slots.fixed][self.parent.n_columns :] = held[self.numbers]
        return mask

    def invert(self, point: Floats) -> Floats:
        """A point of the elastic problem as the parent's variables."""
        n = self.parent.n_columns
        shifted: Floats = point[:n] + self._shift @ point[n : self.problem.n_columns]
        return shifted

    def carried(self, cost: Floats) -> Floats:
        """A cost on the parent's variables as one on the elastic problem's."""
        return np.append(cost, cost @ self._shift)

    def stretches(self, point: Floats) -> Floats:
        """How far each member of the parent stretches at a point of the elastic problem."""
        amounts = point[self.parent.n_columns : self.problem.n_columns]
        return np.bincount(self.numbers, amounts, self.parent.size).astype(float)

    def dual_prices(self, duals: Floats) -> Floats:
        """How sensitive the elastic objective is to each soft member of the parent."""
        pull = (self.problem.transposed @ duals)[self.parent.n_columns :]
        return np.bincount(self.numbers, np.maximum(pull, 0), self.parent.size).astype(float)


def relative_prices(problem: Problem) -> Floats:
    """Return one over the size of each limit; one where that is zero."""
    prices, sizes = np.ones(problem.size), np.abs(problem.limit_values)
    prices[problem.slots.limits] /= np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
    return prices


def _is_lower(problem: Problem, numbers: Indices) -> Mask:
    at = problem.slots
    of_column = (numbers >= at.col_lower.start) & (numbers < at.col_lower.stop)
    lower: Mask = (numbers < at.row_lower.stop) | of_column | (numbers >= at.fixed.start)
    return lower


def _shiftable(problem: Problem) -> Mask:
    """The continuous columns that only linear terms and two orderly bounds speak of."""
    plain: Mask = np.isnan(problem.fixed) & (problem.col_lower <= problem.col_upper)
    plain &= ~problem.limits(problem.members).integer
    plain[[j for part in problem.nonlinear.values() for j in part.columns]] = False
    plain[[j for sos in problem.sos for j in sos.columns]] = False
    return plain
