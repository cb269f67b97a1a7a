"""From a cvxpy problem to the arrays of a Problem, remembering where each row came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from iisframe.plugin import (
    Expression,
    Floats,
    Indices,
    Labels,
    ModelError,
    Node,
    Objective,
    Problem,
    Sparse,
    Special,
)
from iisframe_cvxpy.affine import Space, Values, flat
from iisframe_cvxpy.cones import Piece, UnreadableError, domain_of, pieces_of
from iisframe_cvxpy.names import Named, distinct, label_of, leaves_named, text_of
from iisframe_cvxpy.variables import bounds_of, refuse_cones, whole_entries


class Source(NamedTuple):
    """A constraint, with the rows that it became."""

    named: Named
    pieces: list[Piece]
    rows: range
    #: Whether its rows are its elements, rather than parts of special constraints.
    plain: bool


class Layout:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.parameters = leaves_named(model.parameters())
        self.values = {named.component.id: _value(named) for named in self.parameters}
        self.space = Space()
        self.variables = leaves_named(model.variables())
        #: For each of the user's columns, its variable and its entry.
        self.columns: list[tuple[Named, int]] = []
        for named in self.variables:
            refuse_cones(named)
            self.columns += [(named, entry) for entry in self.space.add(named.component).tolist()]
        self.sources: list[Source] = []
        #: For each special constraint, its source and its entry; None for the whole.
        self.specials: list[tuple[Source, int | None]] = []
        self._binaries: set[int] = set()
        own = _constraints(model)
        for k, named in enumerate(own + _objective_domain(model)):
            self._add(named, k < len(own))

    def source_of(self, row: int) -> Source:
        return self.sources[bisect_right(self.sources, row, key=lambda each: each.rows.start) - 1]

    def rows(self, pieces: Sequence[Piece], values: Values) -> tuple[Sparse, Floats, Floats]:
        """The matrix and the limits of some pieces, at these values of the parameters."""
        matrix, constants = self.space.coefficients([piece.expr for piece in pieces], values)
        signs = np.repeat([p.sign for p in pieces], [p.expr.size for p in pieces]).astype("U2")
        limits = 0.0 - constants
        return (
            matrix,
            np.where(signs == "<=", -np.inf, limits),
            np.where(signs == ">=", np.inf, limits),
        )

    def by_column(self, values: Sequence[Any], fill: Any) -> Any:
        """One array over the columns, from an array over the entries of each variable."""
        found = np.full(self.space.width, fill)
        for named, own in zip(self.variables, values, strict=True):
            columns = self.space.columns[named.component.id]
            found[columns[columns >= 0]] = own[columns >= 0]
        return found

    def bounds(self, values: Values) -> tuple[Floats, Floats]:
        both = [bounds_of(named.component, values) for named in self.variables]
        lower, upper = ([pair[side] for pair in both] for side in (0, 1))
        return self.by_column(lower, -np.inf), self.by_column(upper, np.inf)

    def problem(self, labels: Labels) -> Problem:
        pieces = [piece for source in self.sources for piece in source.pieces]
        matrix, lower, upper = self.rows(pieces, self.values)
        nonlinear = self._norms(pieces)
        variables = [named.component for named in self.variables]
        starts = [flat(np.nan if v.value is None else v.value, v.shape) for v in variables]
        objective = self.model.objective
        return Problem(
            matrix,
            lower,
            upper,
            *self.bounds(self.values),
            integer=self.by_column(
                [whole_entries(v, "boolean", "integer") for v in variables], False
            ),
            nonlinear=nonlinear,
            specials=[
                special
                for source in self.sources
                if not source.plain
                for special in self._split(source, matrix, nonlinear)
            ],
            start=self.by_column(starts, np.nan),
            objective=self.objective(objective.expr, isinstance(objective, cp.Maximize)),
            labels=labels,
        )

    def objective(self, expr: Any, maximise: bool) -> Objective | None:
        if not expr.is_affine() or expr.is_complex():
            return None
        matrix, constants = self.space.coefficients([expr], self.values)
        return Objective(matrix.toarray()[0], float(constants[0]), maximise)

    def _add(self, named: Named, movable: bool) -> None:
        try:
            pieces = pieces_of(named.component)
        except UnreadableError as error:
            what = f"{named.element(None)} ({text_of(named.component)})"
            raise ModelError(f"cannot analyse {what}: {error}") from None
        plain = movable and len(pieces) == 1 and all(a.is_affine() for a in named.component.args)
        used = [] if plain else [v for piece in pieces for v in piece.expr.variables()]
        for variable in used:
            if variable.id not in self.space.columns:
                pieces += self._add_auxiliary(variable)
        start = self.sources[-1].rows.stop if self.sources else 0
        rows = range(start, start + sum(piece.expr.size for piece in pieces))
        self.sources.append(Source(named, pieces, rows, plain))

    def _add_auxiliary(self, variable: Any) -> list[Piece]:
        """What restricts a new variable must hold only with the constraint that it serves."""
        refuse_cones(Named(variable, "a variable of a reformulation", variable.shape))
        self.space.add(variable)
        self._binaries.update(self.space.columns[variable.id][whole_entries(variable, "boolean")])
        return [Piece(variable, ">=")] if variable.attributes["nonneg"] else []

    def _norms(self, pieces: Sequence[Piece]) -> dict[int, Expression]:
        found, start = dict[int, Expression](), 0
        for piece in pieces:
            if piece.norms is not None:
                vectors = self.space.columns[piece.norms.id].reshape(piece.expr.size, -1)
                found |= {start + k: _norm(columns) for k, columns in enumerate(vectors)}
            start += piece.expr.size
        return found

    def _split(
        self, source: Source, matrix: Sparse, nonlinear: dict[int, Expression]
    ) -> list[Special]:
        """One special constraint for each element, if no two share a new variable, or else one."""
        rows, first = source.rows, len(self.columns)
        part = matrix[rows.start : rows.stop].tocoo()
        cones = [(i - rows.start, j) for i in rows if i in nonlinear for j in nonlinear[i].columns]
        links = np.hstack([[part.row, part.col], np.array(cones, int).reshape(-1, 2).T])
        ends, columns = links[:, links[1] >= first]
        new, order = np.unique(columns, return_inverse=True)
        size, elements = len(rows) + len(new), source.pieces[0].expr.size
        graph = sp.coo_array((np.ones(len(ends)), (ends, len(rows) + order)), (size, size))
        count, group = connected_components(graph, directed=False)
        apart = count == elements == np.prod(source.named.shape) == len(set(group[:elements]))
        # Components are numbered as they are met, so element k is in the group k.
        groups: list[tuple[list[int], list[int]]] = [([], []) for _ in range(count if apart else 1)]
        for k, i in enumerate(rows):
            groups[group[k] * apart][0].append(i)
        for k, j in enumerate(new.tolist(), len(rows)):
            groups[group[k] * apart][1].extend([j] * (j in self._binaries))
        self.specials += [(source, k if apart else None) for k in range(len(groups))]
        return [Special("constraint", tuple(own), binaries=tuple(whole)) for own, whole in groups]


def _value(named: Named) -> Any:
    if (value := named.component.value) is None:
        raise ModelError(f"the parameter {named.family} has no value")
    return value.toarray() if sp.issparse(value) else np.array(value)


def _constraints(model: Any) -> list[Named]:
    """One without a label is named by its position in `problem.constraints`."""
    found: dict[int, Named] = {}
    for k, each in enumerate(model.constraints):
        shape = each.expr.shape if hasattr(each, "_expr") else each.args[0].shape
        found.setdefault(id(each), Named(each, label_of(each) or f"constraint{k}", shape))
    return distinct(list(found.values()))


def _objective_domain(model: Any) -> list[Named]:
    domain = domain_of(model.objective)
    return distinct([Named(each, "objective_domain", each.expr.shape) for each in domain])


def _norm(columns: Indices) -> Expression:
    steps = [Node("constant", value=2.0)]
    for j in columns.tolist():
        steps += [Node("column", value=j), Node("power", (len(steps), 0))]
    steps.append(Node("sum", tuple(range(2, len(steps), 2))))
    return Expression((*steps, Node("sqrt", (len(steps) - 1,))))
