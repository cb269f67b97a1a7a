"""A `pyscipopt.Model` as its author wrote it, whether or not it has been solved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyscipopt
import scipy.sparse as sp

from iisframe.plugin import SOS, Condition, ModelError, Objective, Part, Problem, Row, Special
from iisframe_solver_objects.cip import Parser, nonlinear_bodies
from iisframe_solver_objects.labels import SolverLabels, distinct, limits
from iisframe_solver_objects.scip_plugins import plugins_of, remarks, unseen


class ScipLabels(SolverLabels):
    def __init__(self, model: Any, live: Mapping[Part, Sequence[Any]], doubts: list[str]) -> None:
        self._model, self._live, self._doubts = model, live, doubts
        parts: tuple[Part, ...] = ("row", "column", "special")
        names = (distinct([x.name for x in live[p]], len(live[p]), p) for p in parts)
        super().__init__(model.getProbName(), *names)

    def doubts(self) -> Sequence[str]:
        return self._doubts

    def component(self, part: Part, index: int) -> Any:
        return self._live[part][index]

    @cached_property
    def _places(self) -> dict[int, tuple[Part, int]]:
        parts: tuple[Part, ...] = ("column", "row", "special")  # a special's rows give way to it
        return {x.ptr(): (part, k) for part in parts for k, x in enumerate(self._live[part])}

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        own = isinstance(component, pyscipopt.Variable | pyscipopt.Constraint)
        place = self._places.get(component.ptr()) if own else None
        return place and {place[0]: [place[1]]}

    def get_limits(self, part: Part, index: int) -> tuple[float, float]:
        live = self._live[part][index]
        if part == "column":
            return live.getLbOriginal(), live.getUbOriginal()
        row = _holder(self._model, live)
        return self._model.getLhs(row), self._model.getRhs(row)

    def set_limits(self, part: Part, index: int, lower: float, upper: float) -> None:
        model, live = self._model, self._live[part][index]
        model.freeTransform()  # SCIP takes no change while it holds the result of a solve
        if part == "column":
            target, set_lower, set_upper = live, model.chgVarLb, model.chgVarUb
        else:
            target, set_lower, set_upper = _holder(model, live), model.chgLhs, model.chgRhs
        set_upper(target, None)  # so that the two never cross on the way
        set_lower(target, lower)
        set_upper(target, upper)


def _holder(model: Any, constraint: Any) -> Any:
    """An indicator keeps its row in a linear constraint of its own, with a slack."""
    indicator = constraint.getConshdlrName() == "indicator"
    return model.getLinearConsIndicator(constraint) if indicator else constraint


class _Reading:
    def __init__(self, model: Any) -> None:
        self._model, self._constraints = model, model.getConss(transformed=False)
        indicators = [c for c in self._constraints if c.getConshdlrName() == "indicator"]
        self._inner = {_holder(model, c).ptr() for c in indicators}
        self._slacks = {model.getSlackVarIndicator(c).ptr() for c in indicators}
        self._listed = model.getVars()
        own = (v for v in self._listed if v.ptr() not in self._slacks)
        variables = sorted(own, key=lambda variable: variable.getIndex())
        self._columns = {variable.ptr(): j for j, variable in enumerate(variables)}
        self._live: dict[Part, list[Any]] = {"row": [], "column": variables, "special": []}
        self._rows: list[Row] = []
        self._conditions: dict[int, Condition] = {}
        self._specials: list[Special] = []
        self._unread: dict[int, str] = {}
        self._plugins = plugins_of(model)

    def problem(self) -> Problem:
        for position, constraint in enumerate(self._constraints):
            if constraint.isChecked() and constraint.ptr() not in self._inner:
                try:
                    self._read(position, constraint)
                except ModelError as error:
                    self._unread[len(self._rows)] = str(error)
                    self._add(constraint, Row("", {}, -np.inf, np.inf))
        model, rows, variables = self._model, self._rows, self._live["column"]
        values = [value for row in rows for value in row.terms.values()]
        places = [j for row in rows for j in row.terms]
        ends = np.cumsum([0, *(len(row.terms) for row in rows)])
        sides = [[row.lower for row in rows], [row.upper for row in rows]]
        sides += [[v.getLbOriginal() for v in variables], [v.getUbOriginal() for v in variables]]
        costs = np.array([variable.getObj() for variable in variables])
        labels = ScipLabels(model, self._live, list(unseen(model, self._plugins)))
        labels.notes = tuple(remarks(self._constraints, self._plugins))
        labels.unread = self._unread
        return Problem(
            sp.csr_array((values, places, ends), shape=(len(rows), len(variables)), dtype=float),
            *(limits(side, model.infinity()) for side in sides),
            integer=[variable.vtype() in ("BINARY", "INTEGER") for variable in variables],
            nonlinear={i: row.nonlinear for i, row in enumerate(rows) if row.nonlinear},
            conditions=self._conditions,
            specials=self._specials,
            objective=Objective(costs, model.getObjoffset(), "max" in model.getObjectiveSense()),
            labels=labels,
        )

    def _read(self, position: int, constraint: Any) -> None:
        model, kind = self._model, constraint.getConshdlrName()
        if self._plugins.pricers and constraint.isModifiable():
            raise ModelError(f"the pricer {self._plugins.pricers[0]} may add variables to it")
        if kind == "nonlinear":
            body = Parser(self._bodies[position], self._by_position).expression()
            self._add(constraint, Row("", {}, *self._sides(constraint), body))
        elif kind in ("SOS1", "SOS2"):
            columns = tuple(self._columns[v.ptr()] for v in model.getConsVars(constraint))
            self._add_special(constraint, Special("sos", sets=(SOS(int(kind[-1]), columns),)))
        elif kind in ("and", "or"):
            self._read_gate(constraint, kind)
        elif kind == "indicator" or constraint.isLinearType():
            if kind == "indicator":
                switch = model.getConsVars(constraint)[0]
                self._conditions[len(self._rows)] = Condition(*self._literal(switch))
            row = _holder(model, constraint)
            terms = zip(model.getConsVars(row), model.getConsVals(row), strict=True)
            self._add(constraint, self._linear(terms, *self._sides(row)))
        else:
            raise ModelError(f"constraints of the type {kind} are not supported")

    def _read_gate(self, constraint: Any, kind: str) -> None:
        """The result is at most each input of an "and", and at least their sum less n - 1."""
        *inputs, result = self._model.getConsVars(constraint)
        binaries = tuple(self._literal(each)[0] for each in (*inputs, result))
        first, sign = len(self._rows), 1.0 if kind == "and" else -1.0
        for each in inputs:
            self._add(constraint, self._linear([(each, sign), (result, -sign)], 0, np.inf))
        terms = [*((each, sign) for each in inputs), (result, -sign)]
        self._add(constraint, self._linear(terms, -np.inf, (len(inputs) - 1) * (kind == "and")))
        rows = tuple(range(first, len(self._rows)))
        self._add_special(constraint, Special("logical", rows, binaries=binaries))

    @cached_property
    def _bodies(self) -> dict[int, str]:
        return nonlinear_bodies(self._model)

    @cached_property
    def _by_position(self) -> dict[int, int]:
        return {k: self._columns.get(v.ptr(), -1) for k, v in enumerate(self._listed)}

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for j, variable in enumerate(self._live["column"]):
            found[f"{variable.name}_neg"].append(j)
        return found

    def _literal(self, variable: Any) -> tuple[int, bool]:
        """Return a column, and False for one minus it. Only its name leads back from that."""
        if variable.ptr() in self._columns:
            return self._columns[variable.ptr()], True
        if len(columns := self._by_name[variable.name]) != 1:
            raise ModelError(f"it negates {variable.name[:-4]}, and that name is not unique")
        return columns[0], False

    def _linear(self, terms: Iterable[tuple[Any, float]], lower: float, upper: float) -> Row:
        summed, constant = defaultdict[int, float](float), 0.0
        for variable, value in terms:
            if variable.ptr() not in self._slacks:
                j, plain = self._literal(variable)
                summed[j] += value if plain else -value
                constant += 0.0 if plain else value
        return Row("", summed, lower - constant, upper - constant)

    def _sides(self, constraint: Any) -> tuple[float, float]:
        return self._model.getLhs(constraint), self._model.getRhs(constraint)

    def _add(self, constraint: Any, row: Row) -> None:
        self._rows.append(row)
        self._live["row"].append(constraint)

    def _add_special(self, constraint: Any, special: Special) -> None:
        self._specials.append(special)
        self._live["special"].append(constraint)


def read(model: Any) -> Problem:
    if model.getStageName() == "INIT":
        raise ModelError("this SCIP model holds no problem")
    return _Reading(model).problem()
