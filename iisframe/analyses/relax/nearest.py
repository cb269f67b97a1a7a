"""The values of some levers, nearest to their own, at which the model is feasible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.analyses.relax.movable import binary_bounds
from iisframe.analyses.relax.norms import Stretching
from iisframe.errors import ModelError
from iisframe.problem import Floats, Mask, Problem, Sparse
from iisframe.problem.transforms.elastic import Elastic
from iisframe.problem.transforms.parametric import Parametric

_MOST_STEPS = 15
_CONVERGED = 1e-7
_SECANT, _TANGENT = 0.5, 2.0**-14  # relative steps, for differences
_PROGRESS = 0.9  # the share of the infeasibility that may be left after a step


class Setting(NamedTuple):
    """Values that have yet to be checked, and the point that goes with them."""

    values: Floats
    point: Floats
    #: The solver proved its program's optimum.
    optimal: bool
    #: For levers that only move limits, in proportion: their slopes. The program is then exact.
    slopes: Sparse | None = None
    #: Of the model's own rows, where the oracle gives them.
    duals: Floats | None = None


class Nearest:
    """Finds the least change in a norm, each lever at its price.

    Levers that only move limits take one solve. Others take Newton's method, as sequential linear
    programming (Griffith and Stewart 1961), and the answer is nearest only locally.
    """

    def __init__(
        self,
        model: Levers,
        levers: Sequence[Lever],
        prices: Floats | None = None,
        norm: str = "l1",
    ) -> None:
        self.model, self.levers, self.norm = model, levers, norm
        self.run, self.old = model.task.run, values_of(levers)
        self.prices = np.ones(len(levers)) if prices is None else prices
        self.lower = np.array([lever.lower for lever in levers])
        self.upper = np.array([lever.upper for lever in levers])
        #: Whether it was shown that no values will do.
        self.impossible = False
        self._refuted = False  # the latest program

    def search(self) -> Setting | None:
        try:
            if not any(map(self.model.in_body, self.levers)):
                slopes = self.model.slopes(self.levers, self.old, None, _SECANT)
                if self.follows(slopes, self.old * 0.7 + 0.1 * (self.old == 0)):
                    found = self._solve(self.form(self.model.problem, self.old, slopes))
                    if found is None or self.follows(slopes, found.values):
                        self.impossible = self._refuted
                        return found and found._replace(slopes=slopes)
        except ModelError:
            pass
        point = self.start()
        return None if point is None else self.descend(self.old, point)

    def start(self) -> Floats | None:
        """Return a point that misses only members that the levers act on, and those least."""
        loose = self._least_violation(self.model.problem, self.model.touched(self.levers))
        return None if loose is None else loose[0]

    def linearised(self, values: Floats, point: Floats) -> Parametric:
        here = self.model.at(self.levers, values).replace(start=point)
        return self.form(here, values, self.model.slopes(self.levers, values, point, _TANGENT))

    def follows(self, slopes: Sparse, values: Floats) -> bool:
        """Whether the limits at these values are the ones that the slopes predict."""
        if not any(lever.data for lever in self.levers):
            return True
        limits, moves = self.model.problem.limit_values, slopes @ (values - self.old)
        actual = self.model.at(self.levers, values).limit_values
        known = np.isfinite(limits)
        sizes = np.abs(limits[known]) + np.abs(moves[known])
        return bool((np.abs(actual[known] - (limits + moves)[known]) <= 1e-10 * sizes).all())

    def descend(self, values: Floats, point: Floats) -> Setting | None:
        """Take Newton steps; while the linearised model is infeasible, towards feasibility."""
        found, violation = None, np.inf
        for _ in range(_MOST_STEPS):
            try:
                form = self.linearised(values, point)
            except ModelError:
                return None
            if found := self._solve(form):
                new, point = found.values, found.point
                if (np.abs(new - values) <= _CONVERGED * np.abs(new)).all():
                    break
            else:
                soft = form.rows_for(self.model.touched(self.levers))
                loose = self._least_violation(form.problem, soft)
                if loose is None or loose[1] >= _PROGRESS * violation:
                    return None
                new, point = self._values(form, loose[0]), form.invert(loose[0])
                violation = loose[1]
            values = self._damped(values, new)
        return found

    def _damped(self, values: Floats, new: Floats) -> Floats:
        """A datum may be a divisor, so it stops short of zero until it is as good as there."""
        is_datum = np.array([bool(lever.data) for lever in self.levers])
        vanishes = is_datum & (new == 0) & (np.abs(values) > 1e-6 * np.abs(self.old))
        return np.where(vanishes, values / 30, new)

    def form(self, here: Problem, values: Floats, slopes: Sparse) -> Parametric:
        """The model `here`, linearised at `values`, with steps counted from the old values."""
        limits = here.limit_values - slopes @ (values - self.old)
        room = self.lower - self.old, self.upper - self.old
        return Parametric(here, self.model.task.whole, limits, slopes, room, self.prices)

    def _values(self, form: Parametric, point: Floats) -> Floats:
        steps = form.steps(point)
        slight = 1e-7 if form.parent.nonlinear else 1e-11
        noise = np.abs(steps) <= slight * np.maximum(np.abs(self.old), form.units)
        return np.clip(self.old + np.where(noise, 0.0, steps), self.lower, self.upper)

    def _solve(self, form: Parametric) -> Setting | None:
        stretching = Stretching(self.run, form)
        answer = stretching.minimise(stretching.problem)
        optimal, self._refuted = stretching.keep(answer), answer.infeasible
        if stretching.point is None:
            return None
        if self.norm != "l1":
            optimal = (
                stretching.least_maximum if self.norm == "linf" else stretching.least_squares
            )()
            stretching.least_sum()  # these norms are blind to small needless changes
        duals = None if answer.duals is None else form.by_row(answer.duals)
        point = stretching.point
        return Setting(self._values(form, point), form.invert(point), optimal, duals=duals)

    def _least_violation(self, problem: Problem, soft: Mask) -> tuple[Floats, float] | None:
        form = Elastic(problem, soft & ~binary_bounds(problem))
        stretching = Stretching(self.run, form)
        stretching.least_sum()
        if stretching.point is None:
            return None
        return form.invert(stretching.point), float(stretching.priced.sum())
