"""One number to change."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iisframe.problem import Member


class Series(NamedTuple):
    """A number among its siblings, along one position of their index."""

    name: str
    keys: tuple[Any, ...]
    values: tuple[float, ...]
    position: int
    #: The positions of the values that act on a conflict.
    marked: tuple[int, ...] = ()


@dataclass(frozen=True)
class Fix:
    """A new value for one of the user's data or, where none can be traced, for a limit."""

    name: str
    old: float
    new: float
    #: The live object: a mutable parameter, a fixed variable, or the member's own. Where a whole
    #: series moves, as in `demand[*]`, a tuple of them.
    component: Any = field(default=None, compare=False, repr=False)
    #: Every value from `new` to this one was shown to work. None where only `new` was.
    furthest: float | None = field(default=None, repr=False)
    #: Whether no value nearer to `old` works, as far as the solver could tell.
    nearest: bool = field(default=True, repr=False)
    #: The members whose limit, or whose coefficient, this is. Empty for a datum.
    members: tuple[Member, ...] = field(default=(), repr=False)
    #: For a coefficient, the name of its variable.
    variable: str | None = field(default=None, repr=False)
    #: `old` and `new` are factors on a series of values that differ.
    factor: bool = field(default=False, repr=False)
    #: It is a fixed value too many, and `new` is what the variable would be if it were free.
    competes: bool = field(default=False, repr=False)
    #: The median of its family, where `old` is far out of line with that.
    median: float | None = field(default=None, repr=False)
    units: str | None = field(default=None, repr=False)
    doc: str | None = field(default=None, repr=False)
    location: str | None = field(default=None, repr=False)
    series: Series | None = field(default=None, compare=False, repr=False)
    #: What a slip of a unit or a digit suggests was meant, if that works too.
    likely: float | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        known = self.furthest is not None
        optional = {
            "furthest": self.furthest if known and math.isfinite(self.furthest or 0) else None,
            "unlimited": (known and math.isinf(self.furthest or 0)) or None,
            "members": [member.to_dict() for member in self.members] or None,
            "variable": self.variable,
            "factor": self.factor or None,
            "competes": self.competes or None,
            "median": self.median,
            "likely": self.likely,
            "units": self.units,
        }
        record = {"name": self.name, "old": self.old, "new": self.new, "nearest": self.nearest}
        return record | {key: value for key, value in optional.items() if value is not None}
