"""Giving members new limits in the live model, and putting everything back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.core import Integers, Reals, value
from pyomo.core.base.boolean_var import BooleanVarData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import NegationExpression, SumExpression

from iisframe.plugin import Member, UsageError
from iisframe_pyomo_models.algebra import between, relation
from iisframe_pyomo_models.domains import read_domain
from iisframe_pyomo_models.variables import declared_bounds


@contextmanager
def changed_limits(limits: Sequence[tuple[Member, float]]) -> Iterator[None]:
    """Only the member itself changes: a Param may set the limits of other rows too."""
    with ExitStack() as undo:
        for member, new in limits:
            part = member.place[0] if member.place else None
            if member.kind == "fixed":
                _refix(member.component, float(new), undo)
            elif member.kind == "bound":
                _rebound(member, float(new), undo)
            elif part == "row":
                _relimit(member, float(new), undo)
            else:
                raise UsageError(f"{member.name} has no limit that can be changed")
        yield


@contextmanager
def assigned(values: Sequence[tuple[Any, float]]) -> Iterator[None]:
    """Give mutable Params and fixed variables new values."""
    with ExitStack() as undo:
        for element, new in values:
            if element.is_variable_type():
                _refix(element, float(new), undo)
            else:
                _keep(undo, element, "_value")
                element._value = float(new)  # in its own units, and past any rule of validation
        yield


@contextmanager
def restated(
    rows: Sequence[tuple[Any, Any]], limits: Sequence[tuple[Any, str, float]]
) -> Iterator[None]:
    """Give constraints other relations, and variables other bounds or fixed values."""
    with ExitStack() as undo:
        for constraint, new in rows:
            undo.callback(constraint.set_value, constraint.expr)
            constraint.set_value(new)
        for variable, what, number in limits:
            if what == "fixed":
                _refix(variable, number, undo)
            else:
                _keep(undo, variable, "_lb", "_ub")
                setattr(variable, "lower" if what == "col_lower" else "upper", number)
        yield


@contextmanager
def with_terms(additions: Sequence[tuple[Any, list[Any]]]) -> Iterator[None]:
    """Add terms to the bodies of constraints."""
    with ExitStack() as undo:
        for constraint, added in additions:
            if not _is_rewritable(constraint):
                raise UsageError(f"Pyomo offers no way to change the body of {constraint.name}")
            lower, terms, upper = relation(constraint)
            _rewrite(constraint, lower, [*terms, *((term, 1.0) for term in added)], upper, undo)
        yield


def _is_rewritable(constraint: Any) -> bool:
    return isinstance(constraint, ConstraintData) and not constraint._linear_canonical_form


def _rewrite(
    constraint: Any, lower: Any, terms: Sequence[Any], upper: Any, undo: ExitStack
) -> None:
    undo.callback(constraint.set_value, constraint.expr)
    parts = [node if sign > 0 else NegationExpression((node,)) for node, sign in terms]
    body = SumExpression(parts) if len(parts) > 1 else parts[0] if parts else 0
    constraint.set_value(between(lower, body, upper))


def _keep(undo: ExitStack, target: Any, *attributes: str) -> None:
    for attribute in attributes:
        undo.callback(setattr, target, attribute, getattr(target, attribute))


def _refix(variable: Any, new: float, undo: ExitStack) -> None:
    linked = getattr(variable, "get_associated_boolean", None)
    for each in (variable, linked()) if linked else (variable,):
        _keep(undo, each, "_value")
        # Pyomo's setter would mark every other variable in the process as stale.
        each._value = bool(round(new)) if isinstance(each, BooleanVarData) else new


def _rebound(member: Member, new: float, undo: ExitStack) -> None:
    variable = member.component
    _keep(undo, variable, "_lb", "_ub")
    if isinstance(variable, VarData):
        domain = read_domain(variable.domain)
        if (new < domain.lower) if member.side == "lower" else (new > domain.upper):
            _keep(undo, variable, "_domain")
            _widen(variable, domain.integer)
    setattr(variable, "lower" if member.side == "lower" else "upper", new)


def _widen(variable: Any, integer: bool) -> None:
    """Move the limits of the domain into the bounds, where they can be changed one by one."""
    merged = zip(declared_bounds(variable), variable.bounds, strict=True)
    variable._lb, variable._ub = (
        written if written is not None and value(written) == bound else bound
        for written, bound in merged
    )
    variable.domain = Integers if integer else Reals


def _relimit(member: Member, new: float, undo: ExitStack) -> None:
    constraint = member.component
    lower, terms, upper = relation(constraint)
    if member.side != "upper":
        lower = _shifted(lower, member.lower, new)
    if member.side != "lower":
        upper = lower if member.side == "both" else _shifted(upper, member.upper, new)
    if _is_rewritable(constraint):
        _rewrite(constraint, lower, terms, upper, undo)
    elif hasattr(type(constraint), "rhs") and getattr(type(constraint).lower, "fset", None):
        undo.callback(_store, constraint, constraint.lower, constraint.upper, constraint.equality)
        _store(constraint, lower, upper, member.side == "both")
    else:
        raise UsageError(f"Pyomo offers no way to change the limits of {member.name}")


def _shifted(written: Any, old: float, new: float) -> float:
    """The Problem's limit is the written one less the constants of the body."""
    return new + (float(value(written)) - old)


def _store(constraint: Any, lower: Any, upper: Any, equality: bool) -> None:
    if equality:
        constraint.rhs = lower
    else:
        constraint.equality = False
        constraint.lower, constraint.upper = lower, upper
