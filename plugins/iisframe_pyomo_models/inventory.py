"""The active components of a block, sorted by what the reader does with them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import (
    Block,
    BooleanVar,
    Constraint,
    LogicalConstraint,
    Objective,
    SOSConstraint,
    Suffix,
    Var,
)
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.piecewise_library.transforms import TransformedPiecewiseLinearFunction
from pyomo.core.kernel.piecewise_library.transforms_nd import TransformedPiecewiseLinearFunctionND
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix
from pyomo.core.kernel.variable import IVariable
from pyomo.gdp import Disjunct, Disjunction

from iisframe.plugin import ModelError

PIECEWISE = (
    PiecewiseData,
    TransformedPiecewiseLinearFunction,
    TransformedPiecewiseLinearFunctionND,
)

_LISTS = {
    Var: "variables",
    IVariable: "variables",
    BooleanVar: "booleans",
    Constraint: "constraints",
    IConstraint: "constraints",
    SOSConstraint: "sets",
    ISOS: "sets",
    LogicalConstraint: "logical",
    Disjunction: "disjunctions",
    Disjunct: "disjuncts",
    Objective: "objectives",
    IObjective: "objectives",
}
_BLOCKS = (Block, IBlock)
_INERT = (Suffix, ISuffix, IExpression, IParameter)

# By name, so that reading a model does not import the packages that define them.
_DISCRETISE = "discretise the model first, with dae.finite_difference or dae.collocation"
_ADVICE = {
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
    "Arc": "expand it first, with network.expand_arcs",
    "Complementarity": "transform it first, with mpec.simple_disjunction for example",
    "PiecewiseLinearFunction": "apply one of the contrib.piecewise transformations first",
}


@dataclass
class Scope:
    """What holds in a block and its plain sub-blocks. Disjuncts and Piecewise have their own."""

    variables: list[Any] = field(default_factory=list)
    booleans: list[Any] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)
    sets: list[Any] = field(default_factory=list)
    logical: list[Any] = field(default_factory=list)
    piecewise: list[Any] = field(default_factory=list)
    disjunctions: list[Any] = field(default_factory=list)
    disjuncts: list[Any] = field(default_factory=list)
    objectives: list[Any] = field(default_factory=list)


class Inventory:
    """The scopes of a model. An element that References repeat is listed once."""

    def __init__(self, model: Any) -> None:
        self.root = Scope()
        self._inner: dict[int, Scope] = {}
        self._entered: set[int] = set()
        self._references: list[tuple[Any, Scope]] = []
        self._listed: dict[str, set[int]] = {}
        #: The disjuncts that some disjunction names, be it active or not.
        self.claimed: set[int] = set()
        self._enter([model] if isinstance(model, IBlock) else elements(model), self.root)
        # References come last, so that an element stays in the scope that declares it.
        for reference, scope in self._references:
            self._add_reference(reference, scope)

    @property
    def scopes(self) -> list[Scope]:
        return [self.root, *self._inner.values()]

    def inside(self, block: Any) -> Scope:
        """The scope of an active Disjunct or Piecewise."""
        if id(block) not in self._inner:
            self._inner[id(block)] = Scope()
            self._enter([block], self._inner[id(block)])
        return self._inner[id(block)]

    def _enter(self, blocks: Iterable[Any], scope: Scope) -> None:
        pending = list(blocks)
        for block in pending:
            if id(block) in self._entered:
                continue
            self._entered.add(id(block))
            if isinstance(block, PIECEWISE) and id(block) not in self._inner:
                self._entered.remove(id(block))
                scope.piecewise.append(block)
                self.inside(block)
                continue
            for component in children(block):
                pending += self._sort(component, scope)

    def _sort(self, component: Any, scope: Scope) -> list[Any]:
        """File a component's elements in the scope, and return those that are blocks."""
        ctype = component.ctype
        if not isinstance(component, ICategorizedObject):
            if not component.is_constructed():
                raise ModelError(f"{component.name} is not constructed")
            if component.is_reference():
                self._references.append((component, scope))
                return []
        if ctype is Disjunction:
            self.claimed.update(id(d) for each in elements(component) for d in each.disjuncts)
        if ctype in _BLOCKS:
            return _active(component)
        if ctype in _LISTS:
            self._file(ctype, _active(component), scope)
        else:
            _require_inert(component)
        return []

    def _file(self, ctype: Any, found: list[Any], scope: Scope) -> None:
        getattr(scope, _LISTS[ctype]).extend(found)
        if _LISTS[ctype] in self._listed:
            self._listed[_LISTS[ctype]].update(map(id, found))
        if ctype is Disjunct:
            for disjunct in found:
                self.inside(disjunct)

    def _add_reference(self, reference: Any, scope: Scope) -> None:
        ctype = reference.ctype
        if ctype in _BLOCKS:
            self._enter(_active(reference), scope)
        elif ctype in _LISTS:
            name = _LISTS[ctype]
            if name not in self._listed:
                self._listed[name] = {id(e) for each in self.scopes for e in getattr(each, name)}
            new = {id(e): e for e in _active(reference) if id(e) not in self._listed[name]}
            self._file(ctype, list(new.values()), scope)


def children(block: Any) -> Iterable[Any]:
    """The components declared on a block, in order."""
    if isinstance(block, IBlock):
        return list(block.children())
    return list(block.component_map().values())


def elements(component: Any) -> Iterable[Any]:
    """The elements that a container holds now. An element holds itself."""
    if isinstance(component, ICategorizedObject):
        return _kernel_elements(component, active=False)
    # Walking the index set, as values() does, is several times slower than the stored dict.
    stored = getattr(component, "_data", None)
    if type(stored) is dict:
        return stored.values()
    return list(component.values()) if component.is_indexed() else (component,)


def _kernel_elements(component: Any, active: bool) -> Iterator[Any]:
    if active and not component.active:
        return
    if isinstance(component, IBlock) or not hasattr(component, "children"):
        yield component
    else:
        for child in component.children():
            yield from _kernel_elements(child, active)


def _active(component: Any) -> list[Any]:
    if isinstance(component, ICategorizedObject):
        return list(_kernel_elements(component, active=True))
    if not isinstance(component, ActiveComponent):
        return list(elements(component))
    return [e for e in elements(component) if e.active] if component.active else []


def _require_inert(component: Any) -> None:
    """Refuse what restricts the model in a way that the reader cannot see."""
    if component.ctype in _INERT:
        return
    kind = component.ctype.__name__
    if isinstance(component, ActiveComponent | ICategorizedObject):
        offenders = _active(component)
    else:
        offenders = [component] if kind in _ADVICE else []
    if offenders:
        advice = _ADVICE.get(kind, "transform or deactivate it first")
        raise ModelError(f"cannot analyse the {kind} {offenders[0].name}: {advice}")
