"""Gurobi's general constraints and semi-continuous variables, each as one member with no big M."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import Any

from gurobipy import GRB

from iisframe.plugin import SOS, Condition, Kind, ModelError, Special, Tape
from iisframe_gurobi.curved import tree_of
from iisframe_gurobi.draft import Draft, Element, Terms, limits, sides, summed

Limited = tuple[Terms, float, float]

_TYPES = {getattr(GRB, name): name[10:] for name in dir(GRB) if name.startswith("GENCONSTR_")}


class Construct:
    """The rows and switches that stand for one constraint."""

    def __init__(self, draft: Draft, element: Element) -> None:
        self.draft, self.element = draft, element
        self.rows: list[int] = []
        self.binaries: list[int] = []

    def require(self, terms: Terms, lower: float, upper: float, **options: Any) -> None:
        self.rows.append(self.draft.add_row(terms, lower, upper, **options))

    def one_of(self, *cases: Sequence[Limited]) -> None:
        """Require all the rows of at least one case."""
        if len(cases) == 2:
            switches = [self.draft.add_column()]
            conditions = [Condition(switches[0], True), Condition(switches[0], False)]
        else:
            switches = [self.draft.add_column() for _ in cases]
            conditions = [Condition(j) for j in switches]
            self.require(dict.fromkeys(switches, 1.0), 1, 1)
        self.binaries += switches
        for case, when in zip(cases, conditions, strict=True):
            for row in case:
                self.require(*row, when=when)

    def greatest(
        self, result: tuple[int, float], terms: Sequence[tuple[int, float]], floor: float
    ) -> None:
        """Make one term the greatest of some others and of a constant, which may be -inf."""
        gaps = [(summed([result, (j, -value)]), 0.0) for j, value in terms]
        if floor > -inf:
            gaps.append((summed([result]), floor))
        for gap, limit in gaps:
            self.require(gap, limit, inf)
        self.one_of(*([(gap, -inf, limit)] for gap, limit in gaps))

    def close(self, kind: Kind, text: str) -> None:
        special = Special(kind, tuple(self.rows), binaries=tuple(dict.fromkeys(self.binaries)))
        self.draft.add_special(self.element, special, text)


def read_semi_continuous(draft: Draft, column: int, lower: float, upper: float) -> None:
    """Shut out the gap between 0 and the nearer bound. The caller widens the bounds to 0."""
    construct, x = Construct(draft, draft.elements["column"][column]), {column: 1.0}
    draft.used.add(column)
    construct.one_of([(x, lower, inf) if lower > 0 else (x, -inf, upper)], [(x, 0, 0)])
    beyond = f">= {lower:.15g}" if lower > 0 else f"<= {upper:.15g}"
    construct.close("domain", f"{_listed(column)} is 0 or {beyond}")


def read_sos(model: Any, draft: Draft, element: Element) -> None:
    level, variables, weights = model.getSOS(element.component)
    order = sorted(range(len(weights)), key=weights.__getitem__)
    columns = tuple(draft.column(variables[k]) for k in order)
    draft.add_special(element, Special("sos", sets=(SOS(level, columns),)))


def read_general(model: Any, draft: Draft, element: Element) -> None:
    kind = _TYPES.get(element.component.GenConstrType, "unknown")
    if kind == "NL":
        with warnings.catch_warnings(action="ignore"):  # the user was told that it is deprecated
            result, *tree = model.getGenConstrNLAdv(element.component)
        body = tree_of(draft, *tree)
        draft.add_row({draft.column(result): -1.0}, 0, 0, element, body=body)
    elif kind in _GENERAL:
        getter, reader = _GENERAL[kind]
        given = getattr(model, f"getGenConstr{getter}")(element.component)
        reader(Construct(draft, element), kind.lower(), *given)
    else:
        # Gurobi may solve a piecewise-linear approximation in its place.
        raise ModelError(f"function constraints, here {kind.lower()}, are not supported")


def _indicator(
    construct: Construct, _: str, switch: Any, value: int, body: Any, sense: str, limit: float
) -> None:
    """It is a row of its own, so that an edit can move its limit."""
    if switch.VType != GRB.BINARY and not (switch.LB >= 0 and switch.UB <= 1):
        raise ModelError(f"its indicator, {switch.VarName}, is not binary")
    draft = construct.draft
    when, both = (
        Condition(draft.column(switch), bool(value)),
        sides(sense, limit - body.getConstant()),
    )
    draft.add_row(draft.terms(body), *both, construct.element, when=when)


def _extreme(construct: Construct, kind: str, result: Any, operands: Any, constant: float) -> None:
    r, *columns = map(construct.draft.column, (result, *operands))
    sign = 1.0 if kind == "max" else -1.0
    floor = float(limits(sign * constant))
    construct.greatest((r, sign), [(j, sign) for j in columns], floor)
    shown = [_listed(*columns)] if columns else []
    shown += [f"{constant:.15g}"] if floor > -inf else []
    construct.close("constraint", f"{_listed(r)} == {kind}({', '.join(shown)})")


def _absolute(construct: Construct, _: str, result: Any, operand: Any) -> None:
    r, j = map(construct.draft.column, (result, operand))
    construct.greatest((r, 1.0), [(j, 1.0), (j, -1.0)], -inf)
    construct.close("constraint", f"{_listed(r)} == abs({_listed(j)})")


def _gate(construct: Construct, kind: str, result: Any, operands: Any) -> None:
    """The result is at most each input of an "and", and at least their sum less n - 1."""
    r, *columns = map(construct.draft.column, (result, *operands))
    sign = 1.0 if kind == "and" else -1.0
    for j in columns:
        construct.require(summed([(j, sign), (r, -sign)]), 0, inf)
    total = summed([*((j, sign) for j in columns), (r, -sign)])
    construct.require(total, -inf, len(columns) - 1 if kind == "and" else 0)
    construct.binaries += [r, *columns]
    construct.close("logical", f"{_listed(r)} == {kind}({_listed(*columns)})")


def _norm(construct: Construct, _: str, result: Any, operands: Any, which: float) -> None:
    draft, which = construct.draft, float(limits(which))
    if which == 0:
        raise ModelError("the 0-norm is not supported")
    r, *columns = map(draft.column, (result, *operands))
    if which == inf:
        construct.greatest((r, 1.0), [(j, sign) for j in columns for sign in (1.0, -1.0)], 0.0)
    elif which == 1:
        sizes = [draft.add_column() for _ in columns]
        for size, j in zip(sizes, columns, strict=True):
            construct.greatest((size, 1.0), [(j, 1.0), (j, -1.0)], -inf)
        construct.require({r: -1.0} | dict.fromkeys(sizes, 1.0), 0, 0)
    else:
        tape = Tape()
        squares = [tape("power", tape.leaf("column", j), 2.0) for j in columns]
        body = tape.expression(tape("sqrt", tape("sum", 0.0, *squares)))
        construct.require({r: -1.0}, 0, 0, body=body)
    construct.close("constraint", f"{_listed(r)} == norm([{_listed(*columns)}], {which:g})")


def _piecewise(construct: Construct, _: str, across: Any, up: Any, xs: Any, ys: Any) -> None:
    """The outer pieces go on for ever. A jump has only its own points, and nothing between."""
    x, y = map(construct.draft.column, (across, up))
    points, cases, ends = list(zip(xs, ys, strict=True)), list[list[Limited]](), set()
    for k, ((x0, y0), (x1, y1)) in enumerate(pairwise(points)):
        if x1 > x0:
            slope = (y1 - y0) / (x1 - x0)
            within = {x: 1.0}, x0 if k else -inf, x1 if k < len(points) - 2 else inf
            height = y0 - slope * x0
            cases.append([within, (summed([(y, 1.0), (x, -slope)]), height, height)])
            ends |= {(x0, y0), (x1, y1)}
    cases += ([({x: 1.0}, a, a), ({y: 1.0}, b, b)] for a, b in points if (a, b) not in ends)
    construct.one_of(*cases)
    shown = ", ".join(f"({a:g}, {b:g})" for a, b in points)
    construct.close("constraint", f"({_listed(x, y)}) is on the line through {shown}")


_GENERAL: dict[str, tuple[str, Any]] = {
    "INDICATOR": ("Indicator", _indicator),
    "MAX": ("Max", _extreme),
    "MIN": ("Min", _extreme),
    "ABS": ("Abs", _absolute),
    "AND": ("And", _gate),
    "OR": ("Or", _gate),
    "NORM": ("Norm", _norm),
    "PWL": ("PWL", _piecewise),
}


def _listed(*columns: int) -> str:
    return ", ".join(f"{{{j}}}" for j in columns)
