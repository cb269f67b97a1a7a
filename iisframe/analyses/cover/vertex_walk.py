"""A local search for covers that needs no solver: from corner to corner of the limits' planes."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.task import Task
from iisframe.problem import Floats, Indices, Mask
from iisframe.problem.subsystems import half_spaces

_PIVOT = 1e-7
_STEPS_PER_COLUMN = 200  # in one cooling
_HOT, _COLD = 0.8, 0.35  # in units of the typical weight


def cooling_work(task: Task) -> float:
    """The work of one cooling. The tableau is dense, so only few columns are affordable."""
    columns = task.problem.n_columns
    if not task.problem.is_linear or not columns:
        return math.inf
    return _STEPS_PER_COLUMN * columns * _step_work(int(task.whole.sum()), columns)


def _step_work(limits: int, columns: int) -> float:
    return 5e-5 + 5e-8 * limits + 1e-9 * limits * columns


class Walk:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) over the corners.

    A step is a simplex pivot that may cross limits: it releases one tight limit, and sorts the
    others along the edge that opens, which prices every corner on that line at once.
    """

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self.task, self.rng = task, rng
        self.numbers, normals, self.limits = half_spaces(task.problem, task.whole)
        self.normals = np.ascontiguousarray(normals.toarray().T)
        self.hard = task.guidance.hard[self.numbers]
        self.weights = np.where(self.hard, 0.0, task.guidance.costs(self.numbers))
        self.slack = self.limits.copy()
        #: How fast each slack falls along each edge.
        self.rates = self.normals.copy()

    @property
    def broken(self) -> Mask:
        return self.slack < -self.task.run.tolerance

    def cool(self, start: Floats) -> Mask:
        """The cheapest cover met in one cooling. Pivots drift, so it is only a hint."""
        typical = float(np.median(self.weights[~self.hard]))
        self.slack, self.rates = self.limits - start @ self.normals, self.normals.copy()
        best, least = self.broken, math.inf
        for share in np.geomspace(_HOT, _COLD, _STEPS_PER_COLUMN * len(start)).tolist():
            self._step(share * typical)
            if (cost := self.weights @ self.broken) < least:
                best, least = self.broken, float(cost)
        return self.task.guidance.members_of(self.numbers[best & ~self.hard])

    def _step(self, temperature: float) -> None:
        run = self.task.run
        run.tick()
        run.work += _step_work(len(self.slack), len(self.rates))
        edge = int(self.rng.integers(len(self.rates)))
        met, costs = self._corners(self.rates[edge])
        if len(met):
            # The least after Gumbel noise is a draw from the Boltzmann distribution.
            noise = temperature * self.rng.gumbel(size=len(met))
            self._pivot(edge, int(met[np.argmin(costs - noise)]))

    def _corners(self, rate: Floats) -> tuple[Indices, Floats]:
        """The limits that a line meets within the hard ones, and the weight broken at each."""
        met = np.flatnonzero(np.abs(rate) > _PIVOT * max(np.abs(rate).max(), _PIVOT))
        at = self.slack[met] / rate[met]
        order = np.argsort(at)
        met, at = met[order], at[order]
        ahead, weights, hard = rate[met] > 0, self.weights[met], self.hard[met]
        # Limits that meet the line at one place all hold there.
        place = np.cumsum(np.diff(at, prepend=at[:1]) > 1e-9 * (1 + np.abs(at)))
        passed, short = np.bincount(place, weights * ahead), np.bincount(place, weights * ~ahead)
        costs = (np.cumsum(passed - short) - passed)[place]
        inside = place >= place[hard & ~ahead].max(initial=0)
        inside &= place <= place[hard & ahead].min(initial=len(met))
        return met[inside], costs[inside]

    def _pivot(self, edge: int, tight: int) -> None:
        rate = self.rates[edge] / self.rates[edge, tight]
        self.slack -= self.slack[tight] * rate
        self.rates -= np.outer(self.rates[:, tight], rate)
        self.rates[edge] = rate
