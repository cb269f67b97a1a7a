"""Where the values of a nonlinear subsystem leave the range in which solvers compute.

A global solver takes what is near zero for zero, keeps the argument of a logarithm or a divisor
away from it, and takes what is huge for infinite. Its "infeasible" says nothing of such values.
A variable that merely has no bound does not count: solvers handle half-lines.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from iisframe.numerics.boxes import Box, Contractor
from iisframe.numerics.intervals import INF, Empty, Interval, magnitude
from iisframe.problem import Expression

SMALL, LARGE = 1e-8, 1e12
_DIVERGED = 1e100  # narrowing that runs away, as it does on y >= x**2 with y <= x - 1

_SMALL_ZONES = ((-SMALL, SMALL),)
_LARGE_ZONES = ((-INF, -LARGE), (LARGE, INF))


class Extreme(NamedTuple):
    row: int
    value: float
    #: The step of the row's expression, and its values that are out of range; None for data.
    step: int | None = None
    zones: tuple[Interval, ...] = ()

    @property
    def words(self) -> str:
        return f"a value of {self.value:.3g}" if self.value else "a value next to 0"


def extremes(contractor: Contractor, box: Box) -> list[Extreme]:
    """The values in the rows that the limits reach, or force, out of range."""
    if any(magnitude(interval)[0] >= _DIVERGED for interval in zip(*box, strict=True)):
        return []
    found = []
    for i, row in contractor.rows.items():
        terms = [(box.lower[j], box.upper[j]) for j in row.columns] + row.coefficients
        sizes = [magnitude(term) for term in terms]
        found += [Extreme(i, low) for low, high in sizes if low > LARGE or 0 < low <= high < SMALL]
        if row.expression is not None:
            try:
                found += _of_steps(i, row.expression, contractor.steps(i, box))
            except Empty:
                continue
    return found


def _of_steps(row: int, expression: Expression, steps: list[Interval]) -> Iterator[Extreme]:
    nodes, singular = expression.nodes, set()
    for op, args, _ in nodes:
        if op == "log" or (op == "power" and not 0 <= steps[args[1]][0] == steps[args[1]][1]):
            singular.add(args[0])
        elif op == "divide":
            singular.add(args[1])
    for k, (op, args, _) in enumerate(nodes):
        low, high = magnitude(steps[k])
        if op == "exp" and math.isinf(high) and math.isfinite(steps[args[0]][1]):
            high = 1e308  # it overflows within its bounds
        if low > LARGE or LARGE < high < INF:
            yield Extreme(row, low if math.isinf(high) else high, k, _LARGE_ZONES)
        if (low > 0 or k in singular) and (high < SMALL or (k in singular and 0 < low < SMALL)):
            yield Extreme(row, low or high, k, _SMALL_ZONES)
