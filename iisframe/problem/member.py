"""A member of a model, as the user knows it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal[
    "constraint",
    "bound",
    "integrality",
    "fixed",
    "sos",
    "logical",
    "disjunction",
    "domain",
    "group",
]
Side: TypeAlias = Literal["lower", "upper", "both"]
Part: TypeAlias = Literal["row", "column", "special"]


class Parameter(NamedTuple):
    """A mutable parameter of the model, with the value it had when it was read."""

    name: str
    value: float
    doc: str | None = None


class LimitParameter(NamedTuple):
    """The one parameter that sets a limit: the limit moves by `slope` for each unit of it."""

    parameter: Parameter
    slope: float = 1.0


@dataclass(frozen=True)
class Details:
    """What the model's source knows about a member beyond its numbers."""

    family: str | None = None  # `balance` for `balance[north,17]`
    index: tuple[Any, ...] = ()  # ("north", 17)
    text: str | None = None  # the user's own algebra, where rows cannot show it
    domain: str | None = None  # the domain that a bound or an integrality comes from
    doc: str | None = None
    location: str | None = None  # "model.py:42"
    parameters: tuple[Parameter, ...] = ()
    lower_parameter: LimitParameter | None = None
    upper_parameter: LimitParameter | None = None
    #: The names of the loop variables whose values `index` holds.
    axes: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Member:
    """A constraint, bound or other restriction that a result names."""

    kind: Kind
    name: str
    side: Side | None = None
    component: Any = field(default=None, compare=False, repr=False)
    #: The limits on the listed sides; a fixing has its value in both.
    lower: float = field(default=-math.inf, compare=False, repr=False)
    upper: float = field(default=math.inf, compare=False, repr=False)
    #: No solve settled whether it is needed.
    dubious: bool = field(default=False, compare=False, repr=False)
    #: It only keeps a function of another member defined.
    guard: bool = field(default=False, compare=False, repr=False)
    #: Whether removing it alone makes the whole model feasible; None where that is not known.
    sufficient: bool | None = field(default=None, compare=False, repr=False)
    #: The members of a group that take part.
    parts: tuple[Member, ...] = field(default=(), compare=False, repr=False)
    details: Details = field(default=Details(), compare=False, repr=False)
    #: Its row, column or special constraint in the Problem (None for a group).
    place: tuple[Part, int] | None = field(default=None, compare=False, repr=False)
    #: Its positions in a mask over the Problem's members.
    numbers: tuple[int, ...] = field(default=(), compare=False, repr=False)
    #: On request, values by variable name that satisfy every other member of the conflict.
    witness: Mapping[str, float] | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        record: dict[str, Any] = {"kind": self.kind, "name": self.name, "side": self.side}
        optional = {
            "lower": self.lower if math.isfinite(self.lower) else None,
            "upper": self.upper if math.isfinite(self.upper) else None,
            "domain": self.details.domain,
            "dubious": self.dubious or None,
            "guard": self.guard or None,
            "sufficient": self.sufficient,
            "witness": None if self.witness is None else dict(self.witness),
            "parts": [part.to_dict() for part in self.parts] or None,
        }
        return record | {key: value for key, value in optional.items() if value is not None}
