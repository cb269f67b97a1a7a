"""A cvxpy problem's parameters as data."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Data, Datum, Indices, ModelError, Problem, Use, recorded, with_limits
from iisframe_cvxpy.affine import Values, flat, with_values
from iisframe_cvxpy.atoms import buried_parameters, has_matrix, nodes
from iisframe_cvxpy.cones import Piece
from iisframe_cvxpy.layout import Layout
from iisframe_cvxpy.names import Named
from iisframe_cvxpy.variables import bounds_of, whole_entries

# A parameter that acts nonlinearly is taken to act with each entry on each row of a constraint.
_MOST_PAIRS = 1_000_000
_STRUCTURED = ("symmetric", "diag", "PSD", "NSD", "sparsity", "complex", "imag", "hermitian")


class ParameterData(Data):
    """Other values are tried on copies of the expressions, so any dependence is exact."""

    def __init__(self, problem: Problem, layout: Layout, held: set[int]) -> None:
        self._layout, self._record = layout, recorded()
        self._pieces: list[tuple[Piece, Indices]] = []
        self._pieces_of: dict[int, list[int]] = defaultdict(list)
        hidden = held | self._index_pieces()
        self._parameters: list[Named] = []
        self._starts, uses = [0], []
        for named in layout.parameters:
            leaf = named.component
            if leaf.id in hidden or any(leaf.attributes.get(name) for name in _STRUCTURED):
                continue
            if (own := self._uses(leaf)) is not None:
                uses += [use._replace(data=self._starts[-1] + np.asarray(use.data)) for use in own]
                self._parameters.append(named)
                self._starts.append(self._starts[-1] + leaf.size)
        values = [flat(layout.values[p.component.id], p.shape) for p in self._parameters]
        numbers = {named.family: k for k, named in enumerate(self._parameters)}
        families = np.repeat([numbers[p.family] for p in self._parameters], np.diff(self._starts))
        super().__init__(problem, np.concatenate([[], *values]), families, uses)

    def index(self, k: int) -> tuple[Any, ...]:
        named, entry = self._element(k)
        return named.subscripts(entry)

    def datum(self, k: int) -> Datum:
        named, entry = self._element(k)
        leaf = named.component
        lower, upper = bounds_of(leaf, self._layout.values)
        span = self._record.statement(leaf)
        return Datum(
            named.element(entry),
            float(self.values[k]),
            leaf,
            named.family,
            named.subscripts(entry),
            location=span and span.location,
            lower=float(lower[entry]),
            upper=float(upper[entry]),
            integer=bool(whole_entries(leaf, "boolean", "integer")[entry]),
        )

    def find(self, component: Any) -> Sequence[int] | None:
        for k, named in enumerate(self._parameters):
            if named.component is component:
                return range(self._starts[k], self._starts[k + 1])
        return None

    def at(self, values: Mapping[int, float]) -> Problem:
        problem, layout, slots = self.problem, self._layout, self.problem.slots
        moved = self._arrays(values)
        touched = np.zeros(problem.n_rows, bool)
        limited = np.zeros(problem.size, bool)
        touched[self.in_bodies[list(values)].indices] = True
        limited[self.in_limits[list(values)].indices] = True
        touched |= problem.rows_of(limited) | (problem.owner >= 0)
        near = sorted({k for key in moved for k in self._pieces_of[key]})
        pieces = [self._pieces[k] for k in near if touched[self._pieces[k][1]].any()]
        rows = np.concatenate([np.zeros(0, int), *(own for _, own in pieces)])
        every, limits = {**layout.values, **moved}, problem.limit_values.copy()
        try:
            with np.errstate(all="raise", under="ignore"):
                part, lower, upper = layout.rows([piece for piece, _ in pieces], every)
                bounds = layout.bounds(every) if slots.columns_of(limited).any() else ()
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"these values of the parameters give no model: {error}") from error
        limits[slots.row_lower][rows], limits[slots.row_upper][rows] = lower, upper
        for slot, bound in zip((slots.col_lower, slots.col_upper), bounds, strict=False):
            limits[slot][: len(bound)] = bound
        return with_limits(problem, limits, matrix=_with_rows(problem.matrix, rows, part))

    def admits(self, values: Mapping[int, float]) -> bool:
        leaves = {named.component.id: named.component for named in self._parameters}
        try:
            for key, array in self._arrays(values).items():
                leaves[key]._validate_value(array)  # the check that setting `value` makes
        except ValueError:
            return False
        return True

    @contextmanager
    def assigned(self, values: Mapping[int, float]) -> Iterator[None]:
        leaves = {named.component.id: named.component for named in self._parameters}
        with ExitStack() as undo:
            for key, array in self._arrays(values, live=True).items():
                undo.callback(setattr, leaves[key], "value", leaves[key].value)
                leaves[key].value = array
            yield

    def _element(self, k: int) -> tuple[Named, int]:
        at = bisect_right(self._starts, k) - 1
        return self._parameters[at], k - self._starts[at]

    def _arrays(self, values: Mapping[int, float], live: bool = False) -> Values:
        """The whole value of each parameter that has one of these data."""
        arrays: dict[int, Any] = {}
        for k, value in values.items():
            named, entry = self._element(k)
            leaf = named.component
            if leaf.id not in arrays:
                present = leaf.value if live else self._layout.values[leaf.id]
                arrays[leaf.id] = flat(present, leaf.shape).reshape(leaf.shape, order="F")
            arrays[leaf.id][np.unravel_index(entry, leaf.shape, order="F")] = value
        return arrays

    def _index_pieces(self) -> set[int]:
        """Return the parameters that a reformulation has replaced by their values."""
        hidden: set[int] = set()
        for source in self._layout.sources:
            start, seen = source.rows.start, set()
            for piece in source.pieces:
                for leaf in piece.expr.parameters():
                    self._pieces_of[leaf.id].append(len(self._pieces))
                    seen.add(leaf.id)
                self._pieces.append((piece, np.arange(start, start + piece.expr.size)))
                start += piece.expr.size
                if seen:
                    hidden |= {p.id for node in nodes(piece.expr) for p in buried_parameters(node)}
            hidden |= {leaf.id for leaf in source.named.component.parameters()} - seen
        return hidden

    def _uses(self, leaf: Any) -> list[Use] | None:
        """Where the entries of a parameter act; None if that is too many places to list."""
        pieces = [self._pieces[k] for k in self._pieces_of[leaf.id]]
        found = self._reach(leaf, [(piece.expr, rows) for piece, rows in pieces])
        if found is None:
            return None
        entries, rows, constant = found
        uses = [Use("body", entries[constant != 1], rows[constant != 1])]
        uses += [Use(what, entries[constant != 0], rows[constant != 0]) for what in _ROW_LIMITS]
        for side, what in enumerate(_BOUNDS):
            if (found := self._reach(leaf, self._bounds_with(leaf, side))) is None:
                return None
            uses.append(Use(what, found[0], found[1]))
        return uses

    def _bounds_with(self, leaf: Any, side: int) -> list[tuple[Any, Indices]]:
        found = []
        for named in self._layout.variables:
            variable = named.component
            bound = (variable.attributes.get("bounds") or (None, None))[side]
            if isinstance(bound, cp.Expression) and any(p is leaf for p in bound.parameters()):
                columns = self._layout.space.columns[variable.id]
                found.append((bound + np.zeros(variable.shape), columns))
        return found

    def _reach(self, leaf: Any, targets: list[tuple[Any, Indices]]) -> Any:
        """Entries, places, and 1 for a limit, 0 for a coefficient or -1 for either."""
        affine, places, found = [], [np.zeros(0, int)], []
        for expr, own in targets:
            # No other parameter is left at zero, where it would hide this one.
            values = {p.id: self._layout.values[p.id] for p in expr.parameters() if p is not leaf}
            alone = with_values(expr, {k: np.where(v == 0, 0.5, v) for k, v in values.items()})
            curved = any(not has_matrix(node) and node.parameters() for node in nodes(alone))
            if not curved and cp.Zero(alone).is_dpp():
                affine.append(alone)
                places.append(own)
            elif leaf.size * len(own) <= _MOST_PAIRS:
                pairs = np.broadcast_arrays(np.arange(leaf.size)[:, None], own, -1)
                found.append(np.reshape(pairs, (3, -1)))
            else:
                return None
        entries, rows, constant = self._layout.space.dependence(affine, leaf)
        return np.hstack([*found, [entries, np.concatenate(places)[rows], constant]]).astype(int)


_ROW_LIMITS: Any = ("row_lower", "row_upper")
_BOUNDS: Any = ("col_lower", "col_upper")


def _with_rows(matrix: Any, rows: Indices, part: Any) -> Any:
    """The matrix with some rows replaced; the same object if they are as they were."""
    part.resize((len(rows), matrix.shape[1]))
    if not (part != matrix[rows]).nnz:
        return matrix
    order = np.arange(matrix.shape[0])
    order[rows] = matrix.shape[0] + np.arange(len(rows))
    return sp.vstack([matrix, part], format="csr")[order]
