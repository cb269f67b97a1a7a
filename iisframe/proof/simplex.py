"""The simplex method in rationals, for small subsystems whose numbers defeat floats.

Every row has a variable that equals it, and all limits are bounds on variables, so a branch
changes no equation (Dutertre and de Moura 2006). Bland's rule keeps it from cycling.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from flint import fmpq

from iisframe.proof.elimination import OverBudget

Line: TypeAlias = dict[int, fmpq]  # variable: coefficient
Bound: TypeAlias = fmpq | None

_ZERO = fmpq(0)


class Simplex:
    """Variables from zero are the columns; then comes one for each row."""

    def __init__(
        self,
        rows: list[Line],
        lower: list[Bound],
        upper: list[Bound],
        budget: float,
        tick: Callable[[], None],
    ) -> None:
        first = len(lower) - len(rows)
        self.lower, self.upper, self.budget, self.tick = lower, upper, budget, tick
        #: Each basic variable in terms of the others.
        self.basic = {first + i: dict(row) for i, row in enumerate(rows)}
        self.values = [_ZERO] * len(lower)

    def restore(self) -> Line | None:
        """Move within all bounds. If none can, return an equation `line @ v = 0` that shows it."""
        for v in range(len(self.values)):
            if v not in self.basic and (bound := self._broken(v)) is not None:
                self._move(v, bound - self.values[v])
        while True:
            self._spend(len(self.values))
            if not (outside := [v for v in self.basic if self._broken(v) is not None]):
                return None
            v = min(outside)
            step, line = self._broken(v) - self.values[v], self.basic[v]
            rise = step > 0
            j = min(
                (j for j, a in line.items() if self._can_move(j, (a > 0) == rise)), default=None
            )
            if j is None:
                return {k: -a if rise else a for k, a in (line | {v: fmpq(-1)}).items()}
            self._move(j, step / line[j])
            self._pivot(v, j)

    def minimise(self, v: int) -> bool:
        """From within the bounds, lower a row's variable that has none. False if it has no end."""
        while True:
            line = self.basic[v]
            j = min((j for j, a in line.items() if self._can_move(j, a < 0)), default=None)
            if j is None:
                return True
            sign = 1 if line[j] < 0 else -1
            rates = {k: other[j] * sign for k, other in self.basic.items() if j in other}
            stops = [
                ((bound - self.values[k]) / rate, k)
                for k, rate in (rates | {j: fmpq(sign)}).items()
                if (bound := self.upper[k] if rate > 0 else self.lower[k]) is not None
            ]
            if not stops:
                return False
            step, k = min(stops)
            self._move(j, step * sign)
            if k != j:
                self._pivot(k, j)

    def _broken(self, v: int) -> Bound:
        value, lower, upper = self.values[v], self.lower[v], self.upper[v]
        if lower is not None and value < lower:
            return lower
        return upper if upper is not None and value > upper else None

    def _can_move(self, v: int, up: bool) -> bool:
        bound = self.upper[v] if up else self.lower[v]
        return bound is None or self.values[v] != bound

    def _move(self, j: int, step: fmpq) -> None:
        self._spend(len(self.basic))
        self.values[j] += step
        for v, line in self.basic.items():
            if j in line:
                self.values[v] += line[j] * step

    def _pivot(self, v: int, j: int) -> None:
        line = self.basic.pop(v)
        pivot = line.pop(j)
        solved = {k: -a / pivot for k, a in line.items()} | {v: 1 / pivot}
        holders = [other for other in self.basic.values() if j in other]
        self._spend(len(solved) * (len(holders) + 1) * (1 + pivot.height_bits() / 256))
        for other in holders:
            factor = other.pop(j)
            for k, a in solved.items():
                if total := other.get(k, _ZERO) + factor * a:
                    other[k] = total
                else:
                    del other[k]
        self.basic[j] = solved

    def _spend(self, operations: float) -> None:
        self.budget -= operations
        if self.budget < 0:
            raise OverBudget
        self.tick()
