"""The numbers of a model that can be changed, and the Problem that other values give."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.task import Task
from iisframe.problem import Floats, Indices, Mask, Problem, Sparse
from iisframe.problem.arrays import with_entries
from iisframe.problem.names.data import Data, data_of, with_limits
from iisframe.proof.points import activities


@dataclass(frozen=True)
class Lever:
    """One number that can be changed: the value of some data, limits or coefficients."""

    value: float
    data: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()
    entries: tuple[int, ...] = ()  # of the matrix
    #: How far each limit, then each entry, moves for one unit of the value; one by default.
    rates: tuple[float, ...] = ()
    #: The value is a factor on those data or limits, and not their own.
    factor: bool = False
    #: What several numbers that move as one are called.
    name: str = field(default="", compare=False)
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False

    def split_rates(self) -> tuple[Floats, Floats]:
        """Return the rates of its limits, and those of its entries."""
        rates = np.array(self.rates or [1.0] * (len(self.numbers) + len(self.entries)))
        return rates[: len(self.numbers)], rates[len(self.numbers) :]

    def keeping_sign(self) -> Lever:
        if self.value < 0:
            return replace(self, upper=min(self.upper, 0.0))
        return replace(self, lower=max(self.lower, 0.0))


def values_of(levers: Sequence[Lever]) -> Floats:
    return np.array([lever.value for lever in levers], float)


class Levers:
    """The levers of one task. With `domains`, a bound stays within its variable's domain."""

    def __init__(self, task: Task, data: Data | None = None, *, domains: bool = True) -> None:
        self.task, self.problem, self._data = task, task.problem, data
        self._domains = domains

    @cached_property
    def data(self) -> Data:
        return data_of(self.problem) if self._data is None else self._data

    @cached_property
    def continuous(self) -> Levers | None:
        """The same levers on the linear relaxation, if that only leaves out integrality."""
        if self.problem.needs != {"linear", "integer"} or self.problem.specials:
            return None
        relaxed = copy(self)
        relaxed.problem = self.problem.replace(integer=False)
        relaxed.task = replace(self.task, problem=relaxed.problem)
        vars(relaxed).update(data=self.data, reach=self.reach, continuous=None)
        return relaxed

    def of_datum(self, k: int) -> Lever:
        datum = self.data.datum(k)
        lower, upper = datum.lower, datum.upper
        return Lever(datum.value, (k,), lower=lower, upper=upper, integer=datum.integer)

    def of_member(self, number: int) -> Lever:
        """An equality moves as a whole, unless one of its sides is hard."""
        problem, at = self.problem, self.problem.slots
        numbers: tuple[int, ...] = (number,)
        if at.holds(at.rows, number):
            i = int(at.places(number))
            sides = at.sides(np.array([i, i]), np.array([False, True]))
            equal = problem.row_lower[i] == problem.row_upper[i]
            if equal and not self.task.guidance.hard[sides].any():
                numbers = tuple(sides.tolist())
        lower, upper = self.domain_of(number)
        value, whole = float(problem.limit_values[number]), problem.labels.whole_numbers
        return Lever(value, numbers=numbers, lower=lower, upper=upper, integer=whole)

    def domain_of(self, number: int) -> tuple[float, float]:
        """Return the values that a limit may take: a bound beyond its domain has no effect.

        Where the bound is the domain's own, a change to it is a change of domain, and is free.
        """
        what, column = self.problem.slots.locate(number)
        if self._domains and what in ("col_lower", "col_upper"):
            lower, upper = self.problem.labels.domain_limits(int(column))
            value = self.problem.limit_values[number]
            if what == "col_lower" and value > lower:
                return lower, math.inf
            if what == "col_upper" and value < upper:
                return -math.inf, upper
        return -math.inf, math.inf

    def admits(self, levers: Sequence[Lever], values: Floats, after: Problem) -> bool:
        """Return whether these values, typed into the user's model, would give `after`."""
        if self.problem.labels.whole_numbers:
            numbers = np.append(after.limit_values, after.matrix.data)
            if (numbers[np.isfinite(numbers)] % 1).any():
                return False
        for number in (number for lever in levers for number in lever.numbers):
            lower, upper = self.domain_of(number)
            if not lower <= after.limit_values[number] <= upper:
                return False
        return not (data := self.data_at(levers, values)) or self.data.admits(data)

    @cached_property
    def reach(self) -> Sparse:
        """Data by members: those whose limit or body each datum acts on."""
        problem, at = self.problem, self.problem.slots
        sides = np.flatnonzero(at.spread(rows=True))
        rows = at.rows_at(sides)
        owner = problem.owner[rows]
        stands = np.arange(problem.size)
        stands[sides[owner >= 0]] = at.numbers(at.special, owner[owner >= 0])
        exists = problem.members[stands] * 1.0
        to_member = sp.csr_array((exists, (np.arange(problem.size), stands)), (problem.size,) * 2)
        to_sides = sp.csr_array(
            (np.ones(len(sides)), (rows, sides)), (problem.n_rows, problem.size)
        )
        reach = sp.csr_array((self.data.in_limits + self.data.in_bodies @ to_sides) @ to_member)
        reach.eliminate_zeros()
        return reach

    def numbers(self, lever: Lever) -> Indices:
        """The members that a lever acts on."""
        if lever.entries:
            rows = self.row_of[list(lever.entries)]
            return self.problem.slots.sides(
                np.append(rows, rows), np.repeat([False, True], len(rows))
            )  # its limits lie in those rows too
        return _entries(self.reach, lever.data) if lever.data else np.array(lever.numbers, int)

    def touched(self, levers: Sequence[Lever]) -> Mask:
        mask = np.zeros(self.problem.size, bool)
        for lever in levers:
            mask[self.numbers(lever)] = True
        return mask & self.problem.members

    @cached_property
    def row_of(self) -> Indices:
        """The row of each entry of the matrix."""
        return np.repeat(np.arange(self.problem.n_rows), np.diff(self.problem.matrix.indptr))

    def is_internal(self, lever: Lever) -> bool:
        return bool(lever.data) and self.data.is_internal(lever.data[0])

    def in_body(self, lever: Lever) -> bool:
        return bool(
            lever.entries or (lever.data and _entries(self.data.in_bodies, lever.data).size)
        )

    def data_at(self, levers: Sequence[Lever], values: Floats) -> dict[int, float]:
        """The new value of each datum that moves."""
        return {
            k: value * float(self.data.values[k]) if lever.factor else value
            for lever, value in zip(levers, values.tolist(), strict=True)
            if value != lever.value
            for k in lever.data
        }

    def at(self, levers: Sequence[Lever], values: Floats) -> Problem:
        """Return the Problem with these values. Raises ModelError where they give no model."""
        problem = self.data.at(data) if (data := self.data_at(levers, values)) else self.problem
        if data and problem.integer.any() and not self.problem.integer.any():
            problem = problem.replace(integer=False)
        pairs = zip(levers, values.tolist(), strict=True)
        moved = [
            (lever, value) for lever, value in pairs if not lever.data and value != lever.value
        ]
        if not moved:
            return problem
        limits, steps = problem.limit_values.copy(), np.zeros(self.problem.matrix.nnz)
        for lever, value in moved:
            numbers, (in_limits, in_entries) = list(lever.numbers), lever.split_rates()
            # In this order, a limit that is the lever's value gets the new one to the last bit.
            limits[numbers] = (limits[numbers] - in_limits * lever.value) + in_limits * value
            steps[list(lever.entries)] = in_entries * (value - lever.value)
        matrix = problem.matrix + with_entries(self.problem.matrix, steps)
        return with_limits(problem, limits, matrix=matrix)

    def slopes(
        self, levers: Sequence[Lever], values: Floats, point: Floats | None, step: float
    ) -> Sparse:
        """Return, limits by levers, how far each limit moves for each unit of each lever.

        A change to the body of a row, at `point`, counts as the opposite change to its limits.
        Data are differenced over a relative `step`, many at once where they share no member
        (Curtis, Powell and Reid 1974).
        """
        problem = self.problem
        parts: list[tuple[Indices, Floats]] = [(np.zeros(0, int), np.zeros(0))] * len(levers)
        for k, lever in enumerate(levers):
            in_limits, in_entries = lever.split_rates()
            parts[k] = np.array(lever.numbers, int), in_limits
            if lever.entries and point is not None:
                rates = -in_entries * point[problem.matrix.indices[list(lever.entries)]]
                slots = np.append(parts[k][0], self.numbers(lever))
                parts[k] = slots, np.concatenate([in_limits, rates, rates])
        groups = self._unrelated(levers)
        before = room(self.at(levers, values), point) if groups else np.zeros(0)
        for group in groups:
            self.task.run.tick()
            nudged = values.copy()
            nudged[list(group)] = [_nudged(levers[k], values[k], step) for k in group]
            change = room(self.at(levers, nudged), point) - before
            for k, slots in group.items():
                parts[k] = slots, np.nan_to_num(change[slots] / (nudged[k] - values[k]))
        columns = np.repeat(np.arange(len(levers)), [len(slots) for slots, _ in parts])
        slots, rates = (np.concatenate(each) for each in zip(*parts, strict=True))
        return sp.csr_array((rates, (slots, columns)), (len(problem.limit_values), len(levers)))

    def _unrelated(self, levers: Sequence[Lever]) -> list[dict[int, Indices]]:
        """The data in groups that share no limit, each with the limits that it may move."""
        at = self.problem.slots
        groups: dict[int, dict[int, Indices]] = defaultdict(dict)
        taken = np.zeros(len(self.problem.limit_values), int)
        for k, lever in enumerate(levers):
            if lever.data:
                rows = _entries(self.data.in_bodies, lever.data)
                sides = at.numbers(at.row_lower, rows), at.numbers(at.row_upper, rows)
                limits = _entries(self.data.in_limits, lever.data)
                slots = np.unique(np.concatenate([limits, *sides]))
                group = int(taken[slots].max(initial=0))
                groups[group][k], taken[slots] = slots, group + 1
        return list(groups.values())


def _entries(table: Sparse, rows: tuple[int, ...]) -> Indices:
    """The columns in which any of these rows has an entry."""
    k = rows[0]
    entries: Indices = table.indices[table.indptr[k] : table.indptr[k + 1]]
    return entries if len(rows) == 1 else np.unique(table[list(rows)].indices)


def _nudged(lever: Lever, value: float, step: float) -> float:
    size = step * (abs(value) or abs(lever.value) or 1.0)
    return value + size if value + size <= lever.upper else value - size


def room(problem: Problem, point: Floats | None) -> Floats:
    """Each finite limit, less the value of its row at the point."""
    room = np.where(np.isfinite(problem.limit_values), problem.limit_values, 0.0)
    if point is not None:
        room -= problem.slots.spread(activities(problem, point), 0.0)[: len(room)]
    return room
