"""The whole story of one model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from iisframe.results.common import Result, Status
from iisframe.results.fix import Fix
from iisframe.results.iis import IIS
from iisframe.results.repair import Repair


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis(Result):
    """The independent conflicts, their prime suspects (`Member.sufficient`), and a repair."""

    #: Single changes that each make the whole model feasible, likeliest first.
    fixes: tuple[Fix, ...] = ()
    conflicts: tuple[IIS, ...] = ()
    #: With these conflicts set aside, the rest of the model is feasible.
    exhausted: bool = False
    repair: Repair | None = None
    #: For a feasible model, whether its objective is unbounded; None where that is not known.
    unbounded: bool | None = None
    #: A minimal set of variables that run away together, each with its step in that direction.
    runaway: dict[str, float] | None = None

    @property
    def complete(self) -> bool:
        return self.status is Status.FEASIBLE or any(c.irreducible for c in self.conflicts)

    def _fields(self) -> dict[str, Any]:
        return {
            "fixes": [fix.to_dict() for fix in self.fixes],
            "conflicts": [conflict.to_dict() for conflict in self.conflicts],
            "exhausted": self.exhausted,
            "repair": self.repair.to_dict() if self.repair else None,
            "unbounded": self.unbounded,
            "runaway": self.runaway,
        }
