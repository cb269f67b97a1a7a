"""The limits, data or coefficients to move."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iisframe.errors import UsageError
from iisframe.problem import Member, Problem
from iisframe.problem.names.data import with_limits
from iisframe.results.common import Result, Status
from iisframe.results.fix import Fix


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


class Making(NamedTuple):
    """How to make a repair that moves more than limits."""

    #: The repaired Problem.
    problem: Problem
    #: The changes that do not follow from data.
    limits: tuple[Change, ...]
    #: Makes the others in the live model; raises UsageError if its reader cannot.
    made: Callable[[], AbstractContextManager[None]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Repair(Result):
    """Changes that together make the model feasible."""

    #: Every limit that moves, by itself or because a datum does.
    changes: tuple[Change, ...] = ()
    #: The data or the coefficients that move.
    data: tuple[Fix, ...] = ()
    norm: str = "l1"
    #: The size of the changes in that norm; None where no repair was found.
    cost: float | None = None
    optimal: bool = False
    #: The model's own objective at `point`, where it was asked for.
    objective: float | None = None
    #: Values by variable name that satisfy the repaired model.
    point: dict[str, float] | None = None
    edit: Making | None = field(default=None, repr=False)

    @property
    def complete(self) -> bool:
        found = self.cost is not None and self.stats.stopped is None
        return self.status is Status.FEASIBLE or self.optimal or found

    @contextmanager
    def applied(self) -> Iterator[Problem]:
        """Make the changes in the live model until the block ends. Yields the repaired Problem.

        Where the model's reader cannot make them, there is a warning.
        """
        edit, labels = self.edit, self.problem.labels
        if self.cost is None and self.status is not Status.FEASIBLE:
            warnings.warn("no repair was found, so applied() changes nothing", stacklevel=3)
        with ExitStack() as undo:
            changes = edit.limits if edit else self.changes
            undo.enter_context(labels.changed([(change.member, change.new) for change in changes]))
            try:
                if edit:
                    undo.enter_context(edit.made())
            except UsageError as error:
                if labels.live or any(fix.component is not None for fix in self.data):
                    only = "only the Problem that applied() yields is repaired"
                    warnings.warn(f"{error}: {only}", stacklevel=3)
            yield edit.problem if edit else repaired(self.problem, self.changes)

    def _fields(self) -> dict[str, Any]:
        return {
            "changes": [change.to_dict() for change in self.changes],
            "data": [fix.to_dict() for fix in self.data],
            "norm": self.norm,
            "cost": self.cost,
            "optimal": self.optimal,
            "objective": self.objective,
            "point": self.point,
        }


def repaired(problem: Problem, changes: tuple[Change, ...]) -> Problem:
    values = problem.limit_values.copy()
    for change in changes:
        values[list(change.member.numbers)] = change.new
    return with_limits(problem, values)
