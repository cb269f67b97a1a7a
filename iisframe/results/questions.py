"""The answers to questions about a model that may well be feasible."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, overload

from iisframe.problem import Member
from iisframe.results.common import Result, Status
from iisframe.results.edit import Edit
from iisframe.results.fix import Fix
from iisframe.results.iis import IIS


def _spelt(value: float | None) -> float | str | None:
    """JSON has no infinity, and null already says that a value is not known."""
    return value if value is None or math.isfinite(value) else "-" * (value < 0) + "Infinity"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Question(Result):
    """The results that `report.questions` presents."""


@dataclass(frozen=True)
class Reach:
    """How near the model comes to one wish."""

    wish: str
    #: The quantity that the wish limits, and the limit that it asks for.
    quantity: str
    asked: float
    best: float
    #: Whether the other wishes hold meanwhile.
    with_others: bool = True
    #: Whether nothing nearer is possible; if not, `best` is only the nearest that was found.
    proven: bool = True


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WhyNot(Question, IIS):
    """An IIS of the model with the wishes held hard, or else what the wishes cost."""

    wishes: tuple[str, ...] = ()
    #: The model has this conflict even with no wish.
    already_infeasible: bool = False
    reach: tuple[Reach, ...] = ()
    #: Changes that each make the wishes possible, likeliest first: of any kind, and of one number.
    edits: tuple[Edit, ...] = ()
    tied: int = 0
    fixes: tuple[Fix, ...] = ()
    #: The objective's best value without the wishes and with them; None where it is not proven.
    optimum: float | None = None
    optimum_with_wishes: float | None = None
    #: Values by variable name that satisfy the model and the wishes.
    point: dict[str, float] | None = None

    @property
    def price(self) -> float | None:
        """By how much the wishes worsen the objective."""
        before, after = self.optimum, self.optimum_with_wishes
        if before is None or after is None:
            return None
        return 0.0 if before == after else abs(after - before)

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {
            "wishes": list(self.wishes),
            "already_infeasible": self.already_infeasible,
            "reach": [asdict(reach) for reach in self.reach],
            "edits": [edit.to_dict() for edit in self.edits],
            "fixes": [fix.to_dict() for fix in self.fixes],
            "optimum": _spelt(self.optimum),
            "optimum_with_wishes": _spelt(self.optimum_with_wishes),
            "price": _spelt(self.price),
            "point": self.point,
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Involved(Question):
    """`members` may be in some IIS. Every other member that is not hard is in none."""

    members: tuple[Member, ...] = ()
    #: Those of them that are in an IIS that was met on the way.
    certain: tuple[Member, ...] = ()
    #: How many members are in no IIS. Each side of a constraint counts as one.
    cleared: int = 0

    @property
    def exact(self) -> bool:
        """Whether each of `members` is known to be in an IIS."""
        sure, named = ([member.numbers for member in part] for part in (self.certain, self.members))
        return self.status is not Status.UNKNOWN and sure == named

    @property
    def complete(self) -> bool:
        return self.status is not Status.UNKNOWN and self.stats.stopped is None

    def _fields(self) -> dict[str, Any]:
        return {
            "members": [member.to_dict() for member in self.members],
            "certain": [member.to_dict() for member in self.certain],
            "cleared": self.cleared,
            "exact": self.exact,
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Blocked(Question):
    """The variables that are zero at every feasible point."""

    variables: tuple[str, ...] = ()
    #: Those of them that their own bounds or fixing hold at zero.
    declared: tuple[str, ...] = ()
    #: Variables that were zero at every point found, with no proof that they must be.
    undecided: tuple[str, ...] = ()
    #: `why` of the first variable that is not among `declared`.
    example: WhyNot | None = None
    _explain: Callable[[Blocked, str, bool | None], WhyNot]

    def why(self, name: Any, *, negative: bool | None = None) -> WhyNot:
        """Return an IIS of the model with a blocked variable held above zero.

        Args:
            name: The variable, or its name.
            negative: Hold it below zero instead. That is the default for a variable whose own
                bounds allow only that.
        """
        return self._explain(self, name, negative)

    @property
    def complete(self) -> bool:
        return self.status is not Status.UNKNOWN and not self.undecided

    def _fields(self) -> dict[str, Any]:
        return {
            "variables": list(self.variables),
            "declared": list(self.declared),
            "undecided": list(self.undecided),
            "example": self.example and self.example.to_dict(),
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tradeoffs(Question):
    """Which objectives cannot all be at their best."""

    #: The best value of each objective on its own: infinite if unbounded, None if not proven.
    best: dict[str, float | None] = field(default_factory=dict)
    #: The minimal sets of objectives that clash.
    conflicts: tuple[tuple[str, ...], ...] = ()
    #: For each of those, the constraints behind it.
    reasons: tuple[WhyNot, ...] = ()
    #: A largest set of objectives that can be at their best together.
    compatible: tuple[str, ...] = ()
    #: There is no other clash among the objectives that have a best value.
    exhausted: bool = False

    @property
    def complete(self) -> bool:
        settled = self.exhausted and None not in self.best.values()
        return self.status is Status.INFEASIBLE or (settled and self.stats.stopped is None)

    def _fields(self) -> dict[str, Any]:
        return {
            "best": {name: _spelt(value) for name, value in self.best.items()},
            "conflicts": [list(names) for names in self.conflicts],
            "reasons": [reason.to_dict() for reason in self.reasons],
            "compatible": list(self.compatible),
            "exhausted": self.exhausted,
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Point(Question):
    """A feasible point."""

    #: Values by variable name, checked against the model; None if none was found.
    point: dict[str, float] | None = None

    @property
    def complete(self) -> bool:
        return self.point is not None or self.status is Status.INFEASIBLE

    def _fields(self) -> dict[str, Any]:
        return {"point": self.point}


@dataclass(frozen=True)
class Violation:
    """A member that a plan breaks."""

    member: Member
    #: How far the plan is from the limit, or from a whole number. It is infinite where a function
    #: is not defined, and 1 for a member that only holds or fails, such as a disjunction.
    amount: float
    #: The value of the constraint's body or of the variable; None where it has none.
    value: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Violations(Question, Sequence[Violation]):
    """What a plan breaks, worst first. `status` is that of the plan, not of the model."""

    broken: tuple[Violation, ...] = ()
    #: The plan, with the values that were filled in.
    point: dict[str, float] | None = None

    @overload
    def __getitem__(self, index: int) -> Violation: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Violation]: ...
    def __getitem__(self, index: int | slice) -> Violation | Sequence[Violation]:
        return self.broken[index]

    def __len__(self) -> int:
        return len(self.broken)

    @property
    def complete(self) -> bool:
        return self.status is not Status.UNKNOWN and self.stats.stopped is None

    def _fields(self) -> dict[str, Any]:
        records = [
            v.member.to_dict() | {"amount": _spelt(v.amount), "value": v.value} for v in self.broken
        ]
        return {"violations": records, "point": self.point}
