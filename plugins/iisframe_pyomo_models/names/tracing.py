"""Finding the mutable Params and fixed values behind each row and bound."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import Param
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.parameter import functional_value
from pyomo.core.kernel.variable import IVariable

from iisframe.plugin import Part, Problem, Use
from iisframe_pyomo_models.algebra import relation
from iisframe_pyomo_models.names.parameters import is_mutable
from iisframe_pyomo_models.replay.rules import components_of
from iisframe_pyomo_models.trees import is_leaf, is_number, leaves
from iisframe_pyomo_models.variables import declared_bounds

_SUMS = (nodes.SumExpression, nodes.NegationExpression)


def trace_model(
    problem: Problem,
    model: Any,
    components: Mapping[Part, Sequence[Any]],
    expressions: Callable[[Part, int], list[Any]],
) -> Trace:
    variables = components["column"]
    pinned = [variables[j] for j in problem.labels.assumed_columns()]
    trace = Trace(pinned)
    if pinned or _may_have_mutable(model):
        for i, constraint in enumerate(components["row"]):
            trace.row(i, constraint)
        for k in range(len(components["special"])):
            inside = trace.data_in(expressions("special", k))
            for i in problem.specials[k].rows if inside else ():
                trace.add("body", inside, i)
        for j, variable in enumerate(variables):
            trace.column(j, variable)
    for j in np.flatnonzero(problem.members[problem.slots.fixed]).tolist():
        if j < len(variables) and getattr(variables[j], "fixed", False):
            trace.add("fixed", [variables[j]], j)
    _add_siblings(trace)
    return trace


def _may_have_mutable(model: Any) -> bool:
    if isinstance(model, ICategorizedObject):
        return True
    return any(c.ctype is Param and c.mutable for c in components_of(model))


def _add_siblings(trace: Trace) -> None:
    """A value is judged against its whole family, whether rows use the others or not."""
    params = (each for each in trace.elements if isinstance(each, ParamData))
    for container in {id(each): each for each in (x.parent_component() for x in params)}.values():
        for sibling in container.sparse_values() if container.is_indexed() else ():
            if is_number(sibling(exception=False)):
                trace.number(sibling)


class Trace:
    """Numbers the data as they are met, and records where each acts."""

    def __init__(self, pinned: Iterable[Any]) -> None:
        self.elements: list[Any] = []
        self.numbers: dict[int, int] = {}
        #: A value that a function of the user's computes, perhaps from the data.
        self.computed: Any = None
        self._pinned = set(map(id, pinned))
        self._uses: dict[Any, list[tuple[int, int]]] = defaultdict(list)

    def number(self, element: Any) -> int:
        k = self.numbers.setdefault(id(element), len(self.elements))
        if k == len(self.elements):
            self.elements.append(element)
        return k

    def uses(self) -> list[Use]:
        return [
            Use(what, [k for k, _ in pairs], [place for _, place in pairs])
            for what, pairs in self._uses.items()
        ]

    def add(self, what: str, elements: Iterable[Any], place: int) -> None:
        for element in elements:
            self._uses[what].append((self.number(element), place))

    def data_in(self, roots: Iterable[Any]) -> list[Any]:
        return [leaf for leaf in leaves(roots) if self._is_datum(leaf)]

    def _is_datum(self, leaf: Any) -> bool:
        if leaf.__class__ is ParamData or is_mutable(leaf):
            return is_number(leaf(exception=False))
        if isinstance(leaf, functional_value):
            self.computed = leaf
        return id(leaf) in self._pinned

    def column(self, j: int, variable: Any) -> None:
        if isinstance(variable, VarData | IVariable):
            lower, upper = declared_bounds(variable)
            if lower.__class__ not in native_types:
                self.add("col_lower", self.data_in([lower]), j)
            if upper.__class__ not in native_types:
                self.add("col_upper", self.data_in([upper]), j)

    def row(self, i: int, constraint: Any) -> None:
        lower, terms, upper = relation(constraint)
        constants: list[Any] = []
        if factors := list(self._factors([node for node, _ in terms], constants)):
            self.add("body", self.data_in(factors), i)
        for what, limit in (("row_lower", lower), ("row_upper", upper)):
            if limit is not None and (constants or limit.__class__ not in native_types):
                self.add(what, self.data_in([limit, *constants]), i)

    def _factors(self, pending: list[Any], constants: list[Any]) -> Iterator[Any]:
        """Yield the parts of a sum that act on variables, and collect its constant terms."""
        seen: set[int] = set()
        while pending:
            node = pending.pop()
            if node.__class__ is nodes.MonomialTermExpression:
                if node.args[0].__class__ not in native_types or id(node.args[1]) in self._pinned:
                    yield node
            elif node.__class__ is VarData or is_leaf(node):
                if node.__class__ not in native_types and self._is_datum(node):
                    constants.append(node)
            elif not node.is_potentially_variable():
                constants.append(node)
            elif not (isinstance(node, _SUMS) or node.is_named_expression_type()):
                yield node
            elif id(node) not in seen:
                seen.add(id(node))
                pending += node.args
