"""One live SCIP model that holds a subsystem."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pyscipopt import Expr, ExprCons, Model
from pyscipopt.scip import Term

from iisframe.plugin import Condition, Floats, Indices, Limits, Problem, WarmStartAdaptor
from iisframe_scip.expressions import Translator

INFINITY = 1e20

T = TypeVar("T")


class ModelAdaptor(WarmStartAdaptor):
    """SCIP keeps nothing between solves, so what is saved here is the building."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.deadline = math.inf
        self.scip: Any = None
        self.columns: list[Any] = []
        self._terms: list[Any] = []
        self._rows: dict[int, list[Any]] = {}
        self._sets: dict[int, Any] = {}
        self._switches: dict[int, Any] = {}

    def load(self, limits: Limits) -> None:
        self.scip = scip = Model()
        scip.hideOutput()
        self._rows, self._sets, self._switches = {}, {}, {}
        # An integer variable created on [0, 1] would be binary for good, so all start free.
        costs = self._in_time(self.problem.cost.tolist())
        self.columns = [scip.addVar(lb=None, obj=cost) for cost in costs]
        self._terms = [Term(column) for column in self.columns]
        self.change_columns(np.arange(self.problem.n_columns), limits)
        self.change_rows(np.arange(self.problem.n_rows), limits)
        self.change_sets(np.flatnonzero(limits.sos), limits)

    def change_columns(self, columns: Indices, limits: Limits) -> None:
        scip = self.scip
        lower, upper = whole_bounds(limits)
        for j, low, high, whole in zip(
            self._in_time(columns.tolist()),
            np.maximum(lower[columns], -INFINITY).tolist(),
            np.minimum(upper[columns], INFINITY).tolist(),
            limits.integer[columns].tolist(),
            strict=True,
        ):
            column = self.columns[j]
            # Bounds are rounded by the type of the moment, and must never cross on the way.
            scip.chgVarLb(column, -INFINITY)
            scip.chgVarUb(column, INFINITY)
            if whole == (column.vtype() == "CONTINUOUS"):
                scip.chgVarType(column, "I" if whole else "C")
            scip.chgVarLb(column, low)
            scip.chgVarUb(column, high)

    def change_rows(self, rows: Indices, limits: Limits) -> None:
        sides = limits.row_lower[rows].tolist(), limits.row_upper[rows].tolist()
        for i, lower, upper in zip(self._in_time(rows.tolist()), *sides, strict=True):
            # A row that is merely freed would still enforce the domains of its functions.
            for constraint in self._rows.pop(i, ()):
                self.scip.delCons(constraint)
            if math.isfinite(lower) or math.isfinite(upper):
                self._rows[i] = self._add_row(i, lower, upper)

    def change_sets(self, sets: Indices, limits: Limits) -> None:
        for k in sets.tolist():
            if not limits.sos[k]:
                self.scip.delCons(self._sets.pop(k))
                continue
            level, columns = self.problem.sos[k]
            add = self.scip.addConsSOS1 if level == 1 else self.scip.addConsSOS2
            self._sets[k] = add([self.columns[j] for j in columns], range(1, len(columns) + 1))

    def _in_time(self, items: Iterable[T]) -> Iterator[T]:
        """Building a large model takes longer than many a time limit."""
        for item in items:
            if monotonic() > self.deadline:
                raise TimeoutError("the time limit was reached")
            yield item

    def _add_row(self, i: int, lower: float, upper: float) -> list[Any]:
        a = self.problem.matrix
        span = slice(a.indptr[i], a.indptr[i + 1])
        terms = [self._terms[j] for j in a.indices[span].tolist()]
        body = Expr(dict(zip(terms, a.data[span].tolist(), strict=True)))
        when = self.problem.conditions.get(i)
        added: list[Any] = []

        def stand_in(value: Any) -> Any:
            variable = self.scip.addVar(lb=None)
            added.extend(self._impose(value - variable, 0.0, 0.0, when))
            return variable

        if i in self.problem.nonlinear:
            translator = Translator(self.columns.__getitem__, stand_in, detach=when is not None)
            body = translator.translate(self.problem.nonlinear[i]) + body
        return added + self._impose(body, lower, upper, when)

    def _impose(self, body: Any, lower: float, upper: float, when: Condition | None) -> list[Any]:
        scip = self.scip
        if when is None:
            return [scip.addCons(_between(body, lower, upper))]
        added = []
        if not isinstance(body, Expr):  # an indicator takes only a linear body
            value = scip.addVar(lb=None)
            added.append(scip.addCons(_between(body - value, 0.0, 0.0)))
            body = value + 0.0
        switch = self._switch(when.column)
        for sides in ((lower, math.inf), (-math.inf, upper)):
            if any(map(math.isfinite, sides)):
                indicator = scip.addConsIndicator(
                    _between(body, *sides), switch.variable, activeone=bool(when.value)
                )
                added += [indicator, scip.getLinearConsIndicator(indicator)]
        return [*added, scip.addCons(switch.link)]

    def _switch(self, column: int) -> _Switch:
        if column not in self._switches:
            variable = self.scip.addVar(vtype="B")
            self._switches[column] = _Switch(variable, variable == self.columns[column])
        switch: _Switch = self._switches[column]
        return switch


class _Switch(NamedTuple):
    """A binary twin of a column, which itself must be able to turn continuous again."""

    variable: Any
    link: Any


def whole_bounds(limits: Limits) -> tuple[Floats, Floats]:
    """The column bounds, rounded inwards on integer columns."""
    lower = np.where(limits.integer, np.ceil(limits.col_lower - 1e-9), limits.col_lower)
    upper = np.where(limits.integer, np.floor(limits.col_upper + 1e-9), limits.col_upper)
    return lower, upper


def _between(body: Any, lower: float, upper: float) -> Any:
    return ExprCons(
        body, lower if math.isfinite(lower) else None, upper if math.isfinite(upper) else None
    )
