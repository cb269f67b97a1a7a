"""What an oracle answers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, NoReturn

from iisframe.problem import Floats, Mask


class Verdict(Enum):
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has three values: compare it with `is`")


class Basis(NamedTuple):
    """Which rows (their slacks) and columns are basic at the end of a simplex solve."""

    rows: Mask
    columns: Mask


@dataclass(frozen=True, eq=False)
class Outcome:
    """A verdict on a subsystem, with whatever evidence the solver has.

    In `ray` and `duals`, one number a row, positive means the row's lower side and negative
    its upper side. A feasible subsystem whose cost has no minimum has `objective=-inf`.
    """

    verdict: Verdict
    point: Floats | None = None
    ray: Floats | None = None
    core: Mask | None = None  # active members that are infeasible on their own
    duals: Floats | None = None
    objective: float | None = None  # the least cost; None unless it was proven least
    iterations: int = 0
    reason: str = ""  # why the verdict is unknown
    declined: bool = False  # unknown, because the oracle does not take this kind of subsystem

    def __bool__(self) -> NoReturn:
        raise TypeError("an outcome has three values: compare its verdict with `is`")
