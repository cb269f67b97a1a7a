"""The least stretch in each norm, as linear or mixed-integer programs for the oracle."""

from __future__ import annotations

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from iisframe.engine import Checker, Evidence, Run
from iisframe.problem import Floats, Mask, Problem
from iisframe.problem.transforms.elastic import Elastic
from iisframe.problem.transforms.extended import with_columns, with_rows
from iisframe.problem.transforms.parametric import Parametric

Form = TypeVar("Form", Elastic, Parametric)

_LINEAR_PRICE = 1024.0
_L2_GAP = 1e-7
_L2_ROUNDS = 60
_SLIGHT = 1e-3  # beside the largest stretch
_NOISE_ROOM = 1 + 1e-5
_PRESOLVE_FROM = 5000  # rows


def minimised(run: Run, problem: Problem, seconds: float) -> Evidence:
    """Solve a program that is asked only once."""
    checker = Checker(run, problem)
    if problem.is_linear and problem.n_rows >= _PRESOLVE_FROM:
        # An oracle's first route keeps a basis for later tests; its second is free to presolve.
        answer = checker.recheck(problem.members)
        if answer.infeasible or (answer.point is not None and answer.objective is not None):
            return answer
    return checker.minimise(problem.members, seconds)


class Stretching(Generic[Form]):
    """An elastic or parametric program whose stretches may be capped, and the best point so far."""

    def __init__(self, run: Run, form: Form) -> None:
        self.run = run
        self.form: Form = form
        self.first = form.parent.n_columns  # of the stretch columns
        fixed = form.problem.fixed.copy()
        fixed[self.first :] = np.nan
        self.problem = form.problem.replace(fixed=fixed)
        self.prices = self.problem.cost[self.first :]
        self.point: Floats | None = None
        self.impossible = False
        # A curved optimum is met only within the tolerance, so as a constraint it needs room.
        self.room = 1 + 1e-6 if self.problem.nonlinear else 1.0

    @property
    def priced(self) -> Floats:
        """Each stretch of the best point, times its price."""
        assert self.point is not None
        return np.maximum(self.point[self.first :], 0.0) * self.prices

    def minimise(self, problem: Problem) -> Evidence:
        # Solvers' optimality tolerances are absolute, so the cheapest stretch should cost much.
        sizes = np.abs(problem.cost[problem.cost != 0])
        scale = max(sizes.min(), 1e-6 * sizes.max()) if len(sizes) else 1.0
        scale /= _LINEAR_PRICE if problem.is_linear else 1.0
        remaining = self.run.remaining
        seconds = remaining if np.isfinite(remaining) else self.run.settings.solve_time_limit
        return minimised(self.run, problem.replace(cost=problem.cost / scale), seconds)

    def keep(self, answer: Evidence) -> bool:
        """Move to an answer's point, and say whether it is proven best."""
        if answer.point is not None:
            self.point = answer.point[: self.form.problem.n_columns]
        return answer.point is not None and answer.objective is not None

    def cap(self, priced: Floats | float) -> None:
        upper = self.problem.col_upper.copy()
        upper[self.first :] = priced / self.prices * self.room
        self.problem = self.problem.replace(col_upper=upper)

    def forbid(self, stretches: Mask) -> None:
        upper = self.problem.col_upper.copy()
        upper[self.first :][stretches] = 0.0
        self.problem = self.problem.replace(col_upper=upper)

    def hold_total(self) -> None:
        """From now on, allow only what is as small in the l1 norm as the best point."""
        row = sp.csr_array(np.append(np.zeros(self.first), self.prices)[None])
        self.problem = with_rows(self.problem, row, -np.inf, self.priced.sum() * self.room)

    def drop_noise(self, cost: Floats) -> None:
        """Do without the stretches that are next to nothing, if a point as small exists.

        Where a curved optimum is flat, a solver's point strays by the root of its tolerance.
        """
        priced = self.priced
        slight = priced <= _SLIGHT * priced.max(initial=0.0)
        if not (priced[slight] > self.run.tolerance * self.prices[slight]).any():
            return
        upper, totals = self.problem.col_upper.copy(), self.problem.row_upper.copy()
        upper[self.first :] = np.where(slight, 0.0, upper[self.first :] * _NOISE_ROOM)
        totals[self.form.problem.n_rows :] *= _NOISE_ROOM
        answer = self.minimise(self.problem.replace(col_upper=upper, row_upper=totals, cost=cost))
        if answer.objective is not None and math.isfinite(answer.objective):
            self.keep(answer)

    def least_sum(self) -> bool:
        answer = self.minimise(self.problem)
        self.impossible = answer.infeasible and self.point is None
        return self.keep(answer)

    def least_maximum(self) -> bool:
        count = len(self.prices)
        free = self.problem.replace(cost=0.0)
        wider = with_columns(free, sp.csr_array((free.n_rows, 1)), np.inf, 1.0)
        rows = [
            sp.csr_array((count, self.first)),
            sp.diags_array(self.prices),
            -np.ones((count, 1)),
        ]
        proven = self.keep(self.minimise(with_rows(wider, sp.hstack(rows), -np.inf, 0.0)))
        self.cap(float(self.priced.max(initial=0.0)))
        return proven

    def least_squares(self) -> bool:
        """Kelley's cutting planes (1960): tangents to each square, added where the point lies."""
        unit = float(self.priced.max(initial=0.0)) or 1.0
        count = len(self.prices)
        tangents = _Tangents(np.tile(np.arange(count), 3), np.repeat([1 / 256, 1 / 16, 1], count))
        best, proven = float(np.sum((self.priced / unit) ** 2)), False
        for _ in range(_L2_ROUNDS):
            answer = self.minimise(self._segmented(tangents, unit))
            if answer.point is None or answer.objective is None:
                break
            pieces = answer.point[self.form.problem.n_columns :]
            owner, _, slopes = tangents.segments()
            sizes = (
                np.bincount(owner, pieces, count)
                + answer.point[self.first :][:count] * self.prices / unit
            )
            below = np.bincount(owner, pieces * slopes, count)
            if (total := float(sizes @ sizes)) < best:
                best = total
                self.point = np.append(answer.point[: self.first], sizes * unit / self.prices)
            if proven := bool(best - below.sum() <= _L2_GAP * best):
                break
            tangents = tangents.refined(sizes, sizes**2 - below > _L2_GAP * best / count)
        self.cap(self.priced)
        return proven

    def _segmented(self, tangents: _Tangents, unit: float) -> Problem:
        """Each stretch goes on, past a first piece that is free, in pieces of rising slope."""
        owner, widths, slopes = tangents.segments()
        upper = self.problem.col_upper.copy()
        upper[self.first :] = tangents.lowest(len(self.prices)) / 2 * unit / self.prices
        columns = self.form.columns[:, owner] @ sp.diags_array(unit / self.prices[owner])
        return with_columns(
            self.problem.replace(cost=0.0, col_upper=upper), columns, widths, slopes
        )


class _Tangents(NamedTuple):
    owner: np.ndarray
    at: Floats

    def lowest(self, count: int) -> Floats:
        lowest = np.full(count, np.inf)
        np.minimum.at(lowest, self.owner, self.at)
        return lowest

    def segments(self) -> tuple[np.ndarray, Floats, Floats]:
        """The stretch, width and slope of each piece. Tangents to a square meet halfway."""
        order = np.lexsort((self.at, self.owner))
        owner, at = self.owner[order], self.at[order]
        same = owner[1:] == owner[:-1]
        before = np.append(0.0, np.where(same, at[:-1], 0.0))
        after = np.append(np.where(same, at[1:], np.inf), np.inf)
        return owner, (after - before) / 2, 2 * at

    def refined(self, sizes: Floats, wanted: np.ndarray) -> _Tangents:
        owner = np.flatnonzero(wanted)
        at = np.outer([0.25, 0.9, 1.0, 1.1], sizes[owner]).ravel()
        return _Tangents(np.append(self.owner, np.tile(owner, 4)), np.append(self.at, at))
