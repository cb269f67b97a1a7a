"""The numbering of members. No module outside this package computes with it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iisframe.problem.arrays import Indices, Mask


class Slots(NamedTuple):
    """Where each class of member lies in a mask: `mask[slots.fixed]` has an entry a column."""

    row_lower: slice
    row_upper: slice
    col_lower: slice
    col_upper: slice
    fixed: slice
    integer: slice
    special: slice

    @classmethod
    def of(cls, rows: int, columns: int, specials: int) -> Slots:
        edges = np.cumsum([0, rows, rows, columns, columns, columns, columns, specials]).tolist()
        return cls(*map(slice, edges, edges[1:]))

    @property
    def rows(self) -> slice:
        """Both sides of every row."""
        return slice(self.row_lower.start, self.row_upper.stop)

    @property
    def bounds(self) -> slice:
        return slice(self.col_lower.start, self.col_upper.stop)

    @property
    def columns(self) -> slice:
        """All that restricts a variable: bounds, fixings and integralities."""
        return slice(self.col_lower.start, self.integer.stop)

    @property
    def limits(self) -> slice:
        """The members that have a number, in the order of `Problem.limit_values`."""
        return slice(0, self.fixed.stop)

    @property
    def discrete(self) -> slice:
        """The members that have no number to move: integralities and special constraints."""
        return slice(self.integer.start, self.special.stop)

    def spread(
        self, rows: ArrayLike = False, columns: ArrayLike = False, specials: ArrayLike = False
    ) -> NDArray[Any]:
        """Give each member the value of its row, its column or its special constraint."""
        values = [np.asarray(value) for value in (rows, columns, specials)]
        spread = np.empty(self.special.stop, np.result_type(*values))
        for slot, part in zip(self, (0, 0, 1, 1, 1, 1, 2), strict=True):
            spread[slot] = values[part]
        return spread

    def columns_of(self, mask: Mask) -> Mask:
        """The columns that have a bound, a fixing or an integrality in the mask."""
        return mask[self.col_lower] | mask[self.col_upper] | mask[self.fixed] | mask[self.integer]

    def numbers(self, slot: slice, places: ArrayLike) -> Indices:
        """The members of one class that sit on these rows, columns or special constraints."""
        numbers: Indices = slot.start + np.asarray(places, int)
        return numbers

    def sides(self, rows: Indices, upper: Mask) -> Indices:
        """The members that are the upper or the lower side of these rows."""
        sides: Indices = rows + self.row_upper.start * upper
        return sides

    def holds(self, slot: slice, numbers: Any) -> Mask:
        """Whether each of these members is of one class."""
        inside: Mask = (numbers >= slot.start) & (numbers < slot.stop)
        return inside

    def places(self, numbers: Any) -> Indices:
        """The row, column or special constraint that each of these members sits on."""
        starts = np.array([slot.start for slot in self])
        places: Indices = numbers - starts[starts.searchsorted(numbers, side="right") - 1]
        return places

    def locate(self, number: int) -> tuple[str, int]:
        """The name of a member's class, such as "col_lower", and the place that it sits on."""
        k = next(k for k, slot in enumerate(self) if number < slot.stop)
        return self._fields[k], number - self[k].start

    def rows_at(self, sides: Indices) -> Indices:
        """`places`, quicker, for members that are all sides of rows."""
        return sides % max(self.row_lower.stop, 1)

    def reading_order(self, numbers: Indices) -> Indices:
        """A sort key: column by column, then row by row, then the special constraints."""
        part = self.holds(self.rows, numbers) + 2 * self.holds(self.special, numbers)
        size = self.special.stop
        key: Indices = (part * size + self.places(numbers)) * size + numbers
        return key
