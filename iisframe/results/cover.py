"""The members to drop."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from iisframe.problem import Member
from iisframe.results.common import Result, Status


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cover(Result):
    """Members whose removal leaves a feasible model."""

    members: tuple[Member, ...] = ()
    #: Their total weight; None where no cover was found.
    cost: float | None = None
    #: No cover costs less than this.
    lower_bound: float = 0.0
    optimal: bool = False
    #: Values by variable name that satisfy the rest; None if the oracle gives no points.
    point: dict[str, float] | None = None

    @property
    def complete(self) -> bool:
        found = self.cost is not None and self.stats.stopped is None
        unread = self.status is Status.UNKNOWN and bool(self.problem.labels.unread)
        return self.status is Status.FEASIBLE or ((self.optimal or found) and not unread)

    def _fields(self) -> dict[str, Any]:
        return {
            "members": [member.to_dict() for member in self.members],
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "point": self.point,
        }
