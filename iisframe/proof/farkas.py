"""Whether given rational multipliers refute a subsystem, decided exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from flint import fmpq

from iisframe.numerics.tolerances import is_marginal
from iisframe.problem import Floats, Indices, Limits, Mask, Problem, entries_of
from iisframe.proof.certificate import Certificate, rational, rounded, spread
from iisframe.proof.rays import Ray, support_of

_EPSILON = 2.0**-52
_UNDERFLOW = 1e-250
_CLEAR = 1e-7  # a float gap this far above its terms' rounding needs no rational sum


class Refutation(NamedTuple):
    certificate: Certificate
    support: Mask

    def as_ray(self, problem: Problem) -> Ray:
        return Ray(*spread(self.certificate, problem), self.support)


def refute(
    problem: Problem,
    active: Mask,
    multipliers: Mapping[int, fmpq],
    tolerance: float,
    tick: Callable[[], None],
    cancelling: Mask | None = None,
) -> Refutation | None:
    """The certificate, if the multipliers (by row, nonzero) prove the subsystem infeasible.

    Floats decide a sign only where it is clear of their worst rounding error; rationals decide
    the rest. The caller vouches that the columns in `cancelling` sum to zero.
    """
    limits = problem.limits(active)
    combination = _Combination(problem, multipliers, tick)
    rows, y = combination.rows, combination.floats
    takes_lower = np.array([value > 0 for value in combination.exact], bool)
    sides = np.where(takes_lower, limits.row_lower[rows], limits.row_upper[rows])
    columns, sums, takes_upper = combination.surviving(cancelling)
    bounds = np.where(takes_upper, limits.col_upper[columns], limits.col_lower[columns])
    if np.isinf(sides).any() or np.isinf(bounds).any():
        return None
    needed, allowed = math.fsum(y * sides), math.fsum(sums * bounds)
    gap = needed - allowed
    size = float(np.abs(y) @ np.abs(sides) + combination.terms[columns] @ np.abs(bounds))
    if abs(gap) <= _CLEAR * size + _UNDERFLOW:
        needed, allowed, gap = combination.exact_gap(sides, columns, bounds)
    if gap <= 0:
        return None
    marginal = is_marginal(gap, float(np.abs(y).sum()), max(abs(needed), abs(allowed)), tolerance)
    certificate = Certificate(
        rows, tuple(combination.exact), columns, sums, needed, allowed, gap, marginal
    )
    support = support_of(problem, active, limits, rows, takes_lower, columns, takes_upper)
    return Refutation(certificate, support)


def crossed(problem: Problem, active: Mask, limits: Limits, tolerance: float) -> Refutation | None:
    """A variable or a row whose lower limit is above its upper, if there is one."""
    none, flags = np.zeros(0, int), np.array([False, True])
    if len(found := np.flatnonzero(limits.col_lower > limits.col_upper)):
        lower, upper = limits.col_lower[found[0]], limits.col_upper[found[0]]
        support = support_of(problem, active, limits, none, flags[:0], found[[0, 0]], flags)
    elif len(found := np.flatnonzero(limits.row_lower > limits.row_upper)):
        lower, upper = limits.row_lower[found[0]], limits.row_upper[found[0]]
        support = support_of(problem, active, limits, found[[0, 0]], flags, none, flags[:0])
    else:
        return None
    gap = float(rational(lower) - rational(upper))
    marginal = is_marginal(gap, 1.0, max(abs(lower), abs(upper)), tolerance)
    certificate = Certificate(
        none, (), none, np.zeros(0), float(lower), float(upper), gap, marginal
    )
    return Refutation(certificate, support)


class _Combination:
    """Some rows added up with rational multipliers, scaled so that the largest has size one."""

    def __init__(
        self, problem: Problem, multipliers: Mapping[int, fmpq], tick: Callable[[], None]
    ) -> None:
        self.problem, self.tick = problem, tick
        self.rows = np.array(sorted(multipliers), int)
        self.exact = [multipliers[i] for i in self.rows.tolist()]
        self.floats = np.array([rounded(value) for value in self.exact], float)
        # Comparing long rationals is slow, and the largest is mostly one already.
        top = np.flatnonzero(np.abs(self.floats) == np.abs(self.floats).max(initial=0.0))
        if (largest := max((abs(self.exact[k]) for k in top.tolist()), default=1)) != 1:
            self.exact = [value / largest for value in self.exact]
            self.floats = np.array([rounded(value) for value in self.exact], float)
        entries, owner = entries_of(problem.matrix, self.rows)
        columns, n = problem.matrix.indices[entries], problem.n_columns
        products = problem.matrix.data[entries] * self.floats[owner]
        self.counts = np.bincount(columns, minlength=n)
        self.sums = np.bincount(columns, products, n).astype(float)
        self.terms = np.bincount(columns, np.abs(products), n)
        self._entries = columns, owner, problem.matrix.data[entries]

    def surviving(self, cancelling: Mask | None) -> tuple[Indices, Floats, Mask]:
        """The columns whose sum is not zero, the sums, and whether each is positive."""
        live = self.counts > 0 if cancelling is None else (self.counts > 0) & ~cancelling
        sums = self.sums.copy()
        positive = sums > 0
        error = (self.counts + 8) * _EPSILON * self.terms + _UNDERFLOW
        for j, total in self.exact_sums(live & (np.abs(sums) <= error)).items():
            live[j], positive[j], sums[j] = total != 0, total > 0, rounded(total)
        columns = np.flatnonzero(live)
        return columns, sums[columns], positive[columns]

    def exact_sums(self, wanted: Mask) -> dict[int, fmpq]:
        chosen = wanted[self._entries[0]]
        sums: dict[int, fmpq] = {}
        for j, k, value in zip(*(part[chosen].tolist() for part in self._entries), strict=True):
            self.tick()
            term = self.exact[k] * rational(value)
            sums[j] = sums[j] + term if j in sums else term
        return sums

    def exact_gap(
        self, sides: Floats, columns: Indices, bounds: Floats
    ) -> tuple[float, float, float]:
        """Needed, allowed and their difference. Each row is evaluated at the bounds first, in
        small numbers, so that there is only one long multiplication a row."""
        at_bound = np.zeros(self.problem.n_columns)
        at_bound[columns] = bounds
        chosen = at_bound[self._entries[0]] != 0
        activity = [fmpq(0)] * len(self.rows)
        places, owner, values = (part[chosen] for part in self._entries)
        for bound, k, value in zip(*(p.tolist() for p in (at_bound[places], owner, values))):  # noqa: B905
            activity[k] += rational(value) * rational(bound)
        needed = allowed = fmpq(0)
        for y, side, reached in zip(self.exact, sides.tolist(), activity, strict=True):
            self.tick()
            needed += y * rational(side)
            allowed += y * reached
        gap = needed - allowed
        least = math.ulp(0.0) if gap > 0 else -math.inf
        return rounded(needed), rounded(allowed), max(rounded(gap), least)
