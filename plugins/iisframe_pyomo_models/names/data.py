"""The mutable Params and fixed values of a Pyomo model, as the data of its Problem."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import MonomialTermExpression
from pyomo.core.kernel.base import ICategorizedObject

from iisframe.plugin import Data, Datum, Indices, ModelError, Part, Problem, with_limits
from iisframe_pyomo_models.algebra import Algebra
from iisframe_pyomo_models.assembly import Columns, Rows
from iisframe_pyomo_models.inventory import elements
from iisframe_pyomo_models.names.changes import assigned, with_terms
from iisframe_pyomo_models.names.details import details_of, family_of, in_library_block
from iisframe_pyomo_models.names.tracing import Trace
from iisframe_pyomo_models.trees import is_number, is_variable, reading, trying
from iisframe_pyomo_models.variables import VariableTable


class PyomoData(Data):
    """Other values are tried by reading the rows that they touch, with those values in mind."""

    def __init__(
        self,
        problem: Problem,
        model: Any,
        components: Mapping[Part, Sequence[Any]],
        expressions: Callable[[Part, int], list[Any]],
        read: Callable[[Any], Problem],
        near: Any = None,
    ) -> None:
        self._read = read
        self._model, self._constraints = model, components["row"]
        self._variables = list(components["column"])
        self._pinned = [self._variables[j] for j in problem.labels.assumed_columns()]
        trace = Trace(self._pinned)
        for i, constraint in enumerate(self._constraints):
            trace.row(i, constraint)
        for k in range(len(components["special"])):
            inside = trace.data_in(expressions("special", k))
            for i in problem.specials[k].rows if inside else ():
                trace.add("body", inside, i)
        for j, variable in enumerate(self._variables):
            trace.column(j, variable)
        for j in np.flatnonzero(problem.members[problem.slots.fixed]).tolist():
            if j < len(self._variables) and getattr(self._variables[j], "fixed", False):
                trace.add("fixed", [self._variables[j]], j)
        _add_siblings(trace)
        self._elements, self._numbers = trace.elements, trace.numbers
        values = [math.nan if each.value is None else each.value for each in self._elements]
        super().__init__(problem, values, _families(self._elements), trace.uses())
        self._unchanged = np.zeros(len(self), bool)

    def datum(self, k: int) -> Datum:
        element = self._elements[k]
        details = details_of(element, "column", "fixed", "both", [])
        lower, upper, integer = _domain(element)
        units = getattr(_container(element), "get_units", lambda: None)()
        return Datum(
            element.name or "parameter",
            float(self.values[k]),
            element,
            details.family or "",
            details.index,
            None if units is None or str(units) == "dimensionless" else str(units),
            details.doc,
            details.location,
            lower,
            upper,
            integer,
        )

    def is_internal(self, k: int) -> bool:
        element = self._elements[k]
        return isinstance(element, ParamData) and in_library_block(element)

    def index(self, k: int) -> tuple[Any, ...]:
        element = self._elements[k]
        if isinstance(element, ICategorizedObject) or element.parent_block() is not self._model:
            return details_of(element, "column", "fixed", "both", []).index
        key = element.index()
        return () if key is None else key if isinstance(key, tuple) else (key,)

    def find(self, component: Any) -> Sequence[int] | None:
        if isinstance(component, IndexedComponent_slice):
            chosen = list(component)
        elif isinstance(component, ComponentBase | ICategorizedObject):
            chosen = list(elements(component))
        else:
            return None
        return [self._numbers[id(each)] for each in chosen if id(each) in self._numbers] or None

    def assigned(self, values: Mapping[int, float]) -> AbstractContextManager[None]:
        return assigned([(self._elements[k], value) for k, value in values.items()])

    def shifted(self, steps: Sequence[tuple[int, int, float]]) -> AbstractContextManager[None]:
        terms = defaultdict(list)
        for i, j, step in steps:
            terms[i].append(MonomialTermExpression((step, self._variables[j])))
        return with_terms([(self._constraints[i], added) for i, added in terms.items()])

    def at(self, values: Mapping[int, float]) -> Problem:
        chosen = np.array(list(values), int)
        if not self._unchanged[chosen].all():
            self._require_unchanged(chosen)
        tried = {id(self._elements[k]): float(value) for k, value in values.items()}
        with trying(lambda leaf: tried.get(id(leaf))):
            return self._read_again(chosen)

    def admits(self, values: Mapping[int, float]) -> bool:
        return all(_accepts(self._elements[k], value) for k, value in values.items())

    def _require_unchanged(self, chosen: Indices) -> None:
        """The model may have been edited since the Problem was read from it."""
        then, now = self.problem, self._read_again(chosen)
        limits = np.isclose(then.limit_values, now.limit_values, 1e-12, 1e-6, equal_nan=True)
        if not limits.all() or (then.matrix != now.matrix).nnz or then.nonlinear != now.nonlinear:
            raise ModelError("the model has changed since it was read: load it again")
        self._unchanged[chosen] = True

    def _read_again(self, chosen: Indices) -> Problem:
        problem, at = self.problem, self.problem.slots
        touched = np.zeros(problem.size, bool)
        touched[self.in_limits[chosen].indices] = True
        rows = np.union1d(np.flatnonzero(problem.rows_of(touched)), self.in_bodies[chosen].indices)
        limits = problem.limit_values.copy()
        columns = np.flatnonzero(at.columns_of(touched))
        table = VariableTable()
        table.extend([self._variables[j] for j in columns.tolist()])
        limits[at.col_lower][columns], limits[at.col_upper][columns] = table.lower, table.upper
        limits[at.fixed][columns[table.fixed]] = np.asarray(table.start)[table.fixed]
        if not len(rows):
            return with_limits(problem, limits)
        rows, fresh = self._rows(rows)
        limits[at.row_lower][rows], limits[at.row_upper][rows] = fresh.row_lower, fresh.row_upper
        return with_limits(problem, limits, **_bodies(problem, rows, fresh))

    @cached_property
    def _columns(self) -> Columns:
        return Columns(list(self._variables), self._pinned)

    def _rows(self, rows: Indices) -> tuple[Indices, Problem]:
        """Read some rows. Those of a special constraint can only be read with all the others."""
        if rows.max() >= len(self._constraints):
            whole = self._read(self._model)
            before = self.problem.specials[: len(whole.specials)]
            if whole.n_columns != len(self._variables) or whole.specials != before:
                raise ModelError("these values change the form of a special constraint")
            return np.arange(whole.n_rows), whole
        read, columns = Rows(), self._columns
        algebra = Algebra(read, columns)
        with reading(self._model):
            for i in rows.tolist():
                algebra.add(self._constraints[i])
        if (len(columns.variables), len(columns.pinned)) != (
            len(self._variables),
            len(self._pinned),
        ):
            del self._columns
            raise ModelError("these values change the form of a constraint")
        matrix = read.matrix(len(self._variables))
        return rows, Problem(matrix, read.lower, read.upper, nonlinear=read.nonlinear)


def _bodies(problem: Problem, rows: Indices, fresh: Problem) -> dict[str, Any]:
    """The matrix and the nonlinear parts, with those of some rows replaced."""
    a = fresh.matrix.tocoo()
    kept = np.ones(problem.n_rows)
    kept[rows] = 0.0
    new = sp.csr_array((a.data, (rows[a.row], a.col)), shape=problem.matrix.shape)
    nonlinear = {i: part for i, part in problem.nonlinear.items() if kept[i]}
    nonlinear |= {int(rows[k]): part for k, part in fresh.nonlinear.items()}
    return {"matrix": sp.diags_array(kept) @ problem.matrix + new, "nonlinear": nonlinear}


def _container(element: Any) -> Any:
    return element if isinstance(element, ICategorizedObject) else element.parent_component()


def _add_siblings(trace: Trace) -> None:
    """A value is judged against its whole family, whether rows use the others or not."""
    params = (each for each in trace.elements if isinstance(each, ParamData))
    for container in {id(each): each for each in map(_container, params)}.values():
        for sibling in container.sparse_values() if container.is_indexed() else ():
            if is_number(sibling(exception=False)):
                trace.number(sibling)


def _families(data: Sequence[Any]) -> list[int]:
    by_container: dict[int, int] = {}
    by_name: dict[str, int] = {}

    def numbers() -> Iterator[int]:
        for element in data:
            if (key := id(_container(element))) not in by_container:
                by_container[key] = by_name.setdefault(family_of(element), len(by_name))
            yield by_container[key]

    return list(numbers())


def _accepts(element: Any, value: float) -> bool:
    if not isinstance(element, ParamData):
        return True
    try:
        element.parent_component()._validate_value(element.index(), value)
    except ValueError:
        return False
    return True


def _domain(element: Any) -> tuple[float, float, bool]:
    """The values that a datum may take. A variable's bounds are members, and hold anyway."""
    if is_variable(element):
        return -math.inf, math.inf, not element.is_numeric_type() or element.is_integer()
    domain = getattr(_container(element), "domain", None)
    lower, upper, step = (domain is not None and domain.get_interval()) or (None, None, None)
    return -math.inf if lower is None else lower, math.inf if upper is None else upper, step == 1
