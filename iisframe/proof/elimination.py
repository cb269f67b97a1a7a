"""A null vector of a sparse matrix, over the rationals or modulo a prime.

Markowitz (1957) pivoting keeps fill low. Once what is left is dense, FLINT finishes it.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import flint

Equation: TypeAlias = dict[int, Any]  # unknown: coefficient, with a right-hand side of zero

PRIME = 2**61 - 1
_DENSE_FROM_COST = 60  # updates for one pivot beyond which FLINT may be quicker
_DENSE_SHARE = 0.12
# FLINT cannot be interrupted, so it gets only what it finishes in about a second.
_DENSE_RATIONAL_WORK = 3e9
_DENSE_MODULAR_SIZE = 900


class OverBudget(Exception):
    """The numbers grew beyond the work that a proof may take."""


def null_vector(
    equations: list[Equation], anchor: int, one: Any, budget: float, tick: Callable[[], None]
) -> Equation | None:
    """The nonzeros of a solution with `anchor` at `one`, or None if there is none.

    Unknowns that the equations leave free are zero, so the result is the only solution on its
    own support: a circuit. The equations are consumed. `tick` may raise to stop the work.
    """
    elimination = _Elimination(equations, anchor, one, budget, tick)
    values = elimination.forward()
    return None if values is None else elimination.backward(values)


class _Elimination:
    def __init__(
        self,
        equations: list[Equation],
        anchor: int,
        one: Any,
        budget: float,
        tick: Callable[[], None],
    ) -> None:
        self.open = dict(enumerate(equations))
        self.anchor, self.one, self.budget, self.tick = anchor, one, budget, tick
        self.rational = isinstance(one, flint.fmpq)
        self.holders: dict[int, set[int]] = defaultdict(set)
        for e, equation in self.open.items():
            for unknown in equation:
                self.holders[unknown].add(e)
        self.entries = sum(map(len, equations))
        self.by_length = [(self._length(equation), e) for e, equation in self.open.items()]
        heapq.heapify(self.by_length)
        self.lonely = [u for u, held in self.holders.items() if len(held) == 1]
        self.pivots: list[tuple[int, Equation]] = []

    def _length(self, equation: Equation) -> int:
        return len(equation) - (self.anchor in equation)

    def forward(self) -> Equation | None:
        """Eliminate; return the values from which back-substitution starts."""
        try_dense_below = len(self.open) + 1
        while self.open:
            e, unknown = self._choose()
            if unknown is None:
                if self.open.pop(e):
                    return None  # the equation reads anchor = 0
                continue
            cost = (len(self.open[e]) - 1) * (len(self.holders[unknown]) - 1)
            if cost > _DENSE_FROM_COST and len(self.open) < try_dense_below and self._is_dense():
                if self._fits_flint():
                    return self._finish_dense()
                try_dense_below = len(self.open) * 9 // 10
            self._pivot(e, unknown, cost)
        return {self.anchor: self.one}

    def _choose(self) -> tuple[int, int | None]:
        while True:
            length, e = self.by_length[0]
            if e in self.open and self._length(self.open[e]) == length:
                break
            heapq.heappop(self.by_length)
        while length > 1 and self.lonely:
            unknown = self.lonely.pop()
            if unknown != self.anchor and len(self.holders.get(unknown, ())) == 1:
                return next(iter(self.holders[unknown])), unknown
        unknowns = [u for u in self.open[e] if u != self.anchor]
        return e, min(unknowns, key=lambda u: len(self.holders[u]), default=None)

    def _pivot(self, e: int, unknown: int, cost: int) -> None:
        equation = self.open.pop(e)
        self.entries -= len(equation)
        scale = -equation.pop(unknown)
        solved = {u: value / scale for u, value in equation.items()}
        self._spend(cost, scale)
        self.pivots.append((unknown, solved))
        for other in self.holders.pop(unknown):
            if other != e:
                self._substitute(other, unknown, solved)
        for u in solved:
            held = self.holders[u]
            held.discard(e)
            if len(held) == 1:
                self.lonely.append(u)

    def _substitute(self, e: int, unknown: int, solved: Equation) -> None:
        equation = self.open[e]
        self.entries -= len(equation)
        factor = equation.pop(unknown)
        for u, value in solved.items():
            if u not in equation:
                equation[u] = factor * value
                self.holders[u].add(e)
            elif total := equation[u] + factor * value:
                equation[u] = total
            else:
                del equation[u]
                self.holders[u].discard(e)
        self.entries += len(equation)
        heapq.heappush(self.by_length, (self._length(equation), e))

    def _spend(self, operations: int, typical: Any) -> None:
        """Count work in operations on small numbers; a long one costs many."""
        words = typical.height_bits() / 64 if self.rational else 0
        self.budget -= (operations + 1) * (1 + words**1.3 / 2)
        if self.budget < 0:
            raise OverBudget
        self.tick()

    def _is_dense(self) -> bool:
        return self.entries > _DENSE_SHARE * len(self.open) * len(self.holders)

    def _fits_flint(self) -> bool:
        size = max(len(self.open), len(self.holders))
        if not self.rational:
            return size <= _DENSE_MODULAR_SIZE
        bits = sum(
            max((value.height_bits() for value in equation.values()), default=0)
            for equation in self.open.values()
        )
        return bool(size * size * bits * (1 + bits / size / 64) < _DENSE_RATIONAL_WORK)

    def _finish_dense(self) -> Equation | None:
        unknowns = [u for u, held in self.holders.items() if held and u != self.anchor]
        unknowns.append(self.anchor)
        zero = self.one - self.one
        table = [[equation.get(u, zero) for u in unknowns] for equation in self.open.values()]
        matrix = flint.fmpq_mat(table) if self.rational else flint.nmod_mat(table, PRIME)
        reduced, rank = matrix.rref()
        values, column, last = {self.anchor: self.one}, 0, len(unknowns) - 1
        for row in range(rank):
            while not reduced[row, column]:
                column += 1
            if column == last:
                return None
            if value := reduced[row, last]:
                values[unknowns[column]] = -value * self.one
        return values

    def backward(self, values: Equation) -> Equation:
        for unknown, solved in reversed(self.pivots):
            terms = [value * values[u] for u, value in solved.items() if u in values]
            if terms and (total := sum(terms[1:], terms[0])):
                values[unknown] = total
                self._spend(len(terms), total)
        return values
