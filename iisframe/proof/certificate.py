"""The exact Farkas certificate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
from flint import fmpq

from iisframe.problem import Floats, Indices, Problem


@lru_cache(maxsize=4096)
def rational(value: float) -> fmpq:
    """The shortest decimal that reads back as this float: the number that the user wrote."""
    if abs(value) < 2**53 and value % 1 == 0:
        return fmpq(int(value))
    return fmpq(*Decimal(repr(float(value))).as_integer_ratio())


def rounded(value: fmpq) -> float:
    """The float next to a rational, without converting numbers of a million bits."""
    p, q = value.p, value.q
    if value.height_bits() > 128 and (shift := min(p.bit_length(), q.bit_length()) - 128) > 0:
        p, q = p >> shift, q >> shift
    try:
        return int(p) / int(q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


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


def spread(certificate: Certificate, problem: Problem) -> tuple[Floats, Floats]:
    """A float for every row's multiplier, and for every column's coefficient in the sum."""
    rows, columns = np.zeros(problem.n_rows), np.zeros(problem.n_columns)
    rows[certificate.rows] = [rounded(value) for value in certificate.multipliers]
    columns[certificate.columns] = certificate.coefficients
    return rows, columns
