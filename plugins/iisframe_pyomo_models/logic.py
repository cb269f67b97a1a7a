"""Logical constraints as integer rows.

Every connective says that the number of true operands lies in some range. At the top of a
proposition that is one row; below it, an auxiliary binary is tied to the truth of the range.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.core.expr import logical_expr as nodes

from iisframe.plugin import Condition
from iisframe_pyomo_models.algebra import Algebra
from iisframe_pyomo_models.assembly import Construct
from iisframe_pyomo_models.trees import (
    UnreadableError,
    bottom_up,
    is_leaf,
    is_variable,
    leaf_value,
    total,
)

_COUNTING = (nodes.ExactlyExpression, nodes.AtMostExpression, nodes.AtLeastExpression)
_CONNECTIVES = (
    *_COUNTING,
    nodes.NotExpression,
    nodes.AndExpression,
    nodes.OrExpression,
    nodes.XorExpression,
    nodes.ImplicationExpression,
    nodes.EquivalenceExpression,
)


class _Literal(NamedTuple):
    """A binary column or its complement. With no column it is false, and its complement true."""

    column: int | None
    negated: bool = False

    def __invert__(self) -> _Literal:
        return _Literal(self.column, not self.negated)


def binary_of(boolean: Any) -> Any:
    """The binary variable that stands for a BooleanVar, if there is one."""
    # The public accessor may create the binary, which would change the model.
    link = getattr(boolean, "_associated_binary", None)
    return link() if isinstance(link, weakref.ref) else None


class Logic:
    """Adds propositions to a construct."""

    def __init__(self, construct: Construct, algebra: Algebra) -> None:
        self._construct = construct
        self._algebra = algebra
        self._known: dict[int, _Literal] = {}

    def require(self, proposition: Any, when: Condition | None) -> None:
        pending = [proposition]
        while pending:
            node = pending.pop()
            if isinstance(node, nodes.AndExpression):
                pending += node.args
            elif not isinstance(node, _CONNECTIVES):
                self._row([self._literal(node)], 1, math.inf, when)
            else:
                operands = [self._literal(operand) for operand in self._operands(node)]
                if isinstance(node, _COUNTING):
                    self._require_count(node, operands, when)
                else:
                    self._row(*self._range(node, operands), when)

    def _require_count(self, node: Any, operands: list[_Literal], when: Condition | None) -> None:
        """Here, unlike in a nested count, the number may be a variable."""
        count = self._algebra.linear(node.args[0])
        if count is None:
            raise UnreadableError(f"its count {node.args[0]} is not linear")
        terms = [(j, -a) for j, a in zip(count.columns, count.coefficients, strict=True)]
        self._row(operands, *_count_range(node, total(count.constants)), when, terms)

    def _literal(self, node: Any) -> _Literal:
        return bottom_up(node, self._operands, self._combine, self._known)

    def _operands(self, node: Any) -> Sequence[Any]:
        if isinstance(node, _CONNECTIVES):
            return tuple(node.args[1:] if isinstance(node, _COUNTING) else node.args)
        return ()

    def _combine(self, node: Any, operands: list[_Literal]) -> _Literal:
        if not isinstance(node, _CONNECTIVES):
            return self._atom(node)
        if isinstance(node, nodes.NotExpression):
            return ~operands[0]
        literals, least, most = self._range(node, operands)
        n = len(literals)
        enough = self._at_least(math.ceil(max(least, 0)), literals)
        too_many = self._at_least(math.floor(min(most, n)) + 1, literals)
        if too_many == _Literal(None):
            return enough
        return ~too_many if enough == ~_Literal(None) else self._at_least(2, [enough, ~too_many])

    def _atom(self, node: Any) -> _Literal:
        if is_variable(node):
            return _Literal(self._column(node))
        truth = leaf_value(node) if is_leaf(node) else self._algebra.pin(node)
        if truth is None:
            raise UnreadableError(
                f"{node} is not a proposition over BooleanVars; put algebra in a Disjunct"
            )
        return _Literal(None, bool(truth))

    def _column(self, boolean: Any) -> int:
        construct, binary = self._construct, binary_of(boolean)
        column: int = construct.columns.of(boolean if binary is None else binary)
        construct.binaries.append(column)
        if binary is not None and boolean.fixed and not binary.fixed:
            construct.add_row([column, construct.columns.of(boolean)], [1.0, -1.0], 0.0, 0.0)
        return column

    def _range(self, node: Any, operands: list[_Literal]) -> tuple[list[_Literal], float, float]:
        """The node is true exactly when the number of true literals is within the range."""
        if isinstance(node, _COUNTING):
            count = self._algebra.pin(node.args[0])
            if count is None:
                raise UnreadableError(
                    f"the count {node.args[0]} of a nested operator must be fixed"
                )
            return operands, *_count_range(node, count)
        if isinstance(node, nodes.ImplicationExpression):
            return [~operands[0], operands[1]], 1, math.inf
        if isinstance(node, nodes.EquivalenceExpression):
            return [~operands[0], operands[1]], 1, 1
        if isinstance(node, nodes.NotExpression):
            return operands, -math.inf, 0
        if isinstance(node, nodes.XorExpression):
            return operands, 1, 1
        return operands, len(operands) if isinstance(node, nodes.AndExpression) else 1, math.inf

    def _at_least(self, k: int, literals: list[_Literal]) -> _Literal:
        """A literal that is true exactly when at least k of these are."""
        n = len(literals)
        if not 0 < k <= n:
            return _Literal(None, k <= 0)
        gate = self._construct.new_binary()
        self._row(literals, 0, math.inf, None, [(gate, -k)])
        self._row(literals, -math.inf, k - 1, None, [(gate, k - 1 - n)])
        return _Literal(gate)

    def _row(
        self,
        literals: list[_Literal],
        least: float,
        most: float,
        when: Condition | None,
        more: Sequence[tuple[int, float]] = (),
    ) -> None:
        terms = [(j, -1.0 if negated else 1.0) for j, negated in literals if j is not None]
        terms += more
        offset = sum(literal.negated for literal in literals)
        columns, coefficients = [j for j, _ in terms], [a for _, a in terms]
        self._construct.add_row(columns, coefficients, least - offset, most - offset, when)


def _count_range(node: Any, count: float) -> tuple[float, float]:
    least = -math.inf if isinstance(node, nodes.AtMostExpression) else count
    return least, math.inf if isinstance(node, nodes.AtLeastExpression) else count
