"""A dense simplex tableau of a few linear rows, for tests that take only a pivot or two.

Its verdicts are guesses. They steer a search, and whatever they lead to is checked afterwards.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from iisframe.numerics.blas import linalg
from iisframe.numerics.tolerances import is_marginal
from iisframe.problem import Floats, Indices, Limits, Mask, Problem, entries_of

_ZERO = 1e-9  # in the scaled tableau
_VIOLATED = 1e-8
_DEFERRED = 24  # pivots that are applied to the table together
_DEAD_SHARE = 0.25


class _Ray(Protocol):
    @property
    def multipliers(self) -> Floats: ...
    @property
    def sums(self) -> Floats: ...


class Tableau:
    """Every basic variable as a combination of the others: `basics = nonbasics @ table`.

    The variables are the columns that the rows touch, and then the rows' own values.
    """

    def __init__(self, problem: Problem, rows: Indices, limits: Limits, start: _Ray) -> None:
        self.rows = rows
        self.columns, matrix, self.units = _scaled(problem, rows)
        self.n = len(self.columns)
        self.lower = self.units * np.append(limits.col_lower[self.columns], limits.row_lower[rows])
        self.upper = self.units * np.append(limits.col_upper[self.columns], limits.row_upper[rows])
        #: Work done so far, in steps of the simplex method.
        self.steps = 0
        pull = np.append(start.sums[self.columns], -start.multipliers[rows])
        tight, cancelling, inverse = _basis(matrix, pull / self.units)
        basic = np.append(cancelling, ~tight)
        self.basic, self.nonbasic = np.flatnonzero(basic), np.flatnonzero(~basic)
        nearest = np.minimum(np.maximum(self.lower, 0.0), self.upper)
        values = np.where(pull > 0, self.upper, np.where(pull < 0, self.lower, nearest))
        self.nonbasic_values = values[self.nonbasic]
        table = _solved(matrix, tight, cancelling, inverse)
        self.basic_values = self.nonbasic_values @ table
        self._adopt(table)

    def _adopt(self, table: Floats) -> None:
        self._table, self._pending = table, 0
        self._left = np.zeros((_DEFERRED, table.shape[0]))
        self._right = np.zeros((_DEFERRED, table.shape[1]))
        self._lengths = np.ones(len(table))  # of the edges, as Devex guesses them (Harris 1973)
        self._floor, self._ceiling = self.lower[self.basic], self.upper[self.basic]
        self._rises = 1.0 * (self.nonbasic_values < self.upper[self.nonbasic] - _ZERO)
        self._falls = -1.0 * (self.nonbasic_values > self.lower[self.nonbasic] + _ZERO)
        #: Each variable's position among the basic ones, or the complement of it among the others.
        self._place = np.full(len(self.units), len(self.basic))
        self._place[self.basic] = np.arange(len(self.basic))
        self._place[self.nonbasic] = ~np.arange(len(self.nonbasic))

    def limit(self, row: int, lower: float, upper: float) -> None:
        """Give the row at this position other sides."""
        v = self.n + row
        self.lower[v] = lower = lower * self.units.item(v)
        self.upper[v] = upper = upper * self.units.item(v)
        if (p := self._place.item(v)) < 0:
            self._note_freedom(~p)
        elif p < len(self.basic):
            self._floor[p], self._ceiling[p] = lower, upper

    def forget_free_rows(self) -> None:
        """Shrink the table by what has no limits. Those can never be given back."""
        kept = (self._floor > -np.inf) | (self._ceiling < np.inf)
        if np.count_nonzero(kept) < (1 - _DEAD_SHARE) * len(kept):
            self._flush()
            table = self._table[:, kept]
            used = np.abs(table).max(axis=1, initial=0.0) > _ZERO
            self.basic, self.basic_values = self.basic[kept], self.basic_values[kept]
            self.nonbasic, self.nonbasic_values = self.nonbasic[used], self.nonbasic_values[used]
            self._adopt(np.ascontiguousarray(table[used]))

    def on_limits(self) -> Mask:
        """The variables that are not basic."""
        return self._place < 0

    def refutation(self, most_steps: int, tolerance: float) -> Floats | None:
        """Multipliers that show the rows infeasible by a clear margin, if some steps find them.

        Phase 1 of the primal simplex method, mending one violation at a time. None does not mean
        feasible: the steps may have run out.
        """
        target, alone = -1, False
        for _ in range(most_steps):
            self.steps += 1
            room = self._ceiling - self.basic_values, self.basic_values - self._floor
            if target < 0 or min(room[0].item(target), room[1].item(target)) >= -_ZERO:
                violated = (np.minimum(*room) < -_VIOLATED).nonzero()[0]
                if not len(violated):
                    return None
                target, alone = violated.item(self.basic[violated].argmin()), len(violated) == 1
            over, under = -room[0].item(target), -room[1].item(target)
            slopes = -self._slopes(target) if over > 0 else self._slopes(target)
            if (entering := self._price(slopes)) < 0:
                return self._multipliers(target, slopes, max(over, under), tolerance)
            if self._step(entering, slopes.item(entering) > 0, room, target, alone):
                return None
        return None

    def _price(self, slopes: Floats) -> int:
        """The steepest edge uphill, or -1 if there is none."""
        gains = np.maximum(slopes * self._rises, slopes * self._falls)
        entering = int((gains / self._lengths).argmax())
        if gains.item(entering) <= _ZERO:
            entering = int(gains.argmax())
        return entering if gains.item(entering) > _ZERO else -1

    def _step(self, j: int, rises: bool, room: tuple[Floats, Floats], p: int, alone: bool) -> bool:
        """Move along edge j to mend basic p. True, and no move, if all would then hold."""
        effects, sign = self._effects(j), 1 if rises else -1
        excess = -min(room[0].item(p), room[1].item(p))
        ahead, rate = np.where(effects > 0, *room[::sign]), np.abs(effects)
        # What is violated already may get worse.
        rate *= (rate > _ZERO) & (ahead > -_VIOLATED)
        ahead[p], rate[p] = excess, abs(effects.item(p))
        leaving, distance = _first_met(ahead, rate)
        v, value = self.nonbasic.item(j), self.nonbasic_values.item(j)
        own = abs((self.upper if rises else self.lower).item(v) - value)
        step = min(own, distance)
        if alone and step * rate.item(p) >= excess - _ZERO:
            return True
        self.basic_values += sign * step * effects
        self.nonbasic_values[j] = value + sign * step
        if distance < own:
            self._exchange(j, leaving, effects)
        self._note_freedom(j)
        return False

    def _note_freedom(self, j: int) -> None:
        v, value = self.nonbasic.item(j), self.nonbasic_values.item(j)
        margin = _ZERO * (1 + abs(value))
        self._rises[j] = 1.0 if value < self.upper.item(v) - margin else 0.0
        self._falls[j] = -1.0 if value > self.lower.item(v) + margin else 0.0

    def _exchange(self, j: int, p: int, effects: Floats) -> None:
        """Pivot. The update of rank one is put off, since many at once are one quick product."""
        pivot, k = effects.item(p), self._pending
        slopes = self._slopes(p) / pivot
        length = self._lengths.item(j)
        np.maximum(self._lengths, np.abs(slopes) * length, out=self._lengths)
        self._lengths[j] = max(length / abs(pivot), 1.0)
        self._left[k], self._right[k] = slopes, effects
        self._left[: k + 1, j] = self._right[: k + 1, p] = 0.0
        self._table[j], self._table[:, p] = effects / pivot, -slopes
        self._table[j, p] = 1 / pivot
        self._pending += 1
        if self._pending == _DEFERRED:
            self._flush()
        v, w = self.nonbasic.item(j), self.basic.item(p)
        self.basic[p], self.nonbasic[j], self._place[v], self._place[w] = v, w, p, ~j
        self.basic_values[p], self.nonbasic_values[j] = (
            self.nonbasic_values[j],
            self.basic_values[p],
        )
        self._floor[p], self._ceiling[p] = self.lower[v], self.upper[v]

    def _flush(self) -> None:
        k, self._pending = self._pending, 0
        if k:
            left, right, table = self._left[:k].T, self._right[:k].T, self._table.T
            product = linalg().blas.dgemm
            self._table = product(-1, right, left, 1, table, trans_b=True, overwrite_c=True).T

    def _slopes(self, p: int) -> Floats:
        k = self._pending
        slopes: Floats = self._table[:, p] - self._right[:k, p] @ self._left[:k]
        return slopes

    def _effects(self, j: int) -> Floats:
        k = self._pending
        effects: Floats = self._table[j] - self._left[:k, j] @ self._right[:k]
        return effects

    def _multipliers(self, p: int, slopes: Floats, gap: float, tolerance: float) -> Floats | None:
        weights = np.zeros(len(self.units))
        weights[self.nonbasic] = np.where(np.abs(slopes) > _ZERO, -slopes, 0.0)
        weights[self.basic[p]] = 1.0 if self.basic_values[p] < self._floor[p] else -1.0
        multipliers: Floats = (weights * self.units)[self.n :]
        marginal = is_marginal(gap, float(np.abs(multipliers).sum()), 0.0, tolerance)
        return None if marginal else multipliers


def _first_met(room: Floats, rate: Floats) -> tuple[int, float]:
    """Of the limits that are met at about the same time, the largest pivot, and its distance."""
    np.maximum(room, 0.0, out=room)
    urgency = rate / (room + _ZERO)
    first = int((rate * (room * urgency.item(urgency.argmax()) <= rate)).argmax())
    return first, float(room[first] / rate[first])


def _scaled(problem: Problem, rows: Indices) -> tuple[Indices, Floats, Floats]:
    """The columns that rows touch, their dense matrix with entries near one, and its units."""
    entries, i = entries_of(problem.matrix, rows)
    columns, j = np.unique(problem.matrix.indices[entries], return_inverse=True)
    data, m, n = problem.matrix.data[entries], len(rows), len(columns)
    sizes, of_columns = np.log2(np.abs(data)), np.zeros(n)
    in_row, in_column = np.maximum(np.bincount(i, minlength=m), 1), np.bincount(j)
    for _ in range(2):
        of_rows = -np.bincount(i, sizes + of_columns[j], m) / in_row
        of_columns = -np.bincount(j, sizes + of_rows[i], n) / in_column
    units = np.exp2(np.round(np.append(-of_columns, of_rows)))
    matrix = np.zeros((m, n))
    matrix[i, j] = data * units[n + i] / units[j]
    return columns, matrix, units


def _basis(matrix: Floats, pull: Floats) -> tuple[Mask, Mask, Floats]:
    """All rows of a ray but one, as many cancelling columns, and the inverse of where they meet.

    A ray that is no vertex has no such basis, and the tableau then starts from none.
    """
    n = matrix.shape[1]
    tight, cancelling = pull[n:] != 0, np.zeros(n, bool)
    tight[np.argmax(np.abs(pull[n:]))] = False
    candidates = np.flatnonzero((pull[:n] == 0) & matrix[tight].any(axis=0))
    if 0 < (k := np.count_nonzero(tight)) <= len(candidates):
        factors, swaps, _ = linalg().lapack.dgetrf(matrix[tight][:, candidates].T)
        if np.abs(factors.diagonal()).min() > _ZERO:
            for i, other in enumerate(swaps.tolist()):
                candidates[i], candidates[other] = candidates[other], candidates[i]
            cancelling[candidates[:k]] = True
            unswapped = np.arange(k, dtype=swaps.dtype)
            inverse = linalg().lapack.dgetri(factors[:k], unswapped, 32 * k)[0]
            return tight, cancelling, inverse[:, np.argsort(candidates[:k])]
    return tight & False, cancelling, np.zeros((0, 0))


def _solved(matrix: Floats, tight: Mask, cancelling: Mask, inverse: Floats) -> Floats:
    top, bottom = matrix[tight], matrix[~tight]
    k, rest = len(top), np.count_nonzero(~cancelling)
    table = np.empty((rest + k, len(matrix)))
    table[:rest, :k], table[rest:, :k] = -top[:, ~cancelling].T @ inverse, inverse
    table[:, k:] = table[:, :k] @ bottom[:, cancelling].T
    table[:rest, k:] += bottom[:, ~cancelling].T
    return table
