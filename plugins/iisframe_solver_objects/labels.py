"""What the two solvers' models have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.typing import ArrayLike

from iisframe.plugin import Floats, Labels, Member, Part


def distinct(names: Sequence[str], count: int, generic: str) -> list[str]:
    """Solvers allow names that are missing or repeated. Those get their position."""
    names = [*names, *[""] * (count - len(names))]
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name or generic}[{k}]"
        for k, name in enumerate(names)
    ]


def limits(values: ArrayLike, infinity: float) -> Floats:
    array = np.asarray(values, float)
    return np.where(np.abs(array) < infinity, array, np.copysign(np.inf, array))


class SolverLabels(Labels):
    """A subclass reads and writes the two limits of a row or a column."""

    def get_limits(self, part: Part, index: int) -> tuple[float, float]:
        raise NotImplementedError

    def set_limits(self, part: Part, index: int, lower: float, upper: float) -> None:
        raise NotImplementedError

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        with ExitStack() as undo:
            for member, new in limits:
                part, index = member.place or ("row", 0)
                lower, upper = self.get_limits(part, index)
                undo.callback(self.set_limits, part, index, lower, upper)
                both = part == "row" and lower == upper  # an equality stays one
                lower = new if both or member.side == "lower" else lower
                upper = new if both or member.side == "upper" else upper
                self.set_limits(part, index, lower, upper)
            yield
