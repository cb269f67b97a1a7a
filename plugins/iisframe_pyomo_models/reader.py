"""From a Pyomo block to a Problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import maximize

from iisframe.plugin import Floats, Mask, ModelError, Objective, Problem
from iisframe_pyomo_models.algebra import Algebra
from iisframe_pyomo_models.assembly import Columns, Rows
from iisframe_pyomo_models.constructs import Constructs
from iisframe_pyomo_models.instance import instantiate
from iisframe_pyomo_models.inventory import Inventory
from iisframe_pyomo_models.linear import Form
from iisframe_pyomo_models.logic import binary_of
from iisframe_pyomo_models.names.labels import PyomoLabels
from iisframe_pyomo_models.names.wording import domain_name
from iisframe_pyomo_models.scaling import scaling_of
from iisframe_pyomo_models.trees import UnsupportedError, is_variable, leaves, refusal, total
from iisframe_pyomo_models.variables import VariableTable


def read_model(model: Any, naming: Callable[..., PyomoLabels] = PyomoLabels) -> Problem:
    """Read the active part of a constructed model or block."""
    model = instantiate(model)
    inventory = Inventory(model)
    reading = _Reading(inventory, [])
    # A variable is a constant in every row or in none; otherwise a repair could move its fixing
    # in some rows and leave it behind in others. So a late discovery means a second reading.
    while reading.uses_pinned_columns():
        reading = _Reading(inventory, reading.pinned())
    return reading.problem(model, naming)


class _Reading:
    def __init__(self, inventory: Inventory, pinned: list[Any]) -> None:
        self._root = inventory.root
        self._rows = Rows()
        self._columns = Columns(_declared_variables(inventory), pinned)
        self._table = VariableTable()
        self._table.extend(self._columns.variables)
        self._algebra = Algebra(self._rows, self._columns)
        self._pinned_before = len(pinned)
        self._unread: dict[int, str] = {}
        self._read_constraints()
        self._constructs = Constructs(
            inventory, self._rows, self._columns, self._table, self._algebra
        )
        self._constructs.read()
        self._objective = self._read_objective()
        folded = leaves(self._objective.folded if self._objective else [])
        self._objective_factors = [self._columns.of(leaf) for leaf in folded if is_variable(leaf)]
        self._constructs.read_domains()

    def _read_constraints(self) -> None:
        add = self._algebra.add
        for constraint in self._root.constraints:
            try:
                add(constraint)
            except UnsupportedError as error:
                self._unread[len(self._rows)] = str(error)
                self._rows.add([], [], -math.inf, math.inf)
            except MemoryError:
                raise
            except Exception as error:
                raise refusal(constraint, error) from error

    def _read_objective(self) -> Form | None:
        if len(self._root.objectives) != 1:
            return None
        try:
            return self._algebra.linear(self._root.objectives[0].expr)
        except Exception:  # feasibility does not depend on it, whatever is wrong with it
            return None

    def pinned(self) -> list[Any]:
        return [self._columns.variables[j] for j in self._columns.pinned.values()]

    def uses_pinned_columns(self) -> bool:
        pinned = list(self._columns.pinned.values())
        if len(pinned) == self._pinned_before:
            return False
        return bool(self._rows.used(len(self._columns.variables))[pinned].any())

    def problem(self, model: Any, naming: Callable[..., PyomoLabels]) -> Problem:
        rows, table, variables = self._rows, self._table, self._columns.variables
        self._columns.index.clear()  # the largest thing held, and no longer needed
        constructs = self._constructs
        pinned, factors = self._columns.pinned, self._objective_factors
        labels = naming(
            model,
            self._root.constraints,
            variables,
            constructs.origins,
            pinned,
            factors,
            read_model,
        )
        labels.notes = _open_domains(table.open_ended, labels)
        labels.unread = self._unread
        start = np.asarray(table.start)
        return Problem(
            rows.matrix(len(variables)),
            rows.lower,
            rows.upper,
            table.lower,
            table.upper,
            integer=table.integer,
            fixed=self._fixings(start),
            nonlinear=rows.nonlinear,
            conditions=rows.conditions,
            specials=constructs.specials,
            start=np.where(np.isfinite(start), start, np.nan),
            scaling=scaling_of(model, self._root.constraints, variables)
            if rows.nonlinear
            else None,
            objective=self._dense_objective(len(variables)),
            labels=labels,
        )

    def _fixings(self, values: Floats) -> Floats:
        """Fixing a whole Var after a solve leaves its unused elements at None: that is no fault."""
        columns = np.array(self._table.fixed, int)
        fixed = np.full(len(values), np.nan)
        fixed[columns] = values[columns]
        valueless = columns[np.isnan(values[columns])]
        if len(valueless) and (used := valueless[self._constrained()[valueless]]).size:
            variable = self._columns.variables[used[0]]
            raise ModelError(f"{variable.name} is fixed, but to {variable.value}")
        return fixed

    def _constrained(self) -> Mask:
        used: Mask = self._rows.used(len(self._columns.variables))
        for special in self._constructs.specials:
            used[[*special.binaries, *(j for sos in special.sets for j in sos.columns)]] = True
        return used

    def _dense_objective(self, width: int) -> Objective | None:
        if (form := self._objective) is None:
            return None
        coefficients = np.zeros(width)
        np.add.at(coefficients, np.array(form.columns, int), form.coefficients)
        constant = total(form.constants)
        if not (np.isfinite(coefficients).all() and math.isfinite(constant)):
            return None
        return Objective(coefficients, constant, bool(self._root.objectives[0].sense == maximize))


def _open_domains(columns: list[int], labels: PyomoLabels) -> tuple[str, ...]:
    if not columns:
        return ()
    first, others = columns[0], len(columns) - 1
    domain = domain_name(labels.component("column", first).domain)
    more = f" The same holds for {others:,} more variable{'s' * (others > 1)}." if others else ""
    return (
        f"The domain {domain} of {labels.name('column', first)} leaves out its end, but solvers "
        f"allow that value, and so does this analysis.{more}",
    )


def _declared_variables(inventory: Inventory) -> list[Any]:
    """Even a variable that no row uses has bounds that can cross."""
    variables: list[Any] = []
    for scope in inventory.scopes:
        variables += scope.variables
        variables += [boolean for boolean in scope.booleans if binary_of(boolean) is None]
    return variables
