"""Splitting an expression into linear terms, constants, and what is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from pyomo.core.base.param import ParamData
from pyomo.core.expr import numeric_expr as nodes

from iisframe_pyomo_models.assembly import Columns
from iisframe_pyomo_models.trees import (
    TRIAL,
    Constants,
    UnreadableError,
    is_leaf,
    is_variable,
    total,
)

Term = tuple[Any, float]  # an expression and its multiplier

_MONOMIAL = nodes.MonomialTermExpression
_SUMS = frozenset({nodes.LinearExpression, nodes.SumExpression})
_PLAIN: frozenset[Any] = frozenset({float, int})


class Form:
    """A sum of linear terms, constants and nonlinear terms. A column may be repeated."""

    __slots__ = ("coefficients", "columns", "constants", "folded", "rest")

    def __init__(self) -> None:
        self.columns: list[int] = []
        self.coefficients: list[float] = []
        self.constants: list[float] = []
        self.rest: list[Term] = []
        #: The factors and arguments that were replaced by their values.
        self.folded: list[Any] = []

    def add(self, other: Form, scale: float = 1.0) -> None:
        self.columns += other.columns
        self.coefficients += [scale * coefficient for coefficient in other.coefficients]
        self.constants += [scale * constant for constant in other.constants]
        self.rest += [(node, scale * multiplier) for node, multiplier in other.rest]
        self.folded += other.folded

    def merge_repeats(self) -> None:
        terms: dict[int, list[float]] = {}
        for column, coefficient in zip(self.columns, self.coefficients, strict=True):
            terms.setdefault(column, []).append(coefficient)
        self.columns, self.coefficients = list(terms), list(map(total, terms.values()))
        self.constants = [total(self.constants)]
        rest: dict[int, Term] = {}
        for node, multiplier in self.rest:
            rest[id(node)] = (node, multiplier + rest.get(id(node), (None, 0.0))[1])
        self.rest = list(rest.values())
        self.folded = list({id(node): node for node in self.folded}.values())


class _Finished(NamedTuple):
    """Marks the point at which the form of a named expression is complete."""

    named: Any
    form: Form


Pending = list[tuple[Any, float, Form]]


class Splitter:
    """Multiplies out sums and constant factors.

    A variable in a linear position is a column unless it is pinned. `is_constant` says which
    variables count as numbers elsewhere: in factors, divisors, powers and functions.
    """

    def __init__(self, columns: Columns, is_constant: Callable[[Any], bool]) -> None:
        self.constants = Constants(is_constant)
        self._columns = columns
        self._as_stored = TRIAL.get() is None
        self._met: set[int] = set()
        self._named: dict[int, _Finished] = {}

    def split(self, terms: Iterable[Term]) -> Form:
        # This loop is most of the cost of reading a large model: common terms make no calls.
        self.constants.forget()
        column_of = self._columns.index.get
        result = Form()
        pending: Pending = [(node, scale, result) for node, scale in terms]
        while pending:
            node, scale, form = pending.pop()
            for term in node.args if node.__class__ in _SUMS else (node,):
                multiplier = scale
                if term.__class__ is _MONOMIAL:
                    factor, term = term.args
                    multiplier *= factor if factor.__class__ in _PLAIN else self._number(factor)
                column = column_of(id(term))
                if column is not None:
                    form.columns.append(column)
                    form.coefficients.append(multiplier)
                elif term.__class__ in _PLAIN:
                    form.constants.append(multiplier * term)
                elif term.__class__ in _SUMS:
                    pending.append((term, multiplier, form))
                else:
                    self._expand(term, multiplier, form, pending)
        return result

    def _number(self, node: Any) -> float:
        if node.__class__ is ParamData and node._value.__class__ in _PLAIN and self._as_stored:
            return float(node._value)
        number = self.constants.of(node)
        if number is None:
            raise UnreadableError(f"{node} is not a number or a variable")
        return number

    def _expand(self, node: Any, scale: float, form: Form, pending: Pending) -> None:
        if node.__class__ is _Finished:
            node.form.merge_repeats()
            self._named[id(node.named)] = node
            form.add(node.form, scale)
        elif node.__class__ is not ParamData and is_variable(node):
            self._variable(node, scale, form)
        elif node.__class__ is ParamData or is_leaf(node):
            form.constants.append(scale * self._number(node))
        elif isinstance(node, nodes.NegationExpression):
            pending.append((node.args[0], -scale, form))
        elif isinstance(node, nodes.SumExpression):
            pending.extend((term, scale, form) for term in node.args)
        elif node.is_named_expression_type():
            self._named_expression(node, scale, form, pending)
        else:
            self._operation(node, scale, form, pending)

    def _operation(self, node: Any, scale: float, form: Form, pending: Pending) -> None:
        """A product, quotient, power or function: linear only through its constant operands."""
        if inner := self._unwrapped(node, form):
            if inner[1] and scale:
                pending.append((inner[0], scale * inner[1], form))
        elif (value := self._fold(node, form)) is not None:
            form.constants.append(scale * value)
        elif scale:
            form.rest.append((node, scale))

    def _variable(self, variable: Any, scale: float, form: Form) -> None:
        if self._columns.is_pinned(variable):
            form.constants.append(scale * self._number(variable))
            return
        if not variable.is_numeric_type():
            raise UnreadableError(f"it computes with the BooleanVar {variable.name}")
        form.columns.append(self._columns.of(variable))
        form.coefficients.append(scale)

    def _named_expression(self, node: Any, scale: float, form: Form, pending: Pending) -> None:
        """Expand it in place at first; one that recurs is expanded once more and remembered."""
        if id(node) in self._named:
            form.add(self._named[id(node)].form, scale)
        elif id(node) in self._met:
            own = Form()
            pending += [(_Finished(node, own), scale, form), (node.args[0], 1.0, own)]
        else:
            self._met.add(id(node))
            pending.append((node.args[0], scale, form))

    def _unwrapped(self, node: Any, form: Form) -> Term | None:
        """The node as a constant multiple of one of its operands, if it is one."""
        if isinstance(node, nodes.ProductExpression):
            left, right = node.args
            if _is_data(right):
                left, right = right, left
            if (factor := self._fold(left, form)) is not None:
                return right, factor
            factor = self._fold(right, form)
            return None if factor is None else (left, factor)
        if isinstance(node, nodes.DivisionExpression):
            divisor = self._fold(node.args[1], form)
            return None if divisor is None else (node.args[0], 1 / divisor if divisor else math.nan)
        if isinstance(node, nodes.PowExpression):
            exponent = self._fold(node.args[1], form)
            return (node.args[0], 1.0) if exponent == 1 else (1.0, 1.0) if exponent == 0 else None
        if isinstance(node, nodes.Expr_ifExpression):
            test = self._fold(node.args[0], form)
            return None if test is None else (node.args[1 if test else 2], 1.0)
        return None

    def _fold(self, node: Any, form: Form) -> float | None:
        if node.__class__ in _PLAIN or node.__class__ is ParamData:
            return float(node) if node.__class__ in _PLAIN else self._number(node)
        value = self.constants.of(node)
        if value is not None:
            form.folded.append(node)
        return value


def _is_data(node: Any) -> bool:
    return not (hasattr(node, "is_potentially_variable") and node.is_potentially_variable())
