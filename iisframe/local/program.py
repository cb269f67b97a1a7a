"""The smooth, scaled program that a local solver is handed, and what it hands back."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from iisframe.local.system import System
from iisframe.problem import Floats
from iisframe.problem.expression import FUNCTIONS

# Where equations give as easily as targets, a solver wanders off to states that mean nothing.
_EQUATION_PRICE = 1e3
# How far one solve may move a scaled variable. Unchecked, a solver drifts off along flat valleys.
_REACH = 1e3


class Solution(NamedTuple):
    """Where a solver ended. The multipliers are those of `cost + multipliers @ rows`."""

    point: Floats
    multipliers: Floats
    converged: bool
    iterations: int = 0
    reason: str = ""


class Program:
    """Minimise `cost @ z` with `row_lower <= rows(z) <= row_upper` and `lower <= z <= upper`.

    Rows and variables are scaled to about one, and fixed variables have become constants. With
    a `penalty`, every row may stretch at that price, so there is always a point and there are
    always enough degrees of freedom.
    """

    def __init__(
        self, system: System, point: Floats, cost: Floats | None, penalty: float | None
    ) -> None:
        self._system, self._point = system, point
        self.sizes = sizes = system.sizes(point)
        limits, cost = system.limits, np.zeros(len(point)) if cost is None else cost
        self._rows = rows = np.flatnonzero(system.live)
        self._columns = columns = np.flatnonzero(system.free & (system.used | (cost != 0)))
        self.row_lower: Floats = limits.row_lower[rows] / sizes.rows[rows]
        self.row_upper: Floats = limits.row_upper[rows] / sizes.rows[rows]
        sides = np.isfinite([self.row_lower, self.row_upper]) & (penalty is not None)
        upper, self._stretched = np.nonzero(sides)
        self._signs = 1.0 - 2 * upper
        gaps = (system.gaps(point) / sizes.rows)[rows][self._stretched]
        units, zeros = sizes.columns[columns], np.zeros(len(upper))
        start = point[columns] / units
        least, most = limits.col_lower[columns] / units, limits.col_upper[columns] / units
        self.lower: Floats = np.append(np.maximum(least, start - _REACH), zeros)
        self.upper: Floats = np.append(np.minimum(most, start + _REACH), zeros + np.inf)
        self.start: Floats = np.append(start, np.fmax(gaps * self._signs, 0))
        self._cost_size = np.abs(cost[columns] * units).max(initial=0.0) or 1.0
        prices = cost[columns] * units / self._cost_size
        equations = (self.row_lower == self.row_upper)[self._stretched]
        stiffness = np.where(equations, _EQUATION_PRICE, 1.0)
        self.cost: Floats = np.append(prices, (penalty or 0.0) * stiffness)

    def rows(self, z: Sequence[Any], operations: Mapping[str, Callable[..., Any]]) -> list[Any]:
        """Build the rows from a solver's variables `z` and its operations.

        `operations` has the functions of FUNCTIONS by name, and "sum", which takes a list of
        variables' terms and floats and returns an expression of the solver's.
        """
        problem, total = self._system.problem, operations["sum"]
        x: list[Any] = self._point.tolist()
        for k, j in enumerate(self._columns.tolist()):
            size = float(self.sizes.columns[j])
            x[j] = z[k] if size == 1 else size * z[k]
        # What is constant stays a float, so that no solver differentiates sqrt(0).
        table = {name: _unless_constant(FUNCTIONS[name], operations[name]) for name in FUNCTIONS}
        table["sum"] = _unless_constant(lambda *terms: sum(terms), lambda *terms: total([*terms]))
        a, rows = problem.matrix, []
        ends, columns, entries = a.indptr.tolist(), a.indices.tolist(), a.data
        for i in self._rows.tolist():
            factor, span = 1 / float(self.sizes.rows[i]), slice(ends[i], ends[i + 1])
            coefficients = (factor * entries[span]).tolist()
            terms = list(map(operator.mul, coefficients, [x[j] for j in columns[span]]))
            if i in problem.nonlinear:
                terms.append(factor * problem.nonlinear[i].build(x.__getitem__, table))
            rows.append(terms)
        stretches = zip(self._stretched.tolist(), self._signs.tolist(), strict=True)
        for k, (i, sign) in enumerate(stretches, len(self._columns)):
            rows[i].append(sign * z[k])
        return [total(terms or [0.0]) for terms in rows]

    def point_of(self, solution: Solution) -> Floats:
        """Return a solution as values of the problem's columns."""
        point, columns = self._point.copy(), self._columns
        point[columns] = solution.point[: len(columns)] * self.sizes.columns[columns]
        return self._system.inside(point)

    def strays(self, solution: Solution) -> bool:
        """Return whether a solution is so far off that it may be no minimum of the real program.

        There, a slope can look like zero, or the limit on one solve's reach may hold it back.
        """
        n = len(self._columns)
        return bool(np.abs(solution.point[:n] - self.start[:n]).max(initial=0.0) > 0.9 * _REACH)

    def duals_of(self, solution: Solution) -> Floats:
        """Return a multiplier for each of the problem's rows, positive on its lower side."""
        duals = np.zeros(len(self.sizes.rows))
        duals[self._rows] = -solution.multipliers * self._cost_size
        return duals / self.sizes.rows


def _unless_constant(plain: Callable[..., Any], symbolic: Callable[..., Any]) -> Any:
    def apply(*args: Any) -> Any:
        return plain(*args) if all(isinstance(arg, float) for arg in args) else symbolic(*args)

    return apply
