"""Several conflicts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from iisframe.results.common import Result
from iisframe.results.iis import IIS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conflicts(Result):
    """The conflicts that a finished `find_conflicts` gave."""

    conflicts: tuple[IIS, ...] = ()
    mode: str = "disjoint"
    #: The search ran to its end: there is no further conflict of the mode's kind.
    exhausted: bool = False

    @property
    def complete(self) -> bool:
        return self.exhausted and all(conflict.irreducible for conflict in self.conflicts)

    def _fields(self) -> dict[str, Any]:
        return {
            "mode": self.mode,
            "conflicts": [conflict.to_dict() for conflict in self.conflicts],
            "complete": self.complete,
        }
