"""Constraints and objectives beside those that were read, over the columns that were read."""

from __future__ import annotations

from typing import Any

from pyomo.core import Constraint, Objective, maximize
from pyomo.core.expr.relational_expr import InequalityExpression, RelationalExpression
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective

from iisframe.plugin import Goal, Row, UsageError
from iisframe_pyomo_models.algebra import Algebra
from iisframe_pyomo_models.assembly import Columns, Rows
from iisframe_pyomo_models.inventory import elements
from iisframe_pyomo_models.names.wording import algebra_text
from iisframe_pyomo_models.trees import UnreadableError


class Formulas:
    def __init__(self, variables: list[Any], pinned: list[Any]) -> None:
        self._width = len(variables)
        self._columns = Columns(list(variables), pinned)

    def rows(self, constraint: Any) -> list[Row] | None:
        """A relation, such as `m.x >= 3`, or the elements of a Constraint, active or not."""
        if isinstance(constraint, RelationalExpression):
            if any(_strictness(constraint)):
                raise UsageError(f"{algebra_text(constraint)} is strict: write it with <= or >=")
            return [self._row(algebra_text(constraint), constraint)]
        if getattr(constraint, "ctype", None) in (Constraint, IConstraint):
            return [self._row(each.name, each) for each in elements(constraint)]
        return None

    def goals(self, model: Any, chosen: Any) -> list[Goal]:
        """Every objective of the model, or those of a component, or an expression to minimise."""
        if chosen is None and isinstance(model, IBlock):
            found = list(model.components(IObjective, active=None))
        elif chosen is None:
            blocks = [block for top in elements(model) for block in top.block_data_objects(True)]
            found = [
                each
                for block in blocks
                for each in block.component_data_objects(Objective, descend_into=False)
            ]
        elif getattr(chosen, "ctype", None) in (Objective, IObjective):
            found = list(elements(chosen))
        elif hasattr(chosen, "is_numeric_type") and chosen.is_numeric_type():
            name = getattr(chosen, "name", None) if chosen.is_component_type() else None
            return [self._goal(name or algebra_text(chosen), chosen, False, chosen)]
        else:
            return []
        return [self._goal(each.name, each.expr, each.sense == maximize, each) for each in found]

    def _goal(self, name: str, expr: Any, maximise: bool, component: Any) -> Goal:
        row = self._row(name, _at_most_zero(expr))
        return Goal(name, row.terms, 0.0 - row.upper, maximise, row.nonlinear, component)

    def _row(self, name: str, constraint: Any) -> Row:
        rows = Rows()
        try:
            Algebra(rows, self._columns).add(constraint)
        except (UnreadableError, ArithmeticError, ValueError) as error:
            raise UsageError(f"cannot read {name}: {error}") from error
        if foreign := self._columns.variables[self._width :]:
            raise UsageError(f"{name} uses {foreign[0].name}, which is not a variable of the model")
        matrix = rows.matrix(self._width)
        terms = dict(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        return Row(name, terms, rows.lower[0], rows.upper[0], rows.nonlinear.get(0))


def _strictness(relation: Any) -> tuple[bool, ...]:
    strict = getattr(relation, "strict", False)
    return strict if isinstance(strict, tuple) else (strict,)


def _at_most_zero(expr: Any) -> Any:
    # Built directly: Python's operator would reduce a constant objective to a bool.
    return InequalityExpression((expr, 0), False)
