"""A conflict as plain rows and columns, in a form that every solver takes for infeasible."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iisframe.errors import UsageError
from iisframe.problem import SOS, Condition, Expression, Kind, Part, Problem, mask_of, restrict
from iisframe.results import IIS


class Label(NamedTuple):
    name: str
    family: str | None = None
    subscripts: tuple[Any, ...] = ()


class Column(NamedTuple):
    label: Label
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False

    @property
    def binary(self) -> bool:
        return self.integer and (self.lower, self.upper) == (0, 1)


class Row(NamedTuple):
    label: Label
    terms: dict[int, float]
    lower: float = -math.inf
    upper: float = math.inf
    nonlinear: Expression | None = None
    condition: Condition | None = None


@dataclass
class Extract:
    remarks: list[str]
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    sets: list[tuple[Label, SOS]] = field(default_factory=list)


def number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def extract(iis: IIS) -> Extract:
    if not iis.members:
        raise UsageError(f"there is no conflict to export: the status is {iis.status.value}")
    whole = iis.problem
    active = mask_of(whole, (*iis.members, *iis.hard_members))
    part = restrict(whole, active)
    small = part.problem
    found = Extract(list(_remarks(iis)))
    for i, k in enumerate(part.rows.tolist()):
        found.rows += _uncrossed(_row(small, i, _label(whole, "row", k)))
    switches = {j for special in small.specials for j in special.binaries}
    switches |= {when.column for when in small.conditions.values()}
    integer = small.limits(small.members).integer
    for j, k in enumerate(part.columns.tolist()):
        limits = float(small.col_lower[j]), float(small.col_upper[j])
        column = Column(_label(whole, "column", k), *limits, bool(integer[j]))
        _add_column(found, column, float(small.fixed[j]), j in switches)
    for k in active[whole.slots.special].nonzero()[0].tolist():
        sets = [small.sos[len(found.sets) + n] for n in range(len(whole.specials[k].sets))]
        found.sets += [(_label(whole, "special", k), sos) for sos in sets]
    if not found.columns:  # the formats cannot state a row without a variable
        found.columns.append(Column(Label("unused")))
    return found


def _remarks(iis: IIS) -> Iterator[str]:
    title = iis.problem.labels.title
    quality = "An irreducible infeasible" if iis.irreducible else "An infeasible"
    yield f"{quality} subsystem{f' of {title}' if title else ''}, written by iisframe."
    if iis.marginal:
        yield "The conflict is marginal: a solver may call it feasible within its tolerances."
    for member in iis.assumptions:
        yield f"The fixed value of {member.name} is written as a constant."


def _label(problem: Problem, part: Part, index: int) -> Label:
    kind: Kind = "bound" if part == "column" else "constraint"
    if part == "special":
        kind = problem.specials[index].kind
    elif part == "row" and problem.owner[index] >= 0:  # no member, so it has no details
        return Label(problem.labels.name(part, index))
    details = problem.labels.details(part, index, kind, None)
    return Label(problem.labels.name(part, index), details.family, details.index)


def _row(problem: Problem, i: int, label: Label) -> Row:
    a = problem.matrix
    span = slice(a.indptr[i], a.indptr[i + 1])
    return Row(
        label,
        dict(zip(a.indices[span].tolist(), a.data[span].tolist(), strict=True)),
        float(problem.row_lower[i]),
        float(problem.row_upper[i]),
        problem.nonlinear.get(i),
        problem.conditions.get(i),
    )


def _uncrossed(row: Row) -> list[Row]:
    """Pyomo refuses a range whose constant limits cross."""
    if row.lower <= row.upper:
        return [row]
    return [
        row._replace(label=Label(f"{row.label.name}_lower"), upper=math.inf),
        row._replace(label=Label(f"{row.label.name}_upper"), lower=-math.inf),
    ]


def _add_column(found: Extract, column: Column, fixed: float, switch: bool) -> None:
    """Limits that a solver would reject as bounds, before it solves anything, become rows."""
    j, lower, upper = len(found.columns), column.lower, column.upper

    def add_row(what: str, low: float, high: float) -> None:
        found.rows.append(Row(Label(f"{column.label.name}_{what}"), {j: 1.0}, low, high))

    def is_awkward(bound: float) -> bool:
        return math.isfinite(bound) and (switch or (column.integer and not bound.is_integer()))

    if not math.isnan(fixed):
        if math.isfinite(lower) or math.isfinite(upper) or is_awkward(fixed):
            add_row("fixed", fixed, fixed)
        else:
            lower = upper = fixed
    if is_awkward(lower) and not (switch and lower == 0):
        add_row("lower", lower, math.inf)
        lower = -math.inf
    if (is_awkward(upper) and not (switch and upper == 1)) or upper < lower:
        add_row("upper", -math.inf, upper)
        upper = math.inf
    lower, upper = (0.0, 1.0) if switch else (lower, upper)
    found.columns.append(column._replace(lower=lower, upper=upper))
