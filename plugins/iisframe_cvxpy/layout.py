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
from iisframe_cvxpy.atoms import is_linear, lowered, reduced_atoms
from iisframe_cvxpy.cones import Piece, UnreadableError, domain_of, pieces_of
from iisframe_cvxpy.names import Named, distinct, label_of, leaves_named, text_of
from iisframe_cvxpy.variables import bounds_of, cone_of, value_of, whole_entries

_DOMAIN = "objective_domain"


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
        self.parameters, self.variables = _leaves(model)
        self.values = {named.component.id: _value(named) for named in self.parameters}
        self.space = Space()
        #: For each of the user's columns, its variable and its entry.
        self.columns: list[tuple[Named, int]] = []
        for named in self.variables:
            if cone := cone_of(named.component):
                raise ModelError(
                    f"cannot analyse {named.family}: it is {cone}, and only real variables, "
                    "linear constraints and second-order cones can be analysed"
                )
            self.columns += [(named, entry) for entry in self.space.add(named.component).tolist()]
        self.sources: list[Source] = []
        #: For each special constraint, its source and its entry; None for the whole.
        self.specials: list[tuple[Source, int | None]] = []
        #: Why each of these rows, which stands for a part of the objective's domain, has no limits.
        self.unread: dict[int, str] = {}
        self._whole: dict[str, set[int]] = {"boolean": set(), "integer": set()}
        for named in _constraints(model):
            try:
                self._add(named, pieces_of(named.component), movable=True)
            except UnreadableError as error:
                what = f"{named.element(None)} ({text_of(named.component)})"
                raise ModelError(f"cannot analyse {what}: {error}") from None
        self._add_domain()

    def holds(self, component: Any) -> bool:
        """Whether each of its variables has columns."""
        return all(variable.id in self.space.columns for variable in component.variables())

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

    def by_column(self, values: Sequence[Any], fill: Any, merge: Any = np.fmax) -> Any:
        """One array over the columns, from an array over the entries of each variable.

        `merge` joins the two halves of a symmetric variable.
        """
        found = np.full(self.space.width, fill)
        for named, own in zip(self.variables, values, strict=True):
            columns = self.space.columns[named.component.id]
            merge.at(found, columns[columns >= 0], own[columns >= 0])
        return found

    def bounds(self, values: Values) -> tuple[Floats, Floats]:
        both = [bounds_of(named.component, values) for named in self.variables]
        lower, upper = ([pair[side] for pair in both] for side in (0, 1))
        return self.by_column(lower, -np.inf), self.by_column(upper, np.inf, np.fmin)

    def problem(self, labels: Labels) -> Problem:
        pieces = [piece for source in self.sources for piece in source.pieces]
        matrix, lower, upper = self.rows(pieces, self.values)
        nonlinear = self._norms(pieces)
        variables = [named.component for named in self.variables]
        starts = [flat(np.nan if (x := value_of(v)) is None else x, v.shape) for v in variables]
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
        if not (self._knows(expr) and is_linear(expr)):
            return None
        matrix, constants = self.space.coefficients([lowered(expr)], self.values)
        return Objective(matrix.toarray()[0], float(constants[0]), maximise)

    def _knows(self, component: Any) -> bool:
        return self.holds(component) and all(p.id in self.values for p in component.parameters())

    def _add_domain(self) -> None:
        """What cannot be read of the objective's domain is left out, and named in a note."""
        whole = Named(self.model.objective, _DOMAIN, ())
        try:
            domain = domain_of(self.model.objective)
        except (ValueError, NotImplementedError) as error:
            return self._add_unread(whole, f"cvxpy cannot tell it ({error})")
        for named in distinct([Named(each, _DOMAIN, _shape(each)) for each in domain]):
            try:
                if not self._knows(named.component):
                    raise UnreadableError("it has a matrix cone, a complex part or an unset value")
                self._add(named, pieces_of(named.component), movable=False)
            except UnreadableError as error:
                self._add_unread(named._replace(shape=()), str(error))
        return None

    def _add_unread(self, named: Named, cause: str) -> None:
        self._append(named, [Piece(cp.Constant(-np.inf), "<=")], True)
        self.unread[self.sources[-1].rows.start] = cause

    def _add(self, named: Named, pieces: list[Piece], *, movable: bool) -> None:
        own = named.component
        plain = movable and len(pieces) == 1 and not isinstance(own, cp.FiniteSet)
        plain = plain and not reduced_atoms(lowered(own))
        used = {} if plain else {v.id: v for piece in pieces for v in piece.expr.variables()}
        new = [variable for key, variable in used.items() if key not in self.space.columns]
        if cone := next(filter(None, map(cone_of, new)), None):
            raise UnreadableError(f"its reformulation needs a variable that is {cone}")
        limits = [piece for variable in new for piece in self._add_auxiliary(variable)]
        self._append(named, pieces + limits, plain)

    def _append(self, named: Named, pieces: list[Piece], plain: bool) -> None:
        start = self.sources[-1].rows.stop if self.sources else 0
        rows = range(start, start + sum(piece.expr.size for piece in pieces))
        self.sources.append(Source(named, pieces, rows, plain))

    def _add_auxiliary(self, variable: Any) -> list[Piece]:
        """What restricts a new variable must hold only with the constraint that it serves."""
        self.space.add(variable)
        for kind, columns in self._whole.items():
            columns.update(self.space.columns[variable.id][whole_entries(variable, kind)])
        limits: list[Any] = []
        variable._bound_domain(variable, limits)
        return [piece for each in limits for piece in pieces_of(each)]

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
            groups[group[k] if apart else 0][0].append(i)
        for k, j in enumerate(new.tolist(), len(rows)):
            groups[group[k] if apart else 0][1].append(j)
        self.specials += [(source, k if apart else None) for k in range(len(groups))]
        return [self._special(*each) for each in groups]

    def _special(self, rows: list[int], new: list[int]) -> Special:
        binaries, integers = (tuple(j for j in new if j in each) for each in self._whole.values())
        return Special("constraint", tuple(rows), binaries=binaries, integers=integers)


def _leaves(model: Any) -> tuple[list[Named], list[Named]]:
    """The parameters and the variables, less those of the objective alone that cannot be read."""
    parameters, variables = model.parameters(), model.variables()
    odd = {v.id for v in variables if cone_of(v)} | {
        p.id for p in parameters if value_of(p) is None
    }
    if odd:
        odd -= {leaf.id for c in model.constraints for leaf in c.variables() + c.parameters()}
    return (
        leaves_named([leaf for leaf in parameters if leaf.id not in odd]),
        leaves_named([leaf for leaf in variables if leaf.id not in odd]),
    )


def _value(named: Named) -> Any:
    if (value := value_of(named.component)) is None:
        raise ModelError(f"the parameter {named.family} has no value")
    return value.toarray() if sp.issparse(value) else np.array(value)


def _constraints(model: Any) -> list[Named]:
    """One without a label is named by its position in `problem.constraints`."""
    found: dict[int, Named] = {}
    for k, each in enumerate(model.constraints):
        label = label_of(each)
        named = Named(each, label or f"constraint{k}", _shape(each), automatic=not label)
        found.setdefault(id(each), named)
    return distinct(list(found.values()))


def _shape(constraint: Any) -> Any:
    return constraint.expr.shape if hasattr(constraint, "_expr") else constraint.args[0].shape


def _norm(columns: Indices) -> Expression:
    steps = [Node("constant", value=2.0)]
    for j in columns.tolist():
        steps += [Node("column", value=j), Node("power", (len(steps), 0))]
    steps.append(Node("sum", tuple(range(2, len(steps), 2))))
    return Expression((*steps, Node("sqrt", (len(steps) - 1,))))
