"""Linear rows as arrays of terms, each a factor times a node of the record."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr as nodes

from iisframe.plugin import Floats, Indices, Sparse
from iisframe_pyomo_models.linear import Term
from iisframe_pyomo_models.replay.components import Leaf, Variable
from iisframe_pyomo_models.replay.numbers import Record, Traced
from iisframe_pyomo_models.trees import (
    LARGEST_NOISE,
    ROUNDING,
    UnreadableError,
    apply,
    bottom_up,
    is_leaf,
    leaf_value,
)

#: What stands for the column in a term that has none.
CONSTANT, LOWER, UPPER = -1, -2, -3

_MONOMIAL = nodes.MonomialTermExpression
_SUMS = frozenset({nodes.LinearExpression, nodes.SumExpression})
_PLAIN: frozenset[Any] = frozenset({float, int})


class Sum(NamedTuple):
    """Terms of a column, a factor and a node; and the parts that are not linear."""

    terms: list[tuple[int, float, int]]
    rest: list[Any]


class Compiler:
    """Turns expressions, the user's or replayed ones, into terms."""

    def __init__(
        self, record: Record, columns: Mapping[int, int], declared: Mapping[int, int], pinned: Any
    ) -> None:
        """Variables have a column, or are `pinned`, by their id; data have a `declared` node."""
        self._record, self._columns = record, columns
        self._declared, self._pinned = declared, pinned
        self._sums: dict[int, Sum] = {}
        self._numbers: dict[int, int | None] = {}
        self._held: list[Any] = []  # so that no id is used again

    def row(self, lower: Any, body: Sequence[Term], upper: Any) -> Sum:
        found, named = self._expand(body)
        for node, _, _ in named:
            self._held.append(node)
            bottom_up(node, self._named_in, self._merged, self._sums)
        if named:
            self._include(named, found)
        for side, limit in ((LOWER, lower), (UPPER, upper)):
            if limit.__class__ in _PLAIN:
                found.terms.append((side, limit, self._record.one))
            elif limit is not None:
                if (number := self.number(limit)) is None:
                    raise UnreadableError("a limit is not a constant")
                found.terms.append((side, 1.0, number))
        return found

    def number(self, node: Any) -> int | None:
        """Return the node of an expression without free variables; None for any other."""
        if node.__class__ is Traced:
            return node.node
        if is_leaf(node):
            return self._leaf(node)
        self._held.append(node)
        return bottom_up(node, _operands, self._operation, self._numbers)

    def _leaf(self, leaf: Any) -> int | None:
        if leaf.__class__ is Traced:
            return leaf.node
        real = leaf.real if isinstance(leaf, Leaf) else leaf
        is_free = real.__class__ not in native_types and real.is_potentially_variable()
        if is_free and id(real) not in self._pinned:
            return None
        node = self._declared.get(id(real))
        return self._record.constant(leaf_value(real)) if node is None else node

    def _operation(self, node: Any, operands: list[Any]) -> int | None:
        if is_leaf(node):
            return self._leaf(node)
        if None in operands:
            return None
        if node.is_named_expression_type():
            return operands[0]  # type: ignore[no-any-return]
        if isinstance(node, nodes.SumExpression):
            return self._record.apply(_total, *operands)
        if isinstance(node, nodes.ProductExpression):
            return self._record.times(*operands)
        if isinstance(node, nodes.NegationExpression):
            return self._record.apply(operator.neg, *operands)
        return self._record.apply(partial(_applied, node), *operands)

    def _expand(self, body: Iterable[Term]) -> tuple[Sum, list[tuple[Any, float, int]]]:
        """Multiply out sums and constant factors, down to named expressions."""
        one, times, column_of = self._record.one, self._record.times, self._columns.get
        found, named = Sum([], []), []
        add = found.terms.append
        pending = [(node, scale, one) for node, scale in body]
        while pending:
            node, outer, factor = pending.pop()
            for term in node.args if node.__class__ in _SUMS else (node,):
                scale, number = outer, factor
                if term.__class__ is _MONOMIAL:
                    front, term = term.args
                    is_plain = front.__class__ in _PLAIN
                    scale *= front if is_plain else 1
                    number = number if is_plain else times(number, self.number(front))  # type: ignore[arg-type]
                kind = term.__class__
                if (j := column_of(id(term.real if kind is Variable else term))) is not None:
                    add((j, scale, number))
                elif kind in _PLAIN:
                    add((CONSTANT, scale * term, number))
                elif kind is Traced:
                    add((CONSTANT, scale, times(number, term.node)))
                elif kind in _SUMS:
                    pending.append((term, scale, number))
                elif not is_leaf(term) and term.is_named_expression_type():
                    named.append((term, scale, number))
                else:
                    self._defer(term, scale, number, pending, found)
        return found, named

    def _defer(self, node: Any, scale: float, number: int, pending: list[Any], found: Sum) -> None:
        if isinstance(node, nodes.NegationExpression):
            pending.append((node.args[0], -scale, number))
        elif (inner := self._multiple(node)) is not None:
            pending.append((inner[0], scale, self._record.times(number, inner[1])))
        elif is_leaf(node):
            raise UnreadableError("a variable is not in the model")
        else:
            found.rest.extend((node, Traced(self._record, number)))

    def _multiple(self, node: Any) -> tuple[Any, int] | None:
        """Return an expression and the number that it is multiplied by, if the node is that."""
        if isinstance(node, nodes.ProductExpression):
            left, right = node.args
            if left.__class__ is Traced:
                return right, left.node
            if right.__class__ in native_types or not right.is_potentially_variable():
                left, right = right, left
            for factor, other in ((left, right), (right, left)):
                if (number := self.number(factor)) is not None:
                    return other, number
            return None
        if isinstance(node, nodes.DivisionExpression):
            divisor = self.number(node.args[1])
            if divisor is None or not self._record.values[divisor]:
                return None
            return node.args[0], self._record.apply(operator.truediv, self._record.one, divisor)
        number = self.number(node)
        return None if number is None else (1, number)

    def _named_in(self, named: Any) -> list[Any]:
        return [node for node, _, _ in self._expand([(named.args[0], 1.0)])[1]]

    def _merged(self, named: Any, _: list[Sum]) -> Sum:
        """Return one term for each column, so that a recursion does not unfold."""
        record = self._record
        found, inner = self._expand([(named.args[0], 1.0)])
        self._include(inner, found)
        scales: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for j, scale, number in found.terms:
            scales[j][number] += scale
        terms = []
        for j, parts in scales.items():
            if len(parts) == 1:
                terms += [(j, scale, number) for number, scale in parts.items()]
            else:
                each = [record.times(record.constant(s), number) for number, s in parts.items()]
                terms.append((j, 1.0, record.apply(_total, *each)))
        return Sum(terms, list({id(node): node for node in found.rest}.values()))

    def _include(self, named: list[tuple[Any, float, int]], found: Sum) -> None:
        times = self._record.times
        for node, scale, number in named:
            terms, rest = self._sums[id(node)]
            found.terms.extend([(j, scale * s, times(number, k)) for j, s, k in terms])
            if rest:
                found.rest.extend((*rest, Traced(self._record, number)))


def _operands(node: Any) -> Sequence[Any]:
    return () if is_leaf(node) else node.args


def _total(*terms: float) -> float:
    return sum(terms)


def _applied(node: Any, *operands: float) -> Any:
    return apply(node, list(operands))


class Terms:
    """The terms of the rows that have been compiled."""

    def __init__(self) -> None:
        self._rows: list[int] = []
        self._new: list[float] = []
        self._table: Floats = np.zeros((4, 0))

    def add(self, i: int, terms: list[tuple[int, float, int]]) -> None:
        self._rows += [i] * len(terms)
        self._new.extend(chain.from_iterable(terms))

    def of(self, rows: Indices) -> tuple[Indices, Indices, Floats, Indices]:
        """Return the row, the column, the factor and the node of each term of these rows."""
        table = self._all()
        table = table[:, np.isin(table[0].astype(int), rows, kind="table")]
        return table[0].astype(int), table[1].astype(int), table[2], table[3].astype(int)

    def _all(self) -> Floats:
        if self._new:
            new = np.vstack([self._rows, np.array(self._new, float).reshape(-1, 3).T])
            self._table, self._rows, self._new = np.hstack([self._table, new]), [], []
        return self._table

    def drop(self, rows: Indices) -> None:
        self._table = self._all()[:, ~np.isin(self._all()[0], rows)]

    def turn(self, rows: Indices) -> None:
        """Multiply these rows by -1."""
        table = self._all()
        chosen = np.isin(table[0], rows)
        table[2, chosen] *= -1
        limits = chosen & (table[1] < CONSTANT)
        table[1, limits] = LOWER + UPPER - table[1, limits]

    def at(self, rows: Indices, values: Floats, width: int) -> tuple[Sparse, Floats, Floats]:
        """Return the matrix and the limits of these rows, which are sorted."""
        row, column, factor, node = self.of(rows)
        row, numbers, linear = np.searchsorted(rows, row), factor * values[node], column >= 0
        # The imaginary parts add up the sizes of the terms, by which rounding is judged.
        sized = (numbers + 1j * np.abs(numbers))[linear]
        summed = sp.csr_array((sized, (row[linear], column[linear])), (len(rows), width))
        data = _denoised(summed.data.real, summed.data.imag)
        matrix = sp.csr_array((data, summed.indices, summed.indptr), summed.shape)
        matrix.eliminate_zeros()
        limits = []
        for side, absent in ((LOWER, -math.inf), (UPPER, math.inf)):
            part = (column == side) | (column == CONSTANT)
            signed = np.where(column == side, numbers, -numbers)[part]
            sums, sizes = (np.bincount(row[part], x, len(rows)) for x in (signed, np.abs(signed)))
            written = np.bincount(row[column == side], minlength=len(rows)) > 0
            limits.append(np.where(written, _denoised(sums, sizes), absent))
        return matrix, limits[0], limits[1]


def _denoised(sums: Any, sizes: Any) -> Floats:
    """As `total` does: terms that cancel on paper give zero."""
    return np.where(np.abs(sums) <= np.minimum(ROUNDING * sizes, LARGEST_NOISE), 0.0, sums)
