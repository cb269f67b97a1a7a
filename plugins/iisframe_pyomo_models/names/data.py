"""The data of a Pyomo model: mutable Params, fixed values, and the numbers that its rules read."""

from __future__ import annotations

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import MonomialTermExpression
from pyomo.core.kernel.base import ICategorizedObject

from iisframe.plugin import (
    Data,
    Datum,
    Indices,
    Key,
    Mask,
    ModelError,
    Part,
    Problem,
    Rewrite,
    Span,
    Use,
    numbered,
)
from iisframe_pyomo_models.inventory import elements
from iisframe_pyomo_models.names.changes import assigned, restated, with_terms
from iisframe_pyomo_models.names.details import (
    declared_key,
    details_of,
    family_of,
    in_library_block,
    in_property_package,
)
from iisframe_pyomo_models.names.tracing import trace_model
from iisframe_pyomo_models.names.validation import accepts
from iisframe_pyomo_models.replay.cells import is_position, key_of, name_of, word_of
from iisframe_pyomo_models.replay.dependence import Dependence
from iisframe_pyomo_models.replay.doubts import Doubts
from iisframe_pyomo_models.replay.literals import Literal, literal_of
from iisframe_pyomo_models.replay.numbers import Record
from iisframe_pyomo_models.replay.replay import Replay
from iisframe_pyomo_models.replay.search import find_data
from iisframe_pyomo_models.replay.standins import Place
from iisframe_pyomo_models.trees import is_variable

_LOG = logging.getLogger("iisframe")


class PyomoData(Data):
    """Each datum is an input of a record, from which the numbers of the Problem are computed.

    Mutable Params and fixed values come first. With `near`, the rules of those members are
    replayed, and the plain numbers that they read follow.
    """

    def __init__(
        self,
        problem: Problem,
        model: Any,
        components: Mapping[Part, Sequence[Any]],
        expressions: Callable[[Part, int], list[Any]],
        read: Callable[[Any], Problem],
        near: Mask | None = None,
    ) -> None:
        trace = trace_model(problem, model, components, expressions)
        self._elements, self._numbers = trace.elements, trace.numbers
        self._computed = trace.computed
        begin = partial(self._begin, problem, model, components, read)
        begin()
        cells, uses = dict[int, str](), trace.uses()
        if near is not None and not isinstance(model, ICategorizedObject):
            specials = range(len(components["special"]))
            roots = (root for k in specials for root in expressions("special", k))
            try:
                cells = find_data(self._replay, near, self._elements, roots)
                uses += self._replay.uses()
            except Exception:  # a rule can see any object at all, and the Params need none of them
                _LOG.debug("the rules could not be replayed", exc_info=True)
                cells, uses = {}, trace.uses()
                begin()
        record = self._dependence.record
        self._typed = _sole_copies(record, uses)
        for k in self._typed:
            cells.pop(record.links[k], None)
        cells |= {n: key_of(place, ()).family for n in cells if (place := self._alias(n))}
        self._nodes = np.append(np.arange(len(self._elements)), np.array(list(cells), int))
        self._replayed_limits = set(self._dependence.limits)
        if self._dependence.replayed or self._replayed_limits or record.links:
            uses = _by_datum(record, self._nodes, uses)
        values = [record.values[node] for node in self._nodes.tolist()]
        families, _ = numbered([*_families(self._elements), *cells.values()])
        super().__init__(problem, values, families, uses)

    def _begin(self, problem: Problem, model: Any, components: Any, read: Any) -> None:
        record = Record(math.nan if x.value is None else x.value for x in self._elements)
        self._dependence = Dependence(problem, model, components, self._numbers, record, read)
        self._replay = Replay(self._dependence)

    def _place(self, k: int) -> Place:
        return self._replay.world.places[self._nodes[k]]

    def _alias(self, node: int) -> Place | None:
        """Return the element of a Param that gives a better name than `jobs[menu][2]` does."""
        world = self._replay.world
        if len(holders := world.held_by.get(node, [])) == 1 and is_position(world.places[node]):
            return Place(None, "param", holders[0][1], holders[0][0])
        return None

    def _named(self, k: int) -> Place:
        return self._alias(self._nodes[k]) or self._place(k)

    def _is_computed(self, k: int) -> bool:
        return self._nodes[k] in self._dependence.record.links and k not in self._typed

    def _key(self, k: int) -> Key:
        if k < len(self._elements):
            return declared_key(self._elements[k])
        return key_of(self._named(k), self._replay.fields)

    def datum(self, k: int) -> Datum:
        if k < len(self._elements):
            component = self._elements[k]
            name, param = component.name or "parameter", _container(component)
            domain = _domain(component)
        else:
            place, holders = self._named(k), self._replay.world.held_by.get(self._nodes[k])
            name, param = name_of(place) + self._namesake(k), holders[0][0] if holders else None
            component, domain = param if place.kind == "param" else None, _interval(param)
        family, index = self._key(k)
        units = getattr(param, "get_units", lambda: None)()
        return Datum(
            name,
            float(self.values[k]),
            component,
            family,
            index,
            None if units is None or str(units) == "dimensionless" else str(units),
            getattr(param, "doc", None),
            self._location(k, component),
            *domain,
        )

    @cached_property
    def _variables(self) -> Counter[Any]:
        """How many of the user's variables have each name, as those of a block's rule do."""
        roots = (self._place(k).path()[0] for k in range(len(self._elements), len(self)))
        distinct = {id(root): root for root in roots if root.kind in ("name", "default")}
        return Counter(root.step for root in distinct.values())

    def _namesake(self, k: int) -> str:
        """Return what tells a datum from those in other variables of the same name."""
        root, at = self._named(k).path()[0], self.problem.slots
        if root.kind not in ("name", "default") or self._variables[root.step] < 2:
            return ""
        slots, rows = self._reach({k: 0.0})
        if not len(rows) and len(slots):
            part: Part = "row" if at.holds(at.rows, slots[0]) else "column"
            return f" of {self.problem.labels.name(part, int(at.places(slots[0])))}"
        return f" of {self.problem.labels.name('row', int(rows[0]))}" if len(rows) else ""

    def _location(self, k: int, component: Any) -> str | None:
        if literal := self._literal(k):
            return literal.span.location
        return (
            None
            if component is None
            else details_of(component, "column", "fixed", "both", []).location
        )

    @cached_property
    def _doubts(self) -> Doubts:
        return Doubts(self._replay)

    def _literal(self, k: int) -> Literal | None:
        place = self._typed_in(k)
        return place and literal_of(place, float(self.values[k]), self._doubts.mentions)

    def _typed_in(self, k: int) -> Place | None:
        if k >= len(self._elements):
            return self._place(k)
        element, leader = self._elements[k], self._dependence.record.links.get(k)
        if leader is not None and leader in self._replay.world.places:
            return self._replay.world.places[leader]
        if isinstance(element, ParamData):
            return Place(None, "param", element.index(), element.parent_component())
        return None

    def doubt(self, k: int) -> str | None:
        if self._computed is not None:
            return f"{self._computed.name} is computed by a function, which was not followed."
        place = self._typed_in(k)
        if place is None:
            return None
        try:
            location = self._doubts.unseen(place, self.values[k])
        except Exception:  # as in replaying
            location = "may also be read by a rule"
        if location is None:
            return None
        return (
            f"{word_of(place)} {location}, which was not followed: "
            "check a change to it by building the model again."
        )

    def rewrites(self, values: Mapping[int, float]) -> Sequence[Rewrite]:
        found: dict[Span, float] = {}
        for k, value in values.items():
            literal = self._literal(k)
            if literal is None or not literal.certain or self._is_computed(k) or self.doubt(k):
                return ()
            if literal.common:
                family = np.flatnonzero(self.families == self.families[k]).tolist()
                is_whole = values == dict.fromkeys(family, value)
                return [Rewrite(literal.span, _spelt(value))] if is_whole else ()
            if found.setdefault(literal.span, value) != value:
                return ()
        return [Rewrite(span, _spelt(value)) for span, value in found.items()]

    def is_internal(self, k: int) -> bool:
        if k >= len(self._elements):
            return self._nodes[k] in self._replay.world.defaults
        element = self._elements[k]
        if self._is_computed(k):
            return True
        if isinstance(element, ParamData):
            return in_library_block(element)
        return in_property_package(element)

    def index(self, k: int) -> tuple[Any, ...]:
        element = self._elements[k] if k < len(self._elements) else None
        if (
            not isinstance(element, ParamData)
            or element.parent_block() is not self._dependence.model
        ):
            return self._key(k).index
        key = element.index()
        return () if key is None else key if isinstance(key, tuple) else (key,)

    def find(self, component: Any) -> Sequence[int] | None:
        cells = range(len(self._elements), len(self))
        if held := [k for k in cells if self._place(k).holder is component]:
            return held
        if isinstance(component, IndexedComponent_slice):
            chosen = list(component)
        elif isinstance(component, ComponentBase | ICategorizedObject):
            chosen = list(elements(component))
        else:
            return None
        return [self._numbers[id(each)] for each in chosen if id(each) in self._numbers] or None

    def _inputs(self, values: Mapping[int, float]) -> dict[int, float]:
        return dict(zip(self._nodes[list(values)].tolist(), values.values(), strict=True))

    def _reach(self, values: Mapping[int, float]) -> tuple[Indices, Indices]:
        """Return the limits, and the bodies of rows, that these data act on."""
        chosen = np.array(list(values), int)
        return np.unique(self.in_limits[chosen].indices), np.unique(self.in_bodies[chosen].indices)

    def at(self, values: Mapping[int, float]) -> Problem:
        return self._dependence.at(self._inputs(values), *self._reach(values))

    def admits(self, values: Mapping[int, float]) -> bool:
        try:
            numbers, moved = self._dependence.values(self._inputs(values))
        except ModelError:
            return False
        changes = []
        for node in moved.tolist():
            holders = self._replay.world.held_by.get(node, [])
            if node < len(self._elements) and isinstance(own := self._elements[node], ParamData):
                holders = [*holders, (own.parent_component(), own.index())]
            changes += [(param, key, float(numbers[node])) for param, key in holders]
        return not changes or accepts(self._replay.rules, changes)

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        """A plain number is folded into its rows, so those are restated and it is left alone."""
        dependence, at = self._dependence, self.problem.slots
        numbers, moved = dependence.values(self._inputs(values))
        live = [
            (self._elements[k], numbers[k]) for k in moved[moved < len(self._elements)].tolist()
        ]
        slots, bodies = self._reach(values)
        touched = np.union1d(at.places(slots[at.holds(at.rows, slots)]), bodies).tolist()
        rows = [i for i in touched if i in dependence.replayed]
        constraints = [dependence.constraints[i] for i in rows]
        limits = []
        for slot in self._replayed_limits.intersection(slots.tolist()):
            what, j = at.locate(slot)
            number = float(numbers[dependence.limits[slot][0]])
            limits.append((dependence.variables[j], what, number))
        relations = dependence.relations(rows, numbers)
        with assigned(live), restated(list(zip(constraints, relations, strict=True)), limits):
            yield

    def shifted(self, steps: Sequence[tuple[int, int, float]]) -> AbstractContextManager[None]:
        constraints, variables = self._dependence.constraints, self._dependence.variables
        terms = defaultdict(list)
        for i, j, step in steps:
            terms[i].append(MonomialTermExpression((step, variables[j])))
        return with_terms([(constraints[i], added) for i, added in terms.items()])


def _spelt(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _sole_copies(record: Record, uses: list[Use]) -> set[int]:
    """Return the mutable Params and fixed values through which alone a plain number acts."""
    if not record.links:
        return set()
    read = {node for step in record.steps.values() for node in step[1:]}
    read.update(record.steps, record.links, *(np.asarray(use.data).tolist() for use in uses))
    copies = Counter(record.links.values())
    return {k for k, node in record.links.items() if copies[node] == 1 and node not in read}


def _by_datum(record: Record, data: Indices, uses: list[Use]) -> list[Use]:
    """Turn the uses of nodes into those of the data that the nodes are computed from."""
    used = np.unique(np.concatenate([np.asarray(use.data, int) for use in uses]))
    is_input = ~np.isin(used, [*record.steps, *record.links])
    pairs = [(node, k) for node in used[~is_input].tolist() for k in record.inputs([node])]
    ends = np.hstack([np.array(pairs, int).reshape(-1, 2).T, [used[is_input]] * 2])
    table = sp.csr_array((np.ones(ends.shape[1]), ends), (len(record.values),) * 2)[:, data]
    found = []
    for what, nodes, places, _, _ in uses:
        entries = table[np.asarray(nodes, int)].tocoo()
        found.append(Use(what, entries.col, np.asarray(places, int)[entries.row]))
    return found


def _container(element: Any) -> Any:
    return element if isinstance(element, ICategorizedObject) else element.parent_component()


def _families(data: Sequence[Any]) -> Iterator[str]:
    names: dict[int, str] = {}
    for element in data:
        if (key := id(_container(element))) not in names:
            names[key] = family_of(element)
        yield names[key]


def _domain(element: Any) -> tuple[float, float, bool]:
    """The values that a datum may take. A variable's bounds are members, and hold anyway."""
    if is_variable(element):
        return -math.inf, math.inf, not element.is_numeric_type() or element.is_integer()
    return _interval(_container(element))


def _interval(param: Any) -> tuple[float, float, bool]:
    domain = getattr(param, "domain", None)
    lower, upper, step = (domain is not None and domain.get_interval()) or (None, None, None)
    return -math.inf if lower is None else lower, math.inf if upper is None else upper, step == 1
