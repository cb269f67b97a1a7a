"""The exact Farkas certificate."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from flint import fmpq

from iisframe.problem import Floats, Indices


@lru_cache(maxsize=4096)
def rational(value: float) -> fmpq:
    """The shortest decimal that reads back as this float: the number that the user wrote."""
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio())


@dataclass(frozen=True, eq=False)
class Certificate:
    """Multipliers that add rows up to an inequality which the bounds make false.

    A positive multiplier takes a row's lower side and a negative one its upper side, so the
    sum reads `(multipliers @ rows) x >= needed`, while the bounds allow at most `allowed`.
    The largest multiplier has size one. Limits that cross need no rows: `needed` is then the
    lower limit and `allowed` the upper.
    """

    rows: Indices
    multipliers: tuple[fmpq, ...]
    #: The columns that do not cancel in the sum, and their coefficients there, rounded.
    columns: Indices
    coefficients: Floats
    needed: float
    allowed: float
    gap: float  # needed - allowed, rounded after the subtraction
    marginal: bool
