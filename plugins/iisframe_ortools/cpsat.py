"""A `CpModel` as a Problem, and the way back to its constraints and variables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import (
    Build,
    Data,
    Details,
    Key,
    Kind,
    Labels,
    Member,
    ModelError,
    Objective,
    Part,
    Problem,
    Row,
    Side,
    Span,
    recorded,
    shape_of,
    source_of,
)
from iisframe_ortools import changes
from iisframe_ortools.constraints import Source, Translator, kind_of, limit, spelt
from iisframe_ortools.names import Listing


def build_methods(module: ModuleType) -> Iterator[tuple[type, str, Callable[[Build], object]]]:
    """The older spellings, such as `AddBoolOr`, call these."""

    def note(call: Build) -> None:
        for each in call.result if hasattr(call.result, "iloc") else [call.result]:
            if isinstance(each, module.IntVar):
                call.made(call.owner, ("variable", each.index))
            elif isinstance(each, module.Constraint | module.IntervalVar):
                call.made(call.owner, ("constraint", each.index))

    model = module.CpModel
    yield model, "__init__", lambda call: call.made(call.owner)
    yield model, "clone", lambda call: call.copied(call.owner, call.result)
    yield model, "add_assumption", _note_assumption
    for name in list(vars(model)):
        if name.partition("_")[0] in ("add", "new"):
            yield model, name, note


def _note_assumption(call: Build) -> None:
    call.made(call.owner, ("assumption", len(call.owner.proto.assumptions) - 1))


def read(model: Any) -> Problem:
    if not hasattr(getattr(model, "proto", None), "has_objective"):
        raise ModelError("reading a CP-SAT model needs ortools 9.15 or later")
    return CpSatLabels(model).problem()


def with_hints_fixed(model: Any) -> Problem:
    problem = read(model)
    if not model.proto.has_solution_hint():
        return problem
    fixed, hint = problem.fixed.copy(), model.proto.solution_hint
    fixed[list(hint.vars)] = list(hint.values)
    problem.labels.notes += ("The solver was told to fix variables to their hinted values.",)
    return problem.replace(fixed=fixed)


class CpSatLabels(Labels):
    whole_numbers = True

    def __init__(self, model: Any) -> None:
        self.model, proto, self._record = model, model.proto, recorded()
        given = [each.name for each in proto.variables]
        self._domains = domains = [list(each.domain) for each in proto.variables]
        # The library makes one nameless variable for each constant, such as True, and shares it.
        self._constants = {
            j: x[0] for j, x in enumerate(domains) if not given[j] and x and x[0] == x[-1]
        }
        self._variables = Listing(model, "variable", given, ["variable"] * len(given))
        self.kinds = [kind_of(each) for each in proto.constraints]
        names, kinds = [each.name for each in proto.constraints], list(map(spelt, self.kinds))
        self.constraints = Listing(model, "constraint", names, kinds, self._shape)
        self._assumed = list(proto.assumptions)
        self._translate()
        super().__init__(model.name)
        self.unread = self.made.unread

    def _translate(self) -> None:
        names = [str(self._constants.get(j, name)) for j, name in enumerate(self._variables.names)]
        translator = Translator(self.model.proto, names, self.constraints.names, self._constants)
        for k, kind in enumerate(self.kinds):
            translator.constraint(k, kind)
        for k, reference in enumerate(self._assumed):
            translator.assumption(k, reference)
        for j, ends in enumerate(self._domains):
            if len(ends) != 2:
                translator.domain(j, ends)
        self.made = translator.result

    def problem(self) -> Problem:
        rows, n = self.made.rows.ranges, self.made.rows.n_columns
        values = [factor for row in rows for factor in row.body.terms.values()]
        places = [j for row in rows for j in row.body.terms]
        ends = np.cumsum([0, *(len(row.body.terms) for row in rows)])
        lower, upper, whole = np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n, bool)
        for j, domain in enumerate(self._domains):
            if domain and j not in self._constants:
                lower[j], upper[j], whole[j] = limit(domain[0]), limit(domain[-1]), True
        whole[list(self.made.ends.values())] = True
        return Problem(
            sp.csr_array((values, places, ends), shape=(len(rows), n), dtype=float),
            [row.lower for row in rows],
            [row.upper for row in rows],
            lower,
            upper,
            integer=whole,
            conditions=self.made.rows.conditions,
            specials=self.made.specials,
            objective=self._objective(),
            labels=self,
        )

    def _objective(self) -> Objective | None:
        proto, costs = self.model.proto, np.zeros(self.made.rows.n_columns)
        if proto.has_objective():
            message, scale = proto.objective, proto.objective.scaling_factor or 1.0
            maximise = scale < 0
        elif proto.has_floating_point_objective():
            message, scale = proto.floating_point_objective, 1.0
            maximise = message.maximize
        else:
            return None
        for j, factor in zip(message.vars, message.coeffs, strict=True):
            costs[max(j, ~j)] += scale * (factor if j >= 0 else -factor)
        constant = scale * message.offset + sum(costs[j] * x for j, x in self._constants.items())
        costs[list(self._constants)] = 0.0
        return Objective(costs, float(constant), maximise)

    def doubts(self) -> Sequence[str]:
        proto = self.model.proto
        if error := self.model.validate():
            return [f"The constraints can hold, but CP-SAT rejects the model: {error[:200]}"]
        if proto.has_objective() and len(proto.objective.domain):
            return ["The constraints can hold, but the objective has a domain, which was not read."]
        return ()

    @cached_property
    def _places(self) -> dict[Source, tuple[Part, int]]:
        """The member that each of the user's constraints is."""
        places: dict[Source, tuple[Part, int]] = {}
        places |= {source: ("row", i) for i, source in enumerate(self.made.of_rows)}
        places |= {source: ("special", k) for k, source in enumerate(self.made.of_specials)}
        return places

    def _source(self, part: Part, index: int) -> Source:
        if part != "column":
            return (self.made.of_rows if part == "row" else self.made.of_specials)[index]
        added = index - len(self._domains)
        return Source("variable", index) if added < 0 else self.made.of_columns[added]

    def _is_added(self, part: Part, index: int) -> bool:
        """Return whether a row or a column only serves to restate one of the user's constraints."""
        if part == "column":
            return index >= len(self._domains)
        return part == "row" and self._places[self.made.of_rows[index]][0] == "special"

    @cached_property
    def _ends(self) -> dict[int, int]:
        return {j: k for k, j in self.made.ends.items()}

    def name(self, part: Part, index: int) -> str:
        what, k = self._source(part, index)
        if part == "column" and index in self._ends:
            return f"{self.constraints.names[self._ends[index]]}.end"
        if what == "assumption":
            name = f"assumption#{k}"
        elif what == "constraint":
            name = self.constraints.names[k]
        else:
            name = self._variables.names[k] + (".domain" if part != "column" else "")
        return f"{name}.{part}#{index}" if self._is_added(part, index) else name

    def key(self, part: Part, index: int) -> Key:
        what, k = self._source(part, index)
        if part == "column" and index in self._ends:
            family, items = self.constraints.keys[self._ends[index]]
            return Key(f"{family}.end", items)
        if self._is_added(part, index):
            return Key(f"added {part}", (index,))
        if what == "assumption":
            return Key(what, (k,))
        family, items = (self.constraints if what == "constraint" else self._variables).keys[k]
        return Key(f"{family}.domain" if (what, part) == ("variable", "special") else family, items)

    def _shape(self, k: int) -> Hashable:
        part, index = self._places[Source("constraint", k)]
        if part == "special":
            return None
        body, lower, upper = self.made.rows.ranges[index]
        own = (self._variables.keys[j] for j in body.terms if j < len(self._domains))
        relation = lower == -np.inf, upper == np.inf, index in self.made.rows.conditions
        return shape_of(own, relation)

    def statement(self, part: Part, index: int) -> Span | None:
        return self._record.statement(self.model, tuple(self._source(part, index)))

    def is_internal(self, part: Part, index: int) -> bool:
        """No variable can be made continuous, nor can an interval be made an inequality."""
        what, k = self._source(part, index)
        return part == "column" or (what == "constraint" and self.kinds[k] == "interval")

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        (what, k), span = self._source(part, index), self.statement(part, index)
        details = Details(location=span.location if span else None)
        own = what == ("variable" if part == "column" else "constraint")
        if own and not self._is_added(part, index):
            details = (self._variables if part == "column" else self.constraints).details(k)
        if part == "special":
            return replace(details, text=self.made.texts[index] or None)
        if part == "column" and own and self._domains[k] == [0, 1]:
            text = source_of(span.file).text(span).lower() if span else "bool"
            return replace(details, domain="new_bool_var" if "bool" in text else None)
        return details

    def component(self, part: Part, index: int) -> Any:
        from ortools.sat.python import cp_model

        what, k = self._source(part, index)
        if what == "assumption":
            return None
        if what == "variable":
            return self.model.get_int_var_from_proto_index(k)
        if self.kinds[k] == "interval":
            return self.model.get_interval_var_from_proto_index(k)
        return cp_model.Constraint(self.model, k)

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        from ortools.sat.python import cp_model

        kinds = cp_model.IntVar | cp_model.Constraint | cp_model.IntervalVar
        if not isinstance(component, kinds) or component.model_proto is not self.model.proto:
            return None
        k, is_variable = component.index, isinstance(component, cp_model.IntVar)
        found: dict[Part, list[int]] = {}
        if is_variable and k < len(self._domains):
            found["column"] = [k]
        if place := self._places.get(Source("variable" if is_variable else "constraint", k)):
            found[place[0]] = [place[1]]
        return found or None

    def auxiliary_columns(self) -> Sequence[int]:
        return [*self._constants, *range(len(self._domains), self.made.rows.n_columns)]

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        from ortools.sat.python import cp_model

        if not isinstance(constraint, cp_model.BoundedLinearExpression):
            return None
        ends, constant = constraint.bounds.flattened_intervals(), constraint.offset
        if len(ends) != 2 or not all(map(self.find, constraint.vars)):
            return None
        terms = {x.index: a for x, a in zip(constraint.vars, constraint.coeffs, strict=True)}
        constant += sum(terms.pop(j, 0) * value for j, value in self._constants.items())
        return [Row(str(constraint), terms, limit(ends[0]) - constant, limit(ends[1]) - constant)]

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        return changes.changed(self.model.proto, self.made, limits)

    def data(self, problem: Any) -> Data | None:
        if not self.made.numbers:
            return None
        return changes.Constants(problem, self.model.proto, self.made, self.constraints)
