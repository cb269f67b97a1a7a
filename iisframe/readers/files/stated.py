"""A number for each column or row, with the line of the file that gives it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from iisframe.problem import Floats, Indices


class Stated:
    """The arrays have room for more than is in use. A line of 0 marks the default."""

    def __init__(self, default: float) -> None:
        self._default = default
        self.values: Floats = np.zeros(0)
        self.lines: Indices = np.zeros(0, np.int32)
        #: The rule that implies the value, such as "binary", where no number gives it.
        self.domains = np.zeros(0, object)

    def reserve(self, size: int) -> None:
        if (held := len(self.lines)) < size:
            more = max(size - held, held, 64)
            self.values = np.append(self.values, np.full(more, self._default))
            self.lines = np.append(self.lines, np.zeros(more, np.int32))
            self.domains = np.append(self.domains, np.full(more, None))

    def set(
        self, at: int | Indices, values: ArrayLike, lines: ArrayLike, domain: str | None = None
    ) -> None:
        self.values[at], self.lines[at], self.domains[at] = values, lines, domain

    def are_new(self, at: Indices) -> bool:
        """Return whether these places are distinct, and none has been given a value."""
        return not (self.lines[at].any() or has_repeats(at))


def has_repeats(numbers: Indices) -> bool:
    ordered = np.sort(numbers)
    return bool((ordered[1:] == ordered[:-1]).any())
