"""The elastic program (Brown and Graves 1975): every soft limit may stretch, at a price."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask
from iisframe.problem.problem import Problem


class Elastic:
    """A problem with one more column, its stretch, for each way that a soft limit can give.

    A fixing can give in two ways; integralities and special constraints in none. A soft bound or
    fixing becomes a row. Each stretch has a fixing at zero that is off until it is enforced.
    """

    def __init__(self, parent: Problem, soft: Mask, prices: Floats | None = None) -> None:
        self.parent = parent
        at, m, n = parent.slots, parent.n_rows, parent.n_columns
        numbers = np.flatnonzero(soft[: at.fixed.stop] & parent.members[: at.fixed.stop])
        fixings = numbers[numbers >= at.fixed.start]
        #: For each stretch: its member, and whether it lowers a lower limit.
        self.numbers: Indices = np.concatenate([numbers, fixings])
        self.lowers: Mask = np.concatenate(
            [_is_lower(parent, numbers), np.zeros(len(fixings), bool)]
        )
        limits = (parent.row_lower, parent.row_upper, parent.col_lower, parent.col_upper)
        self.limits: Floats = np.concatenate([*limits, parent.fixed])[self.numbers]

        on_row = self.numbers < at.rows.stop
        rows = np.where(on_row, self.numbers % max(m, 1), 0)
        # Stretches on one row cannot uncross its sides, so the upper one gets a row of its own.
        moved = ~on_row
        moved[on_row] = (parent.row_lower > parent.row_upper)[rows[on_row]]
        self._moved = moved
        copied = rows[moved & on_row]
        order = np.concatenate([np.flatnonzero(moved & on_row), np.flatnonzero(~on_row)])
        rows[order] = m + np.arange(len(order))
        self.rows: Indices = rows
        columns = (self.numbers[~on_row] - at.rows.stop) % max(n, 1)
        self.problem = self._build(copied, columns, order, prices)

    def _build(
        self, copied: Indices, columns: Indices, order: Indices, prices: Floats | None
    ) -> Problem:
        parent, count = self.parent, len(self.numbers)
        at, m, n = parent.slots, parent.n_rows, parent.n_columns
        kept = parent.members.copy()
        kept[self.numbers[self._moved]] = False
        own = parent.owner >= 0
        body = sp.vstack([parent.matrix, parent.matrix[copied], _selection(columns, n)])
        signs = np.where(self.lowers, 1.0, -1.0)
        stretches = sp.csr_array((signs, (self.rows, np.arange(count))), (body.shape[0], count))
        copies = dict(enumerate(copied.tolist(), m))
        lowers, limits, zeros = self.lowers[order], self.limits[order], np.zeros(count)
        return Problem(
            sp.hstack([body, stretches], format="csr"),
            np.append(
                np.where(kept[at.row_lower] | own, parent.row_lower, -np.inf),
                np.where(lowers, limits, -np.inf),
            ),
            np.append(
                np.where(kept[at.row_upper] | own, parent.row_upper, np.inf),
                np.where(lowers, np.inf, limits),
            ),
            np.append(np.where(kept[at.col_lower], parent.col_lower, -np.inf), zeros),
            np.append(np.where(kept[at.col_upper], parent.col_upper, np.inf), zeros + np.inf),
            integer=np.append(parent.integer, zeros > 0),
            fixed=np.append(np.where(kept[at.fixed], parent.fixed, np.nan), zeros),
            nonlinear={**parent.nonlinear}
            | {k: parent.nonlinear[i] for k, i in copies.items() if i in parent.nonlinear},
            conditions={**parent.conditions}
            | {k: parent.conditions[i] for k, i in copies.items() if i in parent.conditions},
            specials=parent.specials,
            cost=np.append(np.zeros(n), zeros + 1 if prices is None else prices[self.numbers]),
            start=np.append(parent.start, zeros),
        )

    def mask(self, active: Mask, enforced: Mask | None = None) -> Mask:
        """The parent's subsystem `active`, in which the `enforced` members may not stretch."""
        mask = self.problem.members.copy()
        for there, here in zip(self.parent.slots, self.problem.slots, strict=True):
            mask[here.start : here.start + there.stop - there.start] &= active[there]
        sides = self.rows + np.where(self.lowers, 0, self.problem.n_rows)
        mask[sides] = active[self.numbers]
        # The stretch of a side that is off would only work against the row's other side.
        held = ~active if enforced is None else ~active | enforced
        mask[self.problem.slots.fixed][self.parent.n_columns :] = held[self.numbers]
        return mask

    def stretches(self, point: Floats) -> Floats:
        """How far each member of the parent stretches at a point of the elastic problem."""
        amounts = point[self.parent.n_columns : self.problem.n_columns]
        return np.bincount(self.numbers, amounts, self.parent.size).astype(float)

    def dual_prices(self, duals: Floats) -> Floats:
        """How sensitive the elastic objective is to each soft member of the parent."""
        pull = np.where(self.lowers, duals[self.rows], -duals[self.rows])
        return np.bincount(self.numbers, np.maximum(pull, 0), self.parent.size).astype(float)


def _is_lower(problem: Problem, numbers: Indices) -> Mask:
    at = problem.slots
    of_column = (numbers >= at.col_lower.start) & (numbers < at.col_lower.stop)
    lower: Mask = (numbers < at.row_lower.stop) | of_column | (numbers >= at.fixed.start)
    return lower


def _selection(columns: Indices, width: int) -> object:
    count = len(columns)
    return sp.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, width))
