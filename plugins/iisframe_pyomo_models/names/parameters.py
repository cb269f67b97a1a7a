"""The mutable parameters behind a member, and the one that sets its limit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.kernel.parameter import parameter

from iisframe.plugin import LimitParameter, Parameter
from iisframe_pyomo_models.linear import Term
from iisframe_pyomo_models.trees import Constants, is_leaf, is_variable, leaves

_MOST_PARAMETERS = 200  # more than anyone reads, and a row can have one for each of its terms
_MOST_STEPS = 1_000_000  # expressions that share subtrees unfold exponentially


def parameters_in(roots: Iterable[Any]) -> tuple[Parameter, ...]:
    found = map(_parameter, filter(is_mutable, leaves(roots)))
    return tuple(islice(filter(None, found), _MOST_PARAMETERS))


def is_mutable(leaf: Any) -> bool:
    # Pyomo's kernel says that its parameters are not of the parameter type.
    return isinstance(leaf, parameter) or (
        hasattr(leaf, "is_parameter_type") and leaf.is_parameter_type() and not leaf.is_constant()
    )


def _parameter(leaf: Any) -> Parameter | None:
    doc = leaf.parent_component().doc if hasattr(leaf, "parent_component") else None
    try:
        return Parameter(leaf.name or "parameter", float(leaf(exception=False)), doc)
    except (TypeError, ValueError):  # text for an external function, or no value at present
        return None


def limit_parameter(limit: Any, body: Sequence[Term] = ()) -> LimitParameter | None:
    """The one parameter in a limit as written or, failing that, among the body's constants."""
    moved = [(node, -sign) for node, sign in body]
    return _sole_offset([(limit, 1.0)], [node for node, _ in body]) or _sole_offset(
        [(limit, 1.0), *moved], []
    )


def _sole_offset(terms: list[Term], elsewhere: list[Any]) -> LimitParameter | None:
    """The parameter that alone sets the constant part of a sum, if it does so linearly."""
    offsets, others = _offsets(terms)
    if len(offsets) != 1:
        return None
    [(leaf, slope)] = offsets.values()
    # It must not also be a coefficient, nor share the constant part with another parameter.
    if any(each is leaf for each in leaves(others + elsewhere)):
        return None
    if any(_shares_limit(node) for node in others):
        return None
    found = _parameter(leaf)
    return LimitParameter(found, slope) if found and slope and math.isfinite(slope) else None


def _shares_limit(node: Any) -> bool:
    tips = list(leaves([node]))
    return any(map(is_mutable, tips)) and not any(map(is_variable, tips))


def _offsets(terms: list[Term]) -> tuple[dict[int, Term], list[Any]]:
    """The parameters that are terms of their own, with their slopes, and all other terms."""
    offsets: dict[int, Term] = {}
    others: list[Any] = []
    pending = list(terms)
    for _ in range(_MOST_STEPS):
        if not pending:
            return offsets, others
        node, scale = pending.pop()
        if is_leaf(node):
            if is_mutable(node):
                offsets[id(node)] = (node, scale + offsets.get(id(node), (node, 0.0))[1])
        elif (inner := _linear_operands(node)) is None:
            others.append(node)
        else:
            pending += [(operand, scale * factor) for operand, factor in inner]
    return {}, []


def _linear_operands(node: Any) -> list[Term] | None:
    if isinstance(node, nodes.SumExpression) or node.is_named_expression_type():
        return [(operand, 1.0) for operand in node.args]
    if isinstance(node, nodes.NegationExpression):
        return [(node.args[0], -1.0)]
    if isinstance(node, nodes.ProductExpression):
        for factor, operand in (node.args, node.args[::-1]):
            if (number := _immutable(factor)) is not None:
                return [(operand, number)]
    if isinstance(node, nodes.DivisionExpression) and (number := _immutable(node.args[1])):
        return [(node.args[0], 1 / number)]
    return None


def _immutable(node: Any) -> float | None:
    if hasattr(node, "is_potentially_variable") and node.is_potentially_variable():
        return None
    if any(map(is_mutable, leaves([node]))):
        return None
    return Constants(lambda variable: False).of(node)
