"""The whole story of one model."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from iisframe.problem import Member
from iisframe.results.common import Result, Status
from iisframe.results.edit import Edit, Scope
from iisframe.results.fix import Fix, Series
from iisframe.results.iis import IIS
from iisframe.results.repair import Repair

#: In a conflict of more members, a diagnosis gives `details` to only some of each family.
SAMPLED_ABOVE = 2000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis(Result):
    """The fixes, the independent conflicts with their prime suspects, and a repair."""

    #: Edits of every kind that each make the whole model feasible, likeliest first.
    edits: tuple[Edit, ...] = ()
    #: How many of the first edits are about equally likely: one if the first stands clear, and
    #: none if it does not, although no other comes near it.
    tied: int = 0
    #: With a baseline: a minimal set of the differences that breaks it, each as the edit that
    #: undoes it. Its text says what changed. Unlike one of `edits`, it may not be enough.
    culprits: tuple[Edit, ...] = ()
    #: How many other differences there are, if the model is feasible with only those.
    harmless: int | None = None
    #: The variables that were held at zero. The status is that of the model with them held.
    zero: tuple[str, ...] = ()
    #: Those of them that the model's own solution uses, with their values, largest first.
    in_use: dict[str, float] = field(default_factory=dict)
    #: What the search for edits tried and what it held, which bounds what may be claimed.
    scope: Scope = field(default_factory=Scope)
    #: What the structure of the first conflict shows by itself, such as a bus that nothing feeds.
    signs: tuple[str, ...] = ()
    #: Single changes that each make the whole model feasible, likeliest first.
    fixes: tuple[Fix, ...] = ()
    conflicts: tuple[IIS, ...] = ()
    #: With these conflicts set aside, the rest of the model is feasible.
    exhausted: bool = False
    repair: Repair | None = None
    #: Where one mistake gives many conflicts, the members of the first fix that must give way.
    repeats: tuple[Member, ...] = ()
    #: In an over-specified model, the fixings that compete, and how many too many they are.
    competing: tuple[Member, ...] = ()
    surplus: int = 0
    #: The long series of data that act on the first conflict, for plots.
    series: tuple[Series, ...] = ()
    #: Whether every number that acts on the first conflict was tried. With no fixes, that
    #: none of them is enough.
    every_fix: bool = False
    #: The steps that were left out or cut short, for lack of time or for their cost.
    cut: tuple[str, ...] = ()
    #: For a feasible model, whether its objective is unbounded; None where that is not known.
    unbounded: bool | None = None
    #: A minimal set of variables that run away together, each with its step in that direction.
    runaway: dict[str, float] | None = None
    #: For a feasible nonlinear model whose own values are far from a solution: one to start from.
    point: dict[str, float] | None = None

    @property
    def complete(self) -> bool:
        explained = bool(self.edits) or any(c.irreducible for c in self.conflicts)
        return self.status is Status.FEASIBLE or explained

    def _fields(self) -> dict[str, Any]:
        return {
            "edits": [edit.to_dict() for edit in self.edits],
            "tied": self.tied,
            "culprits": [edit.to_dict() for edit in self.culprits],
            "harmless": self.harmless,
            "zero": list(self.zero),
            "in_use": self.in_use,
            "scope": asdict(self.scope),
            "signs": list(self.signs),
            "fixes": [fix.to_dict() for fix in self.fixes],
            "conflicts": [conflict.to_dict() for conflict in self.conflicts],
            "exhausted": self.exhausted,
            "repair": self.repair.to_dict() if self.repair else None,
            "repeats": [member.to_dict() for member in self.repeats],
            "competing": [member.to_dict() for member in self.competing],
            "surplus": self.surplus,
            "every_fix": self.every_fix,
            "cut": list(self.cut),
            "unbounded": self.unbounded,
            "runaway": self.runaway,
            "point": self.point,
        }
