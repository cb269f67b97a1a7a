"""One subsystem as local methods see it: residuals, slopes, and the sizes that scale them."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from iisframe.local.derivatives import Rows
from iisframe.problem import Floats, Indices, Mask


class Sizes(NamedTuple):
    """The typical magnitude of each row and column. Divided by it, each is about one."""

    rows: Floats
    columns: Floats


class System:
    """The rows and bounds that a mask selects. Integrality and conditions are ignored."""

    def __init__(self, rows: Rows, active: Mask) -> None:
        self.rows, self.problem, self.active = rows, rows.problem, active
        self.limits = limits = self.problem.limits(active)
        self.live: Mask = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        self.live[list(self.problem.conditions)] = False
        #: The columns that some live row uses.
        self.used: Mask = rows.pattern.T @ self.live > 0
        self.free: Mask = limits.col_lower < limits.col_upper

    def part(self, rows: Indices, columns: Indices) -> System:
        """Return these rows alone, with every other column held at the value that it is given."""
        part = copy(self)
        part.live, part.free = np.zeros_like(self.live), np.zeros_like(self.free)
        part.live[rows] = part.free[columns] = True
        return part

    def inside(self, point: Floats) -> Floats:
        """Return the nearest point within the bounds."""
        clipped: Floats = np.clip(point, self.limits.col_lower, self.limits.col_upper)
        return clipped

    def gaps(self, point: Floats) -> Floats:
        """Return how far each row must rise to meet its limits; NaN where it is undefined."""
        values = np.where(self.live, self.rows.values(point), 0.0)
        met = np.clip(values, self.limits.row_lower, self.limits.row_upper)
        return np.where(self.live, met - values, 0.0)

    def is_defined(self, point: Floats) -> bool:
        return bool(np.isfinite(self.gaps(point)).all())

    def sizes(self, point: Floats) -> Sizes:
        """Return the model's scaling factors, and where it has none, the sizes at a point."""
        problem, limits = self.problem, self.limits
        i, j, (m, n) = self.rows.entry_rows, self.rows.entry_columns, problem.matrix.shape
        slopes = np.abs(self.rows.slopes(point)) * self.live[i]
        reach = np.maximum(np.abs(limits.col_lower), np.abs(limits.col_upper))
        reach[~self.free] = np.inf
        columns = np.minimum(np.maximum(np.abs(point), 1.0), reach)
        # Zero says nothing of a variable's size: give it that of the terms that it must balance.
        terms = np.maximum(_largest(slopes * np.abs(point[j]), i, m), 1.0)
        shares = _largest(np.abs(self.rows.coefficients) / terms[i], j, n)
        blank = (point == 0) & (shares > 0) & self.free
        columns[blank] = np.minimum(np.maximum(1 / shares[blank], 1.0), reach[blank])
        columns[list(problem.scaling.columns)] = 1 / np.array([*problem.scaling.columns.values()])
        # A constant counts as what it is: a diffusivity of 1e-9 is not of size one.
        rows = _largest(slopes * np.where(self.free, columns, np.abs(point))[j], i, m)
        rows = np.maximum(rows, np.minimum(np.abs(np.nan_to_num(self.gaps(point))), 1.0))
        rows[list(problem.scaling.rows)] = 1 / np.array([*problem.scaling.rows.values()])
        return Sizes(np.where((rows > 0) & np.isfinite(rows), rows, 1.0), columns)

    def scaled_slopes(self, point: Floats, sizes: Sizes) -> Floats:
        """Return the entries of the Jacobian of the scaled rows in the scaled columns."""
        i, j = self.rows.entry_rows, self.rows.entry_columns
        slopes: Floats = self.rows.slopes(point) * (self.live / sizes.rows)[i] * sizes.columns[j]
        return slopes


def _largest(values: Floats, places: Indices, length: int) -> Floats:
    largest = np.zeros(length)
    np.maximum.at(largest, places, values)
    return largest
