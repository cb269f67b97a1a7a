"""The limits and coefficients of a Problem as functions of the record's inputs."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.plugin import Expression, Floats, Indices, Mask, ModelError, Problem, with_limits
from iisframe_pyomo_models.algebra import Algebra, relation
from iisframe_pyomo_models.assembly import Columns, Rows
from iisframe_pyomo_models.domains import read_domain
from iisframe_pyomo_models.replay.compiled import Compiler, Sum, Terms
from iisframe_pyomo_models.replay.components import Leaf
from iisframe_pyomo_models.replay.numbers import Record, Traced
from iisframe_pyomo_models.trees import LARGEST_NOISE, ROUNDING, reading, substituted, trying
from iisframe_pyomo_models.variables import declared_bounds

COLUMN_LIMITS = ("col_lower", "col_upper", "fixed")


class Dependence:
    """Linear rows are compiled when they are first asked for. Other rows are read again."""

    def __init__(
        self,
        problem: Problem,
        model: Any,
        components: Mapping[Any, Sequence[Any]],
        declared: Mapping[int, int],
        record: Record,
        read: Callable[[Any], Problem],
    ) -> None:
        """`declared` has the nodes of mutable Params and fixed variables, by their id."""
        self.problem, self.model, self.record = problem, model, record
        self.constraints, self.variables = components["row"], components["column"]
        self.declared, self._read = declared, read
        self._pinned = {id(self.variables[j]): j for j in problem.labels.assumed_columns()}
        self.terms = Terms()
        #: The relations that rules gave when they were replayed, by row.
        self.replayed: dict[int, Any] = {}
        #: The node of each bound or fixed value that is known, and its domain's, by slot.
        self.limits: dict[int, tuple[int, float]] = {}
        self._known, self._linear = np.zeros((2, problem.n_rows), bool)
        self._domains: dict[int, Any] = {}
        self._converted: dict[int, Any] = {}
        self._lock = threading.RLock()

    @cached_property
    def column_of(self) -> dict[int, int]:
        """The column of each variable that is not read as a constant, by its id."""
        columns = dict(zip(map(id, self.variables), count()))
        for key in (*self._pinned, id(None)):
            columns.pop(key, None)
        return columns

    @cached_property
    def compiler(self) -> Compiler:
        return Compiler(self.record, self.column_of, self.declared, self._pinned)

    def add_row(self, i: int, written: Any) -> Sum:
        """Compile a constraint or a relation as row i."""
        found = self.compiler.row(*relation(written))
        self.terms.add(i, found.terms)
        self._known[i], self._linear[i] = True, not found.rest
        return found

    def add_limit(self, what: str, j: int, written: Any) -> bool:
        """Compile a bound or a fixed value, if it gives the number that the Problem has."""
        node = None if written is None else self.compiler.number(written)
        if node is None:
            return False
        slot, value = getattr(self.problem.slots, what).start + j, self.record.values[node]
        edge = math.nan
        if what != "fixed":
            edge = self._edge(self.variables[j], what == "col_upper")
            value = (min if what == "col_upper" else max)(value, edge)
        if fits := math.isclose(value, self.problem.limit_values[slot], rel_tol=1e-9):
            self.limits[slot] = node, edge
        return fits

    def _edge(self, variable: Any, upper: bool) -> float:
        if (domain := getattr(variable, "_domain", None)) is None:
            return math.inf if upper else -math.inf
        if id(domain) not in self._domains:
            self._domains[id(domain)] = read_domain(domain)
        return float(self._domains[id(domain)][upper])

    def unfaithful(self, rows: Indices) -> Indices:
        """Return those of these compiled rows that are not the Problem's."""
        values = self.record.at({})
        linear = rows[self._linear[rows]]
        if len(wrong := linear[self._differ(linear, values)]):
            # Python may have put the sides of the user's relation the other way round.
            self.terms.turn(wrong)
            wrong = wrong[self._differ(wrong, values)]
        others = [i for i in rows[~self._linear[rows]].tolist() if not self._reads_same(i, values)]
        return np.union1d(wrong, np.array(others, int))

    def forget(self, rows: Indices) -> None:
        self.terms.drop(rows)
        self._known[rows] = False
        self._converted.clear()
        for i in rows.tolist():
            self.replayed.pop(i, None)

    def _differ(self, rows: Indices, values: Floats) -> Mask:
        fresh = self.terms.at(rows, values, self.problem.n_columns)
        return _differ(self.problem, rows, *fresh) | np.isin(rows, list(self.problem.nonlinear))

    def _reads_same(self, i: int, values: Floats) -> bool:
        try:
            fresh = self._read_rows([i], values)
        except ModelError:
            return False
        parts = fresh.matrix, fresh.row_lower, fresh.row_upper
        same = _is_same(self.problem.nonlinear.get(i), fresh.nonlinear.get(0))
        return same and not _differ(self.problem, np.array([i]), *parts)[0]

    def values(self, inputs: Mapping[int, float]) -> tuple[Floats, Indices]:
        """Return the value of each node, and the nodes that have moved."""
        with self._lock:
            values = self.record.at(inputs)
            moved = self.record.moved(values)
        nodes = moved.tolist()
        if not (self.record.guards.isdisjoint(nodes) and self.record.lost.isdisjoint(nodes)):
            raise ModelError("with these values a rule would build other rows")
        return values, moved

    def at(self, inputs: Mapping[int, float], slots: Indices, bodies: Indices) -> Problem:
        """Return the Problem for other inputs, which act on these limits and rows alone."""
        problem, at = self.problem, self.problem.slots
        on_row = at.holds(at.rows, slots)
        sides, bounds = slots[on_row], slots[~on_row]
        rows = np.union1d(at.places(sides), bodies).astype(int)
        with self._lock, reading(self.model):
            self._compile(rows, bounds)
            values, _ = self.values(inputs)
            linear = rows[self._linear[rows]]
            parts: list[Any] = [(linear, *self.terms.at(linear, values, problem.n_columns), {})]
        limits = problem.limit_values.copy()
        self._set_bounds(limits, bounds, values)
        parts += self._read_again(rows[~self._linear[rows]], values)
        for some, _, lower, upper, _ in parts:
            limits[at.row_lower][some], limits[at.row_upper][some] = _uncrossed(lower, upper), upper
        return with_limits(problem, limits, **(_bodies(problem, parts) if len(bodies) else {}))

    def _compile(self, rows: Indices, slots: Indices) -> None:
        """The model may have been edited since the Problem was read from it."""
        at, fit = self.problem.slots, True
        new = rows[~self._known[rows] & (rows < len(self.constraints))]
        for i in new.tolist():
            self.add_row(i, self.constraints[i])
        for slot in set(slots.tolist()) - self.limits.keys():
            what, j = at.locate(slot)
            variable, side = self.variables[j], COLUMN_LIMITS.index(what)
            written = declared_bounds(variable)[side] if side < 2 else self._fixing(variable)
            fit &= self.add_limit(what, j, written)
        if (len(new) and len(self.unfaithful(new))) or not fit:
            self.forget(new)
            raise ModelError("the model has changed since it was read: load it again")

    def _fixing(self, variable: Any) -> Traced:
        return Traced(self.record, self.declared[id(variable)])

    def _set_bounds(self, limits: Floats, slots: Indices, values: Floats) -> None:
        if not len(slots):
            return
        at = self.problem.slots
        nodes, edges = np.array([self.limits[slot] for slot in slots.tolist()]).T
        written, upper = values[nodes.astype(int)], at.holds(at.col_upper, slots)
        if np.isnan(written).any():
            raise ModelError("with these values a bound is not a number")
        limits[slots] = np.where(upper, np.fmin(written, edges), np.fmax(written, edges))
        j = at.places(slots)
        limits[at.col_lower][j] = _uncrossed(limits[at.col_lower][j], limits[at.col_upper][j])

    def _read_again(self, rows: Indices, values: Floats) -> list[Any]:
        """The rows of a special constraint can only be read with the whole model."""
        own, special = rows[rows < len(self.constraints)], rows[rows >= len(self.constraints)]
        parts = []
        if len(own):
            fresh = self._read_rows(own.tolist(), values)
            nonlinear = {int(own[k]): part for k, part in fresh.nonlinear.items()}
            parts.append((own, fresh.matrix, fresh.row_lower, fresh.row_upper, nonlinear))
        if len(special):
            with self._trying(values):
                whole = self._read(self.model)
            before = self.problem.specials[: len(whole.specials)]
            if whole.n_columns != len(self.variables) or whole.specials != before:
                raise ModelError("these values change the form of a special constraint")
            nonlinear = {i: whole.nonlinear[i] for i in special.tolist() if i in whole.nonlinear}
            limits = whole.row_lower[special], whole.row_upper[special]
            parts.append((special, whole.matrix[special], *limits, nonlinear))
        return parts

    def _trying(self, values: Floats) -> Any:
        def number(leaf: Any) -> float | None:
            node = leaf.node if leaf.__class__ is Traced else self.declared.get(id(leaf))
            return None if node is None else float(values[node])

        return trying(number)

    @cached_property
    def _columns(self) -> Columns:
        return Columns(list(self.variables), [self.variables[j] for j in self._pinned.values()])

    def _read_rows(self, rows: list[int], values: Floats) -> Problem:
        read = Rows()
        with self._lock, reading(self.model), self._trying(values):
            columns = self._columns
            algebra = Algebra(read, columns)
            for i in rows:
                algebra.add(self._on_model(i) if i in self.replayed else self.constraints[i])
            if len(columns.variables) + len(columns.pinned) > len(self.variables) + len(
                self._pinned
            ):
                del self._columns
                raise ModelError("these values change the form of a constraint")
        matrix = read.matrix(self.problem.n_columns)
        return Problem(matrix, read.lower, read.upper, nonlinear=read.nonlinear)

    def _on_model(self, i: int) -> Any:
        return substituted(self.replayed[i], _real, self._converted, named=True)

    def relations(self, rows: Sequence[int], values: Floats) -> list[Any]:
        """Return replayed rows on the model's own components, with numbers for traced ones."""

        def replace(leaf: Any) -> Any:
            return float(values[leaf.node]) if leaf.__class__ is Traced else _real(leaf)

        known: dict[int, Any] = {}
        return [substituted(self.replayed[i], replace, known, named=True) for i in rows]


def _real(leaf: Any) -> Any:
    return leaf.real if isinstance(leaf, Leaf) else leaf


def _differ(problem: Problem, rows: Indices, matrix: Any, lower: Floats, upper: Floats) -> Mask:
    own = problem.matrix[rows]
    apart = abs(matrix - own) - 1e-9 * abs(own)
    apart.data = ~(apart.data <= 1e-13)
    same = np.isclose(
        [lower, upper], [problem.row_lower[rows], problem.row_upper[rows]], 1e-9, 1e-12
    )
    differ: Mask = (apart.sum(axis=1) > 0) | ~same.all(axis=0)
    return differ


def _is_same(own: Expression | None, fresh: Expression | None) -> bool:
    """Pyomo simplifies around a plain number, so the steps may differ where the values do not."""
    if own is None or fresh is None or own == fresh:
        return own == fresh
    point = {j: 0.5 + 0.618 * (j + 1) % 0.43 for j in (*own.columns, *fresh.columns)}
    return math.isclose(own.evaluate(point), fresh.evaluate(point), rel_tol=1e-9)


def _uncrossed(lower: Floats, upper: Floats) -> Floats:
    """Return the lower limits; one that passes the upper by rounding alone meets it."""
    noise = np.minimum(ROUNDING * np.abs(upper), LARGEST_NOISE)
    return np.where((lower > upper) & (lower <= upper + noise), upper, lower)


def _bodies(problem: Problem, parts: list[Any]) -> dict[str, Any]:
    """Return the matrix and the nonlinear parts, with those of some rows replaced."""
    kept, nonlinear = np.ones(problem.n_rows), dict[int, Expression]()
    matrix = sp.csr_array(problem.matrix.shape)
    for rows, fresh, _, _, more in parts:
        entries, kept[rows] = fresh.tocoo(), 0.0
        matrix += sp.csr_array((entries.data, (rows[entries.row], entries.col)), matrix.shape)
        nonlinear |= more
    nonlinear |= {i: part for i, part in problem.nonlinear.items() if kept[i]}
    return {"matrix": sp.diags_array(kept) @ problem.matrix + matrix, "nonlinear": nonlinear}
