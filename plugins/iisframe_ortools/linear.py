"""A `pywraplp.Solver`, read from the message that it exports."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import (
    Build,
    Details,
    Key,
    Kind,
    Labels,
    Member,
    Objective,
    Part,
    Problem,
    Row,
    Side,
    Span,
    is_instance,
    shape_of,
    source_of,
)
from iisframe_ortools.names import Listing

_MODULE = "ortools.linear_solver.pywraplp"
_AUTOMATIC = re.compile(r"auto_[cv]_[0-9]{9}")


def build_methods(module: ModuleType) -> Iterator[tuple[type, str, Callable[[Build], object]]]:
    for name in ("Var", "NumVar", "IntVar", "BoolVar"):
        yield module.Solver, name, lambda x: x.made(x.owner, ("variable", x.result.index()))
    for name in ("Add", "Constraint", "RowConstraint"):
        yield module.Solver, name, lambda x: x.made(x.owner, ("constraint", x.result.index()))


def read(solver: Any) -> Problem:
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    solver.ExportModelToProto(model := MPModelProto())
    rows, columns = model.constraint, model.variable
    values = [value for row in rows for value in row.coefficient]
    places = [j for row in rows for j in row.var_index]
    ends = np.cumsum([0, *(len(row.var_index) for row in rows)])
    costs = np.array([column.objective_coefficient for column in columns])
    return Problem(
        sp.csr_array((values, places, ends), shape=(len(rows), len(columns)), dtype=float),
        [row.lower_bound for row in rows],
        [row.upper_bound for row in rows],
        [column.lower_bound for column in columns],
        [column.upper_bound for column in columns],
        integer=[column.is_integer and solver.IsMip() for column in columns],
        objective=Objective(costs, model.objective_offset, model.maximize),
        labels=LinearLabels(solver, model),
    )


class LinearLabels(Labels):
    def __init__(self, solver: Any, model: Any) -> None:
        self._solver, self._model = solver, model
        rows, columns = (
            ["" if _AUTOMATIC.fullmatch(each.name) else each.name for each in part]
            for part in (model.constraint, model.variable)
        )
        self._listed = {
            "row": Listing(solver, "constraint", rows, ["constraint"] * len(rows), self._shape),
            "column": Listing(solver, "variable", columns, ["variable"] * len(columns)),
        }
        super().__init__(model.name, self._listed["row"].names, self._listed["column"].names)
        whole = [j for j, column in enumerate(model.variable) if column.is_integer]
        if whole and not solver.IsMip():
            self.notes = (
                f"{solver.SolverVersion()} takes integer variables such as "
                f"{self.name('column', whole[0])} as continuous, as does this analysis.",
            )

    def _shape(self, i: int) -> Hashable:
        row = self._model.constraint[i]
        relation = tuple(np.isfinite([row.lower_bound, row.upper_bound]))
        return shape_of((self.key("column", j) for j in row.var_index), relation)

    def component(self, part: Part, index: int) -> Any:
        return (self._solver.constraint if part == "row" else self._solver.variable)(index)

    def key(self, part: Part, index: int) -> Key:
        return self._listed[part].keys[index]

    def statement(self, part: Part, index: int) -> Span | None:
        return self._listed[part].statement(index)

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        details = self._listed[part].details(index)
        if part == "row":
            return details
        column, span = self._model.variable[index], self.statement(part, index)
        binary = column.is_integer and (column.lower_bound, column.upper_bound) == (0, 1)
        if binary and (span is None or "BoolVar" in source_of(span.file).text(span)):
            return replace(details, domain="BoolVar")
        return details

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        if not is_instance(component, f"{_MODULE}.Variable", f"{_MODULE}.Constraint"):
            return None
        part: Part = "column" if is_instance(component, f"{_MODULE}.Variable") else "row"
        k = component.index()
        own = k < len(self._listed[part].names) and self.component(part, k).this == component.this
        return {part: [k]} if own else None

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        from ortools.linear_solver import pywraplp

        if not isinstance(constraint, pywraplp.LinearConstraint):
            return None
        # Its only public method adds it to a solver.
        expression, lower, upper = (
            getattr(constraint, f"_LinearConstraint__{name}") for name in ("expr", "lb", "ub")
        )
        factors = expression.GetCoeffs()
        constant = factors.pop(pywraplp.OFFSET_KEY, 0.0)
        if not all(map(self.find, factors)):
            return None
        terms = {variable.index(): float(factor) for variable, factor in factors.items()}
        return [Row(str(constraint), terms, lower - constant, upper - constant)]

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        with ExitStack() as undo:
            for member, new in limits:
                live = member.component
                lower, upper = live.lb(), live.ub()
                undo.callback(live.SetBounds, lower, upper)
                both = member.kind == "constraint" and lower == upper  # an equality stays one
                lower = new if both or member.side == "lower" else lower
                live.SetBounds(lower, new if both or member.side == "upper" else upper)
            yield
