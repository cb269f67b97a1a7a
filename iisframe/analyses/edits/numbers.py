"""The levers that act on a conflict, the most promising first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iisframe.analyses.edits.screen import spans
from iisframe.analyses.edits.slips import FAR_OUT
from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.movable import free_data, free_limits
from iisframe.problem import Floats, Indices, Mask, Problem
from iisframe.proof.certificate import Certificate, spread

_FEW = 8  # numbers of one family on a conflict, up to which each is tried as early as a scalar
_RARE = 0.02  # of a family; more than this are a feature of the data, as dawn is of sunshine


class Pull(NamedTuple):
    """A Farkas proof in floating point: the multiplier of each limit, and the shortfall."""

    multipliers: Floats
    gap: float

    @classmethod
    def of(cls, problem: Problem, support: Mask, rows: Floats) -> Pull:
        at = problem.slots
        pulls = at.spread(rows, -(problem.transposed @ rows))
        # A multiplier takes the lower side if it is positive, and the upper if it is negative.
        for lower, upper in (at.row_lower, at.row_upper), (at.col_lower, at.col_upper):
            pulls[lower], pulls[upper] = np.maximum(pulls[lower], 0), np.minimum(pulls[upper], 0)
        pulls[at.bounds] *= ~at.spread(columns=support[at.fixed])[at.bounds]
        signed = np.where(support, pulls, 0.0)[at.limits]
        return cls(np.abs(signed), float(signed @ np.where(signed, problem.limit_values, 0.0)))


def outlying(values: Floats, families: Indices) -> Mask:
    """Return the values that are far from the median of their family, or have the other sign."""
    far = np.zeros(len(values), bool)
    order = np.flatnonzero(np.nan_to_num(values, posinf=0.0, neginf=0.0))
    order = order[np.argsort(families[order], kind="stable")]
    for family in np.split(order, np.flatnonzero(np.diff(families[order])) + 1):
        if len(family) > 2 and (median := np.median(values[family])):
            ratios = values[family] / median
            odd = (ratios > FAR_OUT) | (ratios < 1 / FAR_OUT)
            far[family] = odd if odd.sum() <= max(_RARE * len(family), 2) else False
    return far


class Numbers:
    """The levers on a conflict: outliers, then scalars, then by their share in its proof."""

    def __init__(self, model: Levers, conflict: Mask, pull: Pull | None) -> None:
        self.model, self.conflict, data = model, conflict, model.data
        self._data = np.flatnonzero(free_data(model) & (model.reach @ conflict > 0))
        self._numbers = np.flatnonzero(free_limits(model) & conflict)
        plain = np.zeros(len(self._numbers), bool)
        self._odd = np.append(outlying(data.values, data.families)[self._data], plain)
        self._scalar = np.append(np.bincount(data.families)[data.families[self._data]] == 1, plain)
        #: Those that act on coefficients. Each takes many solves, where a limit takes one.
        self.coefficients = np.append(np.diff(data.in_bodies.indptr)[self._data] > 0, plain)
        if spans(model.problem, conflict):
            # One cell of a long series seldom closes a gap that runs through the whole horizon.
            families = data.families[self._data]
            self._scalar |= np.append(np.bincount(families)[families] <= _FEW, plain)
            self._scalar &= ~self.coefficients
        self._open = np.ones(len(self._odd), bool)
        self._handicaps = np.repeat([1.0, 10.0], [len(self._data), len(self._numbers)])
        self._shares = self._guesses = np.zeros(len(self._odd))
        #: How many were dropped although they might have worked.
        self.skipped = 0
        self.weigh(pull)

    def __len__(self) -> int:
        return int(self._open.sum())

    def weigh(self, pull: Pull | None) -> None:
        """A lever must close a proof's gap, so it changes by the gap over its share, or more."""
        problem, data, at = self.model.problem, self.model.data, self.model.problem.slots
        sizes = np.zeros(problem.size)
        limits = np.abs(np.where(problem.members[at.limits], problem.limit_values, 0.0))
        sizes[at.limits] = limits * (self.conflict[at.limits] if pull is None else pull.multipliers)
        # A coefficient's share is unknown without a point: it may be all that the proof adds up.
        rows = problem.rows_of(self.conflict)
        in_bodies = np.minimum(data.in_bodies @ rows, 1) * sizes.sum() / 10
        shares = np.append((data.in_limits @ sizes + in_bodies)[self._data], sizes[self._numbers])
        gap = 0.0 if pull is None else max(pull.gap, 0.0)
        self._shares = shares
        self._guesses = np.maximum(self._guesses, gap / np.maximum(shares, 1e-3 * gap or 1.0))

    def discard(self, core: Mask) -> dict[str, int]:
        """Drop those that do not act on another infeasible subsystem, and count them by kind."""
        data = (self.model.reach @ core > 0)[self._data]
        acts = np.append(data, self.model.problem.both_sides(core)[self._numbers])
        gone, self._open = self._open & ~acts, self._open & acts
        return {"data": int(gone[: len(data)].sum()), "limits": int(gone[len(data) :].sum())}

    def close(self, data: Sequence[int]) -> None:
        """Drop these data."""
        self._open[: len(self._data)] &= ~np.isin(self._data, data)

    def discard_beyond(self, change: float) -> None:
        """Drop those, outliers and scalars apart, that need a larger relative change."""
        larger = self._open & ~self._odd & ~self._scalar & (np.log1p(self._guesses) > change)
        self._open &= ~larger
        self.skipped += int(larger.sum())

    def __iter__(self) -> Iterator[Lever]:
        return self.among(True)

    def among(self, chosen: Mask | bool) -> Iterator[Lever]:
        while (left := self._open & chosen).any():
            pools = left & self._odd, left & self._scalar, left
            pool = next(pool for pool in pools if pool.any())
            k = int(np.argmax(np.where(pool, self._shares / self._handicaps, -1.0)))
            self._open[k] = False
            if k < len(self._data):
                yield self.model.of_datum(int(self._data[k]))
            else:
                yield self.model.of_member(int(self._numbers[k - len(self._data)]))


def pull_of(problem: Problem, conflict: RawIIS) -> Pull | None:
    proof = conflict.certificate
    if not isinstance(proof, Certificate):
        return None
    return Pull.of(problem, conflict.members, spread(proof, problem)[0])
