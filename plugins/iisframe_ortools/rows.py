"""Conditional rows over whole numbers, written one member at a time.

No row has a big M or rests on a variable's bounds, since an analysis drops and moves those.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from iisframe.plugin import Condition


class Enforcement(Condition):
    """A condition of a CP-SAT model. The oracle knows such a model by it, even in a copy."""


class Sum(NamedTuple):
    """A linear expression, with its terms by column."""

    terms: dict[int, int]
    constant: int = 0

    def minus(self, other: Sum) -> Sum:
        return total([self], [other])


class Range(NamedTuple):
    body: Sum
    lower: float = -math.inf
    upper: float = math.inf


def total(added: Iterable[Sum], taken: Iterable[Sum] = ()) -> Sum:
    terms: dict[int, int] = {}
    constant = 0
    for sign, parts in (1, added), (-1, taken):
        for part in parts:
            constant += sign * part.constant
            for j, factor in part.terms.items():
                terms[j] = terms.get(j, 0) + sign * factor
    return Sum({j: factor for j, factor in terms.items() if factor}, constant)


def variable(column: int) -> Sum:
    return Sum({column: 1})


def truth(literal: Condition) -> Sum:
    return Sum({literal.column: 1}) if literal.value else Sum({literal.column: -1}, 1)


def ordered(first: int, second: int, gap: int = 0) -> Range:
    """Return `first + gap <= second`, for two columns."""
    return Range(Sum({first: -1, second: 1} if first != second else {}), gap)


class Rows:
    """The rows so far, and the columns that the member which is being written has added."""

    def __init__(self, columns: int) -> None:
        self.ranges: list[Range] = []
        self.conditions: dict[int, Condition] = {}
        self.n_columns = columns
        self.begin()

    def begin(self) -> None:
        self.first = len(self.ranges)
        self.binaries: list[int] = []
        self.integers: list[int] = []

    def new_column(self, among: list[int]) -> int:
        among.append(self.n_columns)
        self.n_columns += 1
        return among[-1]

    def require(self, row: Range, when: Sequence[Condition] = ()) -> int:
        """Add a row that holds while all of some literals do, and return its index."""
        if when:
            self.conditions[len(self.ranges)] = Enforcement(*self.all_of(when)[0])
        body, lower, upper = row
        self.ranges.append(Range(Sum(body.terms), lower - body.constant, upper - body.constant))
        return len(self.ranges) - 1

    def all_of(self, literals: Sequence[Condition]) -> Sequence[Condition]:
        """Return at most one literal, which holds if all of these do."""
        if len(literals) < 2:
            return literals
        switch = self.new_column(self.binaries)
        self.clause([variable(switch)], literals)
        return [Condition(switch)]

    def clause(self, truths: Iterable[Sum], when: Sequence[Condition] = ()) -> None:
        self.require(Range(total(truths, map(truth, when)), 1 - len(when)))

    def any_of(self, options: Sequence[Sequence[Range]], when: Sequence[Condition] = ()) -> None:
        """Require all the rows of at least one option."""
        if len(options) == 2 and not when:
            switch = self.new_column(self.binaries)
            switches = [Condition(switch), Condition(switch, False)]
        else:
            switches = [Condition(self.new_column(self.binaries)) for _ in options]
            self.clause(map(truth, switches), when)
        for option, chosen in zip(options, switches, strict=True):
            for row in option:
                self.require(row, [chosen])

    def column_for(self, value: Sum) -> int:
        """Return a column that equals an expression. A new one is defined by the last row."""
        if not value.constant and list(value.terms.values()) == [1]:
            return next(iter(value.terms))
        column = self.new_column(self.integers)
        self.require(Range(variable(column).minus(value), 0, 0))
        return column
