"""The way back to the live components. Nothing is named or indexed until it is asked for."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import LogicalConstraint
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.component_namer import index_repr
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.base.set import SetData
from pyomo.core.base.var import VarData
from pyomo.core.kernel.base import ICategorizedObject

from iisframe.plugin import (
    Data,
    Details,
    Goal,
    Indices,
    Key,
    Kind,
    Labels,
    Member,
    Part,
    Row,
    Side,
    Span,
    numbered,
)
from iisframe_pyomo_models.algebra import written_parts
from iisframe_pyomo_models.domains import read_domain
from iisframe_pyomo_models.inventory import children, elements
from iisframe_pyomo_models.layer import is_model
from iisframe_pyomo_models.logic import binary_of
from iisframe_pyomo_models.names.changes import changed_limits
from iisframe_pyomo_models.names.data import PyomoData
from iisframe_pyomo_models.names.details import (
    declared_key,
    details_of,
    has_declared_bound,
    has_library_rule,
)
from iisframe_pyomo_models.names.formulas import Formulas
from iisframe_pyomo_models.names.parameters import is_mutable
from iisframe_pyomo_models.origins.disjunctions import Alias, Reformulation
from iisframe_pyomo_models.origins.statements import Statements
from iisframe_pyomo_models.trees import leaves

_AUXILIARY = "_aux"
_WIDER = {
    **dict.fromkeys(("Binary", "Boolean"), ("NonNegativeIntegers", "NonNegativeReals")),
    "NonNegativeIntegers": ("NonNegativeReals", "Integers"),
    "PositiveIntegers": ("NonNegativeIntegers",),
    **dict.fromkeys(
        ("Integers", "NonNegativeReals", "PositiveReals", "NonPositiveReals"), ("Reals",)
    ),
    **dict.fromkeys(("UnitInterval", "PercentFraction"), ("NonNegativeReals",)),
}
_ELEMENTS = (VarData, ConstraintData)

_HORIZON = 2000  # terms of a row, and rows of a conflict


class Origin(NamedTuple):
    """The component behind a special constraint, and the user's constraints inside it."""

    component: Any
    sources: tuple[Any, ...]
    first_row: int


class PyomoLabels(Labels):
    wider_domains = _WIDER

    def __init__(
        self,
        model: Any,
        constraints: list[Any],
        variables: list[Any],
        origins: list[Origin],
        pinned: Mapping[int, int],
        objective_factors: Sequence[int],
        read: Callable[[Any], Any],
    ) -> None:
        """Rows beyond `constraints` belong to special constraints."""
        super().__init__("" if model.name in (None, "unknown") else str(model.name))
        self._model = model  # components refer to their parents only weakly
        self._top = _top(model)
        self._origins, self._read = origins, read
        self._components: dict[Part, list[Any]] = {
            "row": constraints,
            "column": variables,
            "special": [origin.component for origin in origins],
        }
        self._pinned = {key: (j, variables[j].value) for key, j in pinned.items()}
        self._objective_factors = objective_factors
        self._stems: dict[int, tuple[Any, str]] = {}
        self._keys: dict[int, Key] = {}
        self._statements = Statements(self._top)
        self._sorted: dict[Part, tuple[Indices, Indices]] = {}

    @cached_property
    def _aliases(self) -> Mapping[int, Alias]:
        return Reformulation(self._top).aliases()

    def component(self, part: Part, index: int) -> Any:
        components = self._components[part]
        return components[index] if index < len(components) else None

    def name(self, part: Part, index: int) -> str:
        component = self.component(part, index)
        if component is None and part == "row":
            k = bisect_right(self._origins, index, key=lambda origin: origin.first_row) - 1
            return f"{self.name('special', k)} (row {index - self._origins[k].first_row + 1})"
        if component is None:
            return f"{_AUXILIARY}_{part}{index}"
        if alias := self._aliases.get(id(component)):
            return alias.name
        return self._element_name(component) or super().name(part, index)

    def former_names(self, part: Part) -> Mapping[str, int]:
        components = enumerate(self._components[part] if self._aliases else ())
        return {each.name: k for k, each in components if id(each) in self._aliases}

    def _element_name(self, element: Any) -> Any:
        """Its `name`, which Pyomo would work out from the top of the model each time."""
        if element.__class__ not in _ELEMENTS:
            return element.name
        container, key = element.parent_component(), element._index
        if container is None or container._data.get(key) is not element:
            return element.name
        if id(container) not in self._stems:
            self._stems[id(container)] = container, container.name
        stem = self._stems[id(container)][1]
        return f"{stem}[{key}]" if key.__class__ is int else stem + index_repr(key)

    def key(self, part: Part, index: int) -> Key:
        component = self.component(part, index)
        if component is None:
            return Key(_AUXILIARY, (index,))
        if alias := self._aliases.get(id(component)):
            return alias.key
        container = _container(component)
        if regrouped := self._statements.key(component, container):
            return regrouped[0]
        if container is component:
            key = declared_key(component)
            return key if key.family else Key(self.name(part, index))
        own = component._index
        if id(container) not in self._keys:
            self._keys[id(container)] = declared_key(container)
        family, outer = self._keys[id(container)]
        return Key(family, outer + (own if own.__class__ is tuple else (own,)))

    def families(self, part: Part, count: int) -> tuple[Indices, list[str]]:
        """Ask one element of each container, but all of one that may hold several families."""
        components = self._components[part][:count]
        containers, mixed = np.zeros(count, np.uint64), []
        containers[: len(components)] = [id(_container(each)) for each in components]
        for first in np.unique(containers[: len(components)], return_index=True)[1].tolist():
            element = components[first]
            if id(element) in self._aliases or self._statements.regroups(_container(element)):
                mixed.append(containers[first])
        apart = np.flatnonzero(np.isin(containers, np.array(mixed, np.uint64)))
        containers[apart] = 2 * apart + 1  # no object has an odd address
        _, firsts, which = np.unique(containers, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        numbers, names = numbered(self.family(part, k) for k in firsts[order].tolist())
        return numbers[np.argsort(order)][which], names

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        component = self.component(part, index)
        if component is None:
            return Details()
        details = details_of(component, part, kind, side, self._expressions(part, index))
        if alias := self._aliases.get(id(component)):
            own = details_of(alias.source, "column", "fixed", "both", [])
            details = replace(details, family=alias.key.family, index=alias.key.index)
            details, component = replace(details, doc=own.doc, location=own.location), alias.source
        elif regrouped := self._statements.recorded_key(component, _container(component)):
            (family, subscripts), axes = regrouped
            details = replace(details, family=family, index=subscripts, axes=axes)
        span = self._typed_at(component, kind, side, details)
        return replace(details, location=span.location) if span else details

    def _typed_at(
        self, component: Any, kind: Kind, side: Side | None, details: Details
    ) -> Span | None:
        """Return the statement that sets a member, unless `details` has the line of its rule."""
        statements = self._statements
        if kind in ("bound", "fixed") and not details.domain:
            span = statements.limit(component, side)
            if span or kind == "fixed" or not has_declared_bound(component, side):
                return span
        return None if statements.has_rule(component) else statements.statement(component)

    def statement(self, part: Part, index: int) -> Span | None:
        component = self.component(part, index)
        alias = self._aliases.get(id(component))
        return self._statements.statement(alias.source if alias else component)

    def is_internal(self, part: Part, index: int) -> bool:
        component = self.component(part, index)
        alias = self._aliases.get(id(component))
        return has_library_rule(alias.source if alias else component)

    def auxiliary_columns(self) -> Sequence[int]:
        return [j for j, variable in enumerate(self._components["column"]) if variable is None]

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        return self._formulas().rows(constraint)

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        return self._formulas().goals(self._model, chosen)

    def _formulas(self) -> Formulas:
        variables = self._components["column"]
        return Formulas(variables, [variables[j] for j in self.assumed_columns()])

    def assumptions(self, places: Iterable[tuple[Part, int]]) -> tuple[Member, ...]:
        if not self._pinned:
            return ()
        roots = [root for part, index in places for root in self._expressions(part, index)]
        found = sorted(self._pinned[id(leaf)] for leaf in leaves(roots) if id(leaf) in self._pinned)
        return tuple(self._fixing(j, float(value)) for j, value in found)

    def assumed_columns(self) -> Sequence[int]:
        return [j for j, _ in self._pinned.values()]

    def objective_factors(self) -> Sequence[int]:
        return self._objective_factors

    def _fixing(self, j: int, value: float) -> Member:
        name, variable = self.name("column", j), self.component("column", j)
        details = self.details("column", j, "fixed", "both")
        return Member(
            "fixed", name, "both", variable, value, value, details=details, place=("column", j)
        )

    def _expressions(self, part: Part, index: int) -> list[Any]:
        if part == "special":
            return [root for source in self._origins[index].sources for root in _roots(source)]
        constraint = self.component(part, index) if part == "row" else None
        return [] if constraint is None else _roots(constraint)

    def domain_limits(self, column: int) -> tuple[float, float]:
        variable = self.component("column", column)
        if not isinstance(variable, VarData):
            return super().domain_limits(column)
        domain = read_domain(variable.domain)
        return domain.lower, domain.upper

    def parameters_of(self, wish: Any) -> Sequence[Any]:
        if wish is None:
            roots = [goal.component.expr for goal in self.objectives()]
        elif hasattr(wish, "ctype"):
            roots = [root for each in elements(wish) for root in _roots(each)]
        else:
            roots = [wish]
        return [leaf for leaf in leaves(roots) if is_mutable(leaf) or id(leaf) in self._pinned]

    def data(self, problem: Any) -> Data:
        return PyomoData(problem, self._model, self._components, self._expressions, self._read)

    def data_near(self, problem: Any, members: Any) -> Data:
        # A mutable cap on a whole horizon is the first suspect, and a replay doubles the wait.
        caps = members & problem.slots.spread(np.diff(problem.matrix.indptr) >= _HORIZON)
        if caps.any() and problem.count_rows(members) >= _HORIZON:
            declared = self.data(problem)
            if (declared.in_limits @ caps).any():
                return declared
        components, expressions = self._components, self._expressions
        return PyomoData(problem, self._model, components, expressions, self._read, members)

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        return changed_limits(limits)

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        if isinstance(component, IndexedComponent_slice):
            selected = list(component)
        elif isinstance(component, ComponentBase | ICategorizedObject):
            selected = [component]
        else:
            return None
        ids = np.unique(np.fromiter(map(id, _covered(selected)), np.uint64))
        found = {part: self._positions(part, ids) for part in self._components}
        if any(found.values()) or all(_top(each) is self._top for each in selected):
            return {part: indices for part, indices in found.items() if indices}
        return None

    def _positions(self, part: Part, ids: Indices) -> list[int]:
        if part not in self._sorted:
            unsorted = np.fromiter(map(id, self._components[part]), np.uint64)
            self._sorted[part] = (np.sort(unsorted), np.argsort(unsorted))
        own, order = self._sorted[part]
        first, last = np.searchsorted(own, ids), np.searchsorted(own, ids, side="right")
        spans = zip(first[first < last].tolist(), last[first < last].tolist(), strict=True)
        positions: list[int] = np.sort(order[[k for a, b in spans for k in range(a, b)]]).tolist()
        return positions


def _container(element: Any) -> Any:
    """Return the indexed Var or Constraint that holds an element, or else the element."""
    container = element.parent_component() if element.__class__ in _ELEMENTS else None
    return element if container is None else container


def _roots(constraint: Any) -> list[Any]:
    return [constraint.expr] if constraint.ctype is LogicalConstraint else written_parts(constraint)


def _top(component: Any) -> Any:
    if not isinstance(component, ICategorizedObject):
        return component.model() if hasattr(component, "model") else None
    while component.parent is not None:
        component = component.parent
    return component


def _covered(selected: list[Any]) -> Iterator[Any]:
    """The elements of these components and, for blocks, of everything declared below them."""
    pending, entered = list(selected), set()
    for component in pending:
        if isinstance(component, SetData) or not isinstance(
            component, ComponentBase | ICategorizedObject
        ):
            continue
        for element in elements(component):
            yield element
            if is_model(element):
                if id(element) not in entered:
                    entered.add(id(element))
                    pending += children(element)
            elif (binary := binary_of(element)) is not None:
                yield binary
