"""SOS, Piecewise, disjunctions, logic and irregular domains: each becomes one member."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from iisframe.plugin import SOS, Condition, Kind, Special
from iisframe_pyomo_models.algebra import Algebra
from iisframe_pyomo_models.assembly import Columns, Construct, Rows
from iisframe_pyomo_models.domains import impose_domain
from iisframe_pyomo_models.inventory import Inventory, Scope
from iisframe_pyomo_models.logic import Logic
from iisframe_pyomo_models.names.labels import Origin
from iisframe_pyomo_models.trees import UnreadableError, is_variable, reading
from iisframe_pyomo_models.variables import VariableTable, sos_variables

Ancestors = tuple[int, ...]  # the indicator columns of the disjuncts around a component


class Constructs:
    def __init__(
        self,
        inventory: Inventory,
        rows: Rows,
        columns: Columns,
        table: VariableTable,
        algebra: Algebra,
    ) -> None:
        self.specials: list[Special] = []
        self.origins: list[Origin] = []
        self._inventory = inventory
        self._rows = rows
        self._columns = columns
        self._table = table
        self._algebra = algebra

    def read(self) -> None:
        root = self._inventory.root
        for sos in root.sets:
            with self._special("sos", sos) as construct:
                construct.sets.append(self._sos(sos))
        for block in root.piecewise:
            with self._special("constraint", block) as construct:
                self._piecewise(construct, block, None)
        for proposition in root.logical:
            with self._special("logical", proposition) as construct:
                self._proposition(construct, proposition, None)
        self._disjunctions()

    def read_domains(self) -> None:
        """Call this last: any row may bring in a variable from outside the model."""
        self._table.extend(self._columns.variables)
        for column, pieces in self._table.irregular.items():
            with self._special("domain", self._columns.variables[column]) as construct:
                impose_domain(construct, column, pieces)
        self._table.extend(self._columns.variables)

    @contextmanager
    def _special(self, kind: Kind, component: Any) -> Iterator[Construct]:
        construct = Construct(kind, component, self._rows, self._columns)
        with reading(component):
            yield construct
        self.specials.append(construct.close())
        self.origins.append(Origin(component, tuple(construct.sources), construct.first_row))

    def _sos(self, sos: Any) -> SOS:
        if sos.level not in (1, 2):
            raise UnreadableError(f"an SOS of level {sos.level} is not supported")
        ordered = sos_variables(sos)
        if not all(map(is_variable, ordered)):
            raise UnreadableError("an SOS must consist of variables")
        return SOS(int(sos.level), tuple(map(self._columns.of, ordered)))

    def _proposition(self, construct: Construct, proposition: Any, when: Condition | None) -> None:
        with reading(proposition):
            Logic(construct, self._algebra).require(proposition.expr, when)
        construct.sources.append(proposition)

    def _contents(self, construct: Construct, scope: Scope, when: Condition | None) -> None:
        """Add what holds in a Piecewise or a Disjunct, apart from nested disjunctions."""
        for constraint in scope.constraints:
            with reading(constraint):
                self._algebra.add(constraint)
            construct.only(when)
        construct.sources += scope.constraints
        for proposition in scope.logical:
            self._proposition(construct, proposition, when)
        for block in scope.piecewise:
            self._piecewise(construct, block, when)
        for sos in scope.sets:
            with reading(sos):
                if when is not None:
                    raise UnreadableError("an SOS inside a Disjunct is not supported")
                construct.sets.append(self._sos(sos))

    def _piecewise(self, construct: Construct, block: Any, when: Condition | None) -> None:
        scope, table = self._inventory.inside(block), self._table
        self._contents(construct, scope, when)
        # The limits of its own variables are part of the formulation, so the construct takes them.
        for j in map(self._columns.of, scope.variables):
            lower, upper = table.lower[j], table.upper[j]
            if table.integer[j] and (lower, upper) == (0, 1):
                construct.binaries.append(j)
            else:
                construct.integers += [j] * table.integer[j]
                if (lower, upper) != (-math.inf, math.inf):
                    construct.add_row([j], [1.0], lower, upper)
            table.lower[j], table.upper[j], table.integer[j] = -math.inf, math.inf, False

    def _disjunctions(self) -> None:
        pending: list[tuple[Scope, Ancestors]] = [(self._inventory.root, ())]
        for scope, ancestors in pending:
            for disjunction in scope.disjunctions:
                with self._special("disjunction", disjunction) as construct:
                    disjuncts = _selectable(disjunction)
                    self._choice(construct, disjuncts, disjunction.xor, ancestors)
                    pending += [self._disjunct(construct, d, ancestors) for d in disjuncts]
            for disjunct in scope.disjuncts:
                if id(disjunct) not in self._inventory.claimed:
                    with self._special("disjunction", disjunct) as construct:
                        pending.append(self._disjunct(construct, disjunct, ancestors))

    def _choice(
        self, construct: Construct, disjuncts: list[Any], xor: bool, ancestors: Ancestors
    ) -> None:
        indicators = [self._columns.of(disjunct.binary_indicator_var) for disjunct in disjuncts]
        when = _all_of(construct, ancestors)
        construct.add_row(indicators, [1.0] * len(indicators), 1, 1 if xor else math.inf, when)

    def _disjunct(
        self, construct: Construct, disjunct: Any, ancestors: Ancestors
    ) -> tuple[Scope, Ancestors]:
        """As in Pyomo's transformations, its rows hold when it and all around it are chosen."""
        chosen = (*ancestors, self._columns.of(disjunct.binary_indicator_var))
        scope = self._inventory.inside(disjunct)
        self._contents(construct, scope, _all_of(construct, chosen))
        return scope, chosen


def _selectable(disjunction: Any) -> list[Any]:
    """A deactivated disjunct is no longer part of the model, so no repair may choose it."""
    for disjunct in disjunction.disjuncts:
        indicator = disjunct.binary_indicator_var
        if not disjunct.active and not (indicator.fixed and indicator.value == 0):
            raise UnreadableError(
                f"its disjunct {disjunct.name} is deactivated, but its indicator_var "
                "is not fixed to False"
            )
    return [disjunct for disjunct in disjunction.disjuncts if disjunct.active]


def _all_of(construct: Construct, indicators: Ancestors) -> Condition | None:
    """A condition that must be met when all the indicators are one."""
    construct.binaries += indicators
    if len(indicators) <= 1:
        return Condition(indicators[0]) if indicators else None
    gate, n = construct.new_binary(), len(indicators)
    construct.add_row([*indicators, gate], [1.0] * n + [-1.0], -math.inf, n - 1)
    return Condition(gate)
