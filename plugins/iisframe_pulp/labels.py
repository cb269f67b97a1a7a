"""A PuLP problem as arrays, and the way back to its constraints and variables."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pulp
import scipy.sparse as sp

from iisframe.plugin import (
    SOS,
    Details,
    Goal,
    Key,
    Kind,
    Labels,
    Member,
    ModelError,
    Objective,
    Origin,
    Part,
    Problem,
    Row,
    Side,
    Span,
    Special,
    UsageError,
    key_of,
    recorded,
    shape_of,
    source_of,
    statement_keys,
)
from iisframe_pulp import versions

_UNNAMED = re.compile(r"_C[0-9]+")
_WIDER = {
    "LpBinary": ("LpInteger", "LpContinuous"),
    "Binary": ("Integer", "Continuous"),
    "LpInteger": ("LpContinuous",),
    "Integer": ("Continuous",),
}
_CATEGORIES = ("Integer", "Continuous", "continuous")
_BOUNDS = {"lower": ("lowBound",), "upper": ("upBound",), "both": ("lowBound", "upBound")}


class PulpLabels(Labels):
    wider_domains = _WIDER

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
        if (odd := next((x for x in columns if x.cat not in _CATEGORIES), None)) is not None:
            self.notes = (
                f"PuLP does not know the category {odd.cat!r} of {odd.name} and takes it as "
                "continuous, as does this analysis.",
            )
        self._record = recorded()
        self._origins: dict[Part, list[Origin | None]] = {}
        self._keys: dict[Part, list[Key]] = {}

    def problem(self) -> Problem:
        columns, model = self._live["column"], self._model
        rows = [self._row("", constraint) for constraint in self._live["row"]]
        values = [value for row in rows for value in row.terms.values()]
        places = [j for row in rows for j in row.terms]
        ends = np.cumsum([0, *(len(row.terms) for row in rows)])
        self._columns, self._ends = np.array(places, np.int32), ends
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
            integer=[variable.cat == pulp.LpInteger for variable in columns],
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

    def key(self, part: Part, index: int) -> Key:
        if part == "special":
            return key_of(self.name(part, index))
        if part not in self._keys:
            self._keys[part] = self._row_keys() if part == "row" else self._column_keys()
        return self._keys[part][index]

    def _column_keys(self) -> list[Key]:
        names = [self.name("column", j) for j in range(len(self._live["column"]))]
        origins = self._origins_of("column")
        keys = statement_keys(names, origins, [each.cat for each in self._live["column"]])
        # A variable has a name of the user's, which says more than a line.
        return [
            key_of(name) if key is None or (origin and key == origin.key) else key
            for name, origin, key in zip(names, origins, keys, strict=True)
        ]

    def _row_keys(self) -> list[Key]:
        """An unnamed row with no record is in the family of the first that has its shape."""
        names = [self.name("row", i) for i in range(len(self._live["row"]))]
        given = [None if _UNNAMED.fullmatch(name) else name for name in names]
        senses = [each.sense for each in self._live["row"]]
        firsts: dict[Hashable, str] = {}
        return [
            key or Key(f"like {firsts.setdefault(self._shape(i), names[i])}", (int(names[i][2:]),))
            for i, key in enumerate(statement_keys(given, self._origins_of("row"), senses))
        ]

    def _shape(self, i: int) -> Hashable:
        columns = self._columns[self._ends[i] : self._ends[i + 1]]
        return shape_of((self.key("column", j) for j in columns), self._live["row"][i].sense)

    def _origins_of(self, part: Part) -> list[Origin | None]:
        if part not in self._origins:
            places = (self._place(part, k) for k in range(len(self._live[part])))
            self._origins[part] = self._record.origins(places)
        return self._origins[part]

    def _place(self, part: Part, index: int) -> tuple[Any, Hashable]:
        return versions.place(self._model, part, self.name(part, index), self._live[part][index])

    def statement(self, part: Part, index: int) -> Span | None:
        return None if part == "special" else self._record.statement(*self._place(part, index))

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        live = self.component(part, index)
        details = Details(
            domain=_domain(live, kind, self.statement(part, index)) if part == "column" else None
        )
        if part == "special" or not self._record or not (origin := self._origins_of(part)[index]):
            return details
        key = self.key(part, index)
        details = replace(details, family=key.family, index=key.index)
        if kind in ("bound", "fixed") and not versions.is_as_declared(live, side):
            return details
        axes = origin.axes if origin.key == key else ()
        return replace(details, location=origin.span.location, axes=axes)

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


def _domain(variable: Any, kind: Kind, statement: Span | None) -> str | None:
    """PuLP stores a binary as an integer from 0 to 1, so only its statement tells them apart."""
    if variable.cat == pulp.LpInteger and (variable.lowBound, variable.upBound) == (0, 1):
        text = source_of(statement.file).text(statement) if statement else ""
        if "Integer" not in text:
            return "Binary"
    return "Integer" if kind == "integrality" else None
