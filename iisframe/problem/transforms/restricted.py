"""Small copies of a problem, so that work on a subsystem costs only its own size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, entries_of
from iisframe.problem.problem import SOS, Problem, Special
from iisframe.problem.subsystems import touched_by
from iisframe.problem.transforms.base import Transform


@dataclass(frozen=True, eq=False)
class Restricted(Transform):
    """A subsystem as a Problem of its own, with the way back to its parent."""

    parent: Problem
    problem: Problem
    rows: Indices
    columns: Indices
    numbers: Indices  # for each slot of `problem`, the slot of `parent`

    def lift(self, active: Mask) -> Mask:
        lifted = np.zeros(self.parent.size, bool)
        lifted[self.numbers[active & self.problem.members]] = True
        return lifted

    def apply(self, active: Mask) -> Mask:
        lowered: Mask = active[self.numbers] & self.problem.members
        return lowered

    def invert(self, point: Floats) -> Floats:
        """The columns that the copy lacks are zero."""
        whole = np.zeros(self.parent.n_columns)
        whole[self.columns] = point
        return whole


def restrict(problem: Problem, active: Mask) -> Restricted:
    """Copy the active members, and only the rows and columns that they touch."""
    at = problem.slots
    active = active & problem.members
    specials = np.flatnonzero(active[at.special])
    rows, touched = touched_by(problem, active)
    touched |= at.columns_of(active)
    columns = np.flatnonzero(touched)
    position = np.cumsum(touched) - 1
    own = problem.owner[rows] >= 0
    row_position = {i: k for k, i in enumerate(rows.tolist())} if not problem.is_linear else {}
    small = Problem(
        _submatrix(problem, rows, position, len(columns)),
        np.where(active[at.row_lower][rows] | own, problem.row_lower[rows], -np.inf),
        np.where(active[at.row_upper][rows] | own, problem.row_upper[rows], np.inf),
        np.where(active[at.col_lower][columns], problem.col_lower[columns], -np.inf),
        np.where(active[at.col_upper][columns], problem.col_upper[columns], np.inf),
        integer=active[at.integer][columns],
        fixed=np.where(active[at.fixed][columns], problem.fixed[columns], np.nan),
        nonlinear={
            row_position[i]: expression.renumbered(position)
            for i, expression in problem.nonlinear.items()
            if i in row_position
        },
        conditions={
            row_position[i]: when._replace(column=int(position[when.column]))
            for i, when in problem.conditions.items()
            if i in row_position
        },
        specials=[renumbered(problem.specials[k], row_position, position) for k in specials],
        cost=problem.cost[columns],
        start=problem.start[columns],
        scaling=problem.scaling.at(rows, columns),
    )
    kept = (rows, rows, columns, columns, columns, columns, specials)
    numbers = np.concatenate([slot.start + part for slot, part in zip(at, kept, strict=True)])
    return Restricted(problem, small, rows, columns, numbers)


def _submatrix(problem: Problem, rows: Indices, position: Indices, width: int) -> object:
    a = problem.matrix
    entries, _ = entries_of(a, rows)
    indptr = np.zeros(len(rows) + 1, a.indptr.dtype)
    np.cumsum(a.indptr[rows + 1] - a.indptr[rows], out=indptr[1:])
    indices = position[a.indices[entries]].astype(a.indices.dtype)
    return sp.csr_array((a.data[entries], indices, indptr), shape=(len(rows), width))


def renumbered(
    special: Special, row_position: dict[int, int] | Indices, position: Indices
) -> Special:
    def moved(columns: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(position[j]) for j in columns)

    return replace(  # a reader's subclass keeps what it tells its own oracle
        special,
        rows=tuple(int(row_position[i]) for i in special.rows),
        sets=tuple(SOS(sos.level, moved(sos.columns)) for sos in special.sets),
        binaries=moved(special.binaries),
        integers=moved(special.integers),
    )
