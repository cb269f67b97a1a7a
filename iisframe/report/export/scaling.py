"""Rows brought within the range of coefficients that solvers keep."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from iisframe.problem import Expression, Node
from iisframe.report.export.extract import Extract, Row, number
from iisframe.report.export.quadratic import NotQuadraticError, expand

# As powers of ten. HiGHS and SCIP drop a coefficient of 1e-9, HiGHS refuses one of 1e15,
# and all take a limit of 1e20 for none.
_SMALLEST, _LARGEST, _LARGEST_LIMIT = -8, 14, 19
_FAINT = -6  # a whole row of smaller coefficients is met within a solver's tolerance


def scaled(found: Extract) -> Extract:
    """Multiply rows by powers of ten where a solver would misread them; warn where none helps."""
    rows, remarks = [], list(found.remarks)
    for row in found.rows:
        sizes = _sizes(row)
        power = _power(row, sizes) if sizes else 0
        if power:
            remarks.append(f"{row.label.name} is multiplied by 1e{power}, to suit solvers.")
        elif power is None:
            remarks.append(
                f"{row.label.name} has coefficients from {number(min(sizes))} to "
                f"{number(max(sizes))}, which no scaling of the row brings within a solver's "
                "range: a solver may drop or refuse some, and call the export feasible."
            )
            warnings.warn(remarks[-1], stacklevel=4)
        rows.append(_times(row, power) if power else row)
    return replace(found, rows=rows, remarks=remarks)


def _sizes(row: Row) -> list[float]:
    values = list(row.terms.values())
    with suppress(NotQuadraticError):
        values += [v for key, v in expand(row.nonlinear).items() if key] if row.nonlinear else []
    return [abs(value) for value in values if 0 < abs(value) < math.inf]


def _power(row: Row, sizes: list[float]) -> int | None:
    """The power of ten to multiply a row by: 0 if it needs none, and None if none will do."""
    low, high = _exponent(min(sizes)), _exponent(max(sizes))
    if low >= _SMALLEST and _FAINT <= high <= _LARGEST:
        return 0
    limits = [_exponent(limit) for limit in (row.lower, row.upper) if 0 < abs(limit) < math.inf]
    least = _SMALLEST - low
    most = min([_LARGEST - high, *(_LARGEST_LIMIT - limit for limit in limits)])
    # Scaling down shrinks the row's violation too, so it goes no further than it must.
    wanted = max(-(low + high) // 2, least, 0)
    return min(wanted, most) if least <= most else None


def _exponent(value: float) -> int:
    return Decimal(repr(value)).adjusted()


def _times(row: Row, power: int) -> Row:
    def shifted(value: float) -> float:
        """It keeps its digits."""
        return float(Decimal(repr(value)).scaleb(power))

    nonlinear = row.nonlinear
    if nonlinear:
        last = len(nonlinear.nodes) - 1
        factor = Node("constant", value=shifted(1.0)), Node("product", (last + 1, last))
        nonlinear = Expression((*nonlinear.nodes, *factor))
    terms = {j: shifted(value) for j, value in row.terms.items()}
    return row._replace(
        terms=terms, lower=shifted(row.lower), upper=shifted(row.upper), nonlinear=nonlinear
    )
