"""All-different, no-overlap and cumulative: as rows for any solver, and whole for CP-SAT.

Their rows compare columns pair by pair, and hold none of the user's numbers. Those stand in the
rows that define the columns, so a change to them leaves the pattern as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iisframe.plugin import Condition, Floats, ModelError, Problem, Special
from iisframe_ortools.rows import Range, Rows, Sum, ordered, total, variable

_MOST_OPERANDS = 300


class Task(NamedTuple):
    """The columns of an interval. One that is not optional has no `present`."""

    start: int
    end: int
    present: int | None = None
    demand: int | None = None

    @property
    def when(self) -> list[Condition]:
        return [] if self.present is None else [Condition(self.present)]


@dataclass(frozen=True)
class Pattern(Special):
    """A special constraint whose last `length` rows say what one constraint of CP-SAT does.

    A copy of a problem has other columns, so these fields hold positions in `integers`.
    """

    name: str = ""
    operands: tuple[int, ...] = ()
    tasks: tuple[Task, ...] = ()
    #: For a cumulative, the use that each task makes of it at the start of each.
    loads: tuple[int, ...] = ()
    length: int = 0
    checksum: tuple[float, ...] = ()

    @property
    def pairwise(self) -> list[int]:
        return list(self.rows[len(self.rows) - self.length :])

    def is_intact(self, problem: Problem) -> bool:
        """Return whether the rows are as they were read. An elastic problem adds to them."""
        rows = self.pairwise
        sides = np.append(problem.row_lower[rows], problem.row_upper[rows])
        return self.checksum == (problem.row_sizes[rows].sum(), sides[np.isfinite(sides)].sum())

    def fill_loads(self, point: Floats) -> None:
        values = point[list(self.integers)]
        start, end, present, demand = (
            np.array([1 if k is None else values[k] for k in field])
            for field in zip(*self.tasks, strict=True)
        )
        running = (start <= start[:, None]) & (start[:, None] < end)
        point[[self.integers[k] for k in self.loads]] = (running * present * demand).ravel()


def checksum(ranges: Sequence[Range]) -> tuple[float, ...]:
    sizes = sum(abs(factor) for row in ranges for factor in row.body.terms.values())
    return sizes, sum(side for row in ranges for side in row[1:] if abs(side) != np.inf)


def require_few(count: int) -> None:
    if count > _MOST_OPERANDS:
        raise ModelError(f"it has {count:,} items, and at most {_MOST_OPERANDS} can be read")


def all_different(rows: Rows, columns: Sequence[int], when: Sequence[Condition]) -> None:
    for a, b in combinations(columns, 2):
        rows.any_of([[ordered(a, b, 1)], [ordered(b, a, 1)]], when)


def no_overlap(rows: Rows, tasks: Sequence[Task], when: Sequence[Condition]) -> None:
    for task in tasks:
        rows.require(ordered(task.start, task.end), task.when)
    for a, b in combinations(tasks, 2):
        options = [ordered(a.end, b.start)], [ordered(b.end, a.start)]
        rows.any_of(options, [*when, *a.when, *b.when])


def cumulative(
    rows: Rows, tasks: Sequence[Task], capacity: int, when: Sequence[Condition]
) -> list[int]:
    """The use is greatest at the start of some task. Return the loads."""
    loads: list[int] = []
    rows.require(Range(variable(capacity), 0), when)
    for task in tasks:
        assert task.demand is not None
        rows.require(ordered(task.start, task.end), task.when)
        rows.require(Range(variable(task.demand), 0))
    for now in (task.start for task in tasks):
        used: list[Sum] = []
        for task in tasks:
            assert task.demand is not None
            used.append(variable(load := rows.new_column(loads)))
            rows.require(Range(used[-1], 0))
            options = (
                ordered(now, task.start, 1),
                ordered(task.end, now),
                ordered(task.demand, load),
            )
            rows.any_of([[option] for option in options], task.when)
        rows.require(Range(total(used, [variable(capacity)]), upper=0), when)
    return loads
