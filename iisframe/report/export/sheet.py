"""What LP and MPS files share: legal names, one limit a row, and nothing beyond quadratic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from iisframe.errors import UsageError
from iisframe.problem import SOS, Condition
from iisframe.report.export.extract import Column, Extract, Row, number
from iisframe.report.export.names import distinct
from iisframe.report.export.quadratic import NotQuadraticError, Polynomial, expand

OBJECTIVE = "obj"
_INFINITE = 1e20


class Inequality(NamedTuple):
    name: str
    terms: dict[int, float]
    products: Polynomial
    sense: str
    limit: float
    condition: Condition | None


class Sheet(NamedTuple):
    remarks: list[str]
    names: list[str]  # of the columns
    columns: list[Column]
    rows: list[Inequality]
    sets: list[tuple[str, SOS]]


def sheet_of(found: Extract, legal: Callable[[str], str]) -> Sheet:
    for column in found.columns:
        _require_small(column.label.name, column.lower, column.upper)
    rows = [side for row in found.rows for side in _inequalities(row)]
    own = [row.name for row in rows] + [label.name for label, _ in found.sets]
    own_columns = [column.label.name for column in found.columns]
    names, column_names = distinct(own, legal, [OBJECTIVE]), distinct(own_columns, legal, [])
    renamed = zip([*names, *column_names], [*own, *own_columns], strict=True)
    return Sheet(
        [*found.remarks, *(f"{new} stands for {old}" for new, old in renamed if new != old)],
        column_names,
        found.columns,
        [row._replace(name=name) for row, name in zip(rows, names, strict=False)],
        [(name, sos) for name, (_, sos) in zip(names[len(rows) :], found.sets, strict=True)],
    )


def _inequalities(row: Row) -> Iterator[Inequality]:
    """A range becomes two rows: LP readers refuse it, and RANGES neither crosses nor is exact."""
    name = row.label.name
    terms, products, constant = _polynomial(row)
    sides = [(">=", row.lower, "_lower"), ("<=", row.upper, "_upper")]
    sides = [("=", row.lower, "")] if row.lower == row.upper else sides
    sides = [side for side in sides if math.isfinite(side[1])]
    for sense, limit, suffix in sides:
        _require_small(name, limit - constant)
        own = name + suffix if len(sides) == 2 else name
        yield Inequality(own, terms, products, sense, limit - constant, row.condition)


def _polynomial(row: Row) -> tuple[dict[int, float], Polynomial, float]:
    terms = dict(row.terms)
    try:
        polynomial = expand(row.nonlinear) if row.nonlinear else {}
    except NotQuadraticError:
        raise _unwritable(row.label.name, "is nonlinear beyond quadratic") from None
    for key, value in polynomial.items():
        if len(key) == 1:
            terms[key[0]] = terms.get(key[0], 0.0) + value
    products: Polynomial = {key: v for key, v in polynomial.items() if len(key) == 2 and v}
    if products and row.condition:
        raise _unwritable(row.label.name, "is both quadratic and conditional")
    return terms, products, polynomial.get((), 0.0)


def _require_small(name: str, *limits: float) -> None:
    for limit in limits:
        if _INFINITE <= abs(limit) < math.inf:
            raise _unwritable(name, f"has the limit {number(limit)}, which would read as infinite")


def _unwritable(name: str, cause: str) -> UsageError:
    return UsageError(
        f"an LP or MPS file cannot hold this conflict: {name} {cause}. Write a .py file instead"
    )
