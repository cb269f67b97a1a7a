"""The limits to move."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from iisframe.problem import Member, Problem
from iisframe.results.common import Result, Status


@dataclass(frozen=True)
class Change:
    """A new limit for one side of a row, a bound, or a fixing.

    An equality or a fixing (side "both") moves as a whole.
    """

    member: Member
    old: float
    new: float

    def to_dict(self) -> dict[str, Any]:
        return {"member": self.member.to_dict(), "old": self.old, "new": self.new}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Repair(Result):
    """Changes that together make the model feasible."""

    changes: tuple[Change, ...] = ()
    norm: str = "l1"
    #: The size of the changes in that norm; None where no repair was found.
    cost: float | None = None
    optimal: bool = False
    #: The model's own objective at `point`, where it was asked for.
    objective: float | None = None
    #: Values by variable name that satisfy the repaired model.
    point: dict[str, float] | None = None

    @property
    def complete(self) -> bool:
        found = self.cost is not None and self.stats.stopped is None
        return self.status is Status.FEASIBLE or self.optimal or found

    @contextmanager
    def applied(self) -> Iterator[Problem]:
        """Make the changes in the live model until the block ends. Yields the repaired Problem."""
        limits = [(change.member, change.new) for change in self.changes]
        with self.problem.labels.changed(limits):
            yield repaired(self.problem, self.changes)

    def _fields(self) -> dict[str, Any]:
        return {
            "changes": [change.to_dict() for change in self.changes],
            "norm": self.norm,
            "cost": self.cost,
            "optimal": self.optimal,
            "objective": self.objective,
            "point": self.point,
        }


def repaired(problem: Problem, changes: tuple[Change, ...]) -> Problem:
    names = ("row_lower", "row_upper", "col_lower", "col_upper", "fixed")
    values = problem.limit_values.copy()
    for change in changes:
        values[list(change.member.numbers)] = change.new
    return problem.replace(**{name: values[getattr(problem.slots, name)] for name in names})
