"""A PuLP problem as arrays, and the way back to its constraints and variables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

from iisframe.plugin import (
    SOS,
    Goal,
    Labels,
    Member,
    ModelError,
    Objective,
    Part,
    Problem,
    Row,
    Special,
    UsageError,
)
from iisframe_pulp import versions

_BOUNDS = {"lower": ("lowBound",), "upper": ("upBound",), "both": ("lowBound", "upBound")}


class PulpLabels(Labels):
    def __init__(self, model: Any) -> None:
        self._model, self._sets = model, list(versions.sets(model))
        rows, columns = versions.constraints(model), versions.variables(model)
        self._live = {"row": list(rows.values()), "column": columns}
        self._places = {
            part: {versions.key(each): k for k, each in enumerate(live)}
            for part, live in self._live.items()
        }
        names = [variable.name for variable in columns]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise ModelError(f"{model.name} has more than one variable named {twice[0]}")
        title = "" if model.name == "NoName" else model.name
        super().__init__(title, list(rows), names, [name for name, _, _ in self._sets])

    def problem(self) -> Problem:
        columns, model = self._live["column"], self._model
        rows = [self._row("", constraint) for constraint in self._live["row"]]
        values = [value for row in rows for value in row.terms.values()]
        places = [j for row in rows for j in row.terms]
        ends = np.cumsum([0, *(len(row.terms) for row in rows)])
        lower, upper, start = (
            np.array([getattr(variable, name) for variable in columns], float)
            for name in ("lowBound", "upBound", "varValue")
        )
        fixed = lower == upper  # which is all that `fixValue` leaves behind
        costs, terms = np.zeros(len(columns)), self._terms(model.objective or {})
        costs[list(terms)] = list(terms.values())
        constant = float(getattr(model.objective, "constant", 0))
        return Problem(
            sp.csr_array((values, places, ends), shape=(len(rows), len(columns)), dtype=float),
            [row.lower for row in rows],
            [row.upper for row in rows],
            np.where(fixed | np.isnan(lower), -np.inf, lower),
            np.where(fixed | np.isnan(upper), np.inf, upper),
            integer=[variable.cat != pulp.LpContinuous for variable in columns],
            fixed=np.where(fixed, lower, np.nan),
            specials=[self._sos(level, members) for _, level, members in self._sets],
            start=start,
            objective=Objective(costs, constant, model.sense == pulp.LpMaximize),
            labels=self,
        )

    def _terms(self, expression: Any) -> dict[int, float]:
        places, key = self._places["column"], versions.key
        try:
            return {places[key(v)]: float(a) for v, a in expression.items() if v.name != "__dummy"}
        except KeyError:
            raise UsageError(f"{expression} uses a variable that is not in the problem") from None

    def _row(self, name: str, constraint: Any) -> Row:
        limit, sense = 0.0 - float(constraint.constant), constraint.sense
        lower = -math.inf if sense == pulp.LpConstraintLE else limit
        upper = math.inf if sense == pulp.LpConstraintGE else limit
        return Row(name, self._terms(constraint), lower, upper)

    def _sos(self, level: int, members: Sequence[tuple[Any, float]]) -> Special:
        ordered = sorted(members, key=lambda member: member[1])
        columns = tuple(self._places["column"][versions.key(v)] for v, _ in ordered)
        return Special("sos", sets=(SOS(level, columns),))

    def component(self, part: Part, index: int) -> Any:
        return self._live[part][index] if part in self._live else None

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        if not isinstance(component, pulp.LpVariable | pulp.LpConstraint):
            return None
        part: Part = "column" if isinstance(component, pulp.LpVariable) else "row"
        place = self._places[part].get(versions.key(component))
        return None if place is None else {part: [place]}

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        own = isinstance(constraint, pulp.LpConstraint | pulp.LpAffineExpression)
        if not own or getattr(constraint, "sense", None) is None:
            return None
        return [self._row(constraint.name or str(constraint), constraint)]

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        """Take an expression in the problem's own sense."""
        if not isinstance(chosen, pulp.LpVariable | pulp.LpAffineExpression):
            return ()
        linear, maximise = pulp.lpSum([chosen]), self._model.sense == pulp.LpMaximize
        name = chosen.name or str(chosen)
        return [Goal(name, self._terms(linear), float(linear.constant), maximise, None, chosen)]

    @contextmanager
    def changed(self, limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
        with ExitStack() as undo:
            for member, new in limits:
                live = member.component
                if member.kind == "constraint":
                    undo.callback(live.changeRHS, -live.constant)
                    live.changeRHS(new)
                    continue
                for name in _BOUNDS[member.side or "both"]:
                    undo.callback(setattr, live, name, getattr(live, name))
                    setattr(live, name, new)
            yield
