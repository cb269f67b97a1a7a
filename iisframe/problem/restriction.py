"""Small copies of a problem, so that work on a subsystem costs only its own size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Indices, Mask, entries_of
from iisframe.problem.problem import SOS, Condition, Problem, Special


@dataclass(frozen=True, eq=False)
class Restriction:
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

    def lower(self, active: Mask) -> Mask:
        lowered: Mask = active[self.numbers] & self.problem.members
        return lowered


def restrict(problem: Problem, active: Mask) -> Restriction:
    """Copy the active members, and only the rows and columns that they touch."""
    at = problem.slots
    active = active & problem.members
    specials = np.flatnonzero(active[at.special])
    rows, touched = _touched(problem, active)
    touched |= active[at.col_lower.start : at.integer.stop].reshape(4, -1).any(axis=0)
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
            row_position[i]: Condition(int(position[when.column]), when.value)
            for i, when in problem.conditions.items()
            if i in row_position
        },
        specials=[_renumbered(problem.specials[k], row_position, position) for k in specials],
        cost=problem.cost[columns],
        start=problem.start[columns],
    )
    kept = (rows, rows, columns, columns, columns, columns, specials)
    numbers = np.concatenate([slot.start + part for slot, part in zip(at, kept, strict=True)])
    return Restriction(problem, small, rows, columns, numbers)


def surroundings(problem: Problem, active: Mask) -> Mask:
    """The bounds, fixings and integralities of the columns that a mask's constraints touch."""
    at = problem.slots
    mask = np.zeros(problem.size, bool)
    mask[at.col_lower.start : at.integer.stop] = np.tile(_touched(problem, active)[1], 4)
    return mask & problem.members


def with_surroundings(problem: Problem, active: Mask) -> Mask:
    """A mask with all that restricts the columns of its constraints."""
    return active | surroundings(problem, active)


def around(problem: Problem, rows: Indices) -> Mask:
    """Some rows, with all that restricts their columns."""
    mask = np.zeros(problem.size, bool)
    mask[rows] = mask[problem.n_rows + rows] = True
    return with_surroundings(problem, mask) & problem.members


def linear_part(problem: Problem) -> Mask:
    """The members that make up the continuous linear relaxation."""
    mask = problem.members.copy()
    mask[problem.slots.integer.start :] = False
    other = np.array([*problem.nonlinear, *problem.conditions], int)
    mask[other] = mask[problem.n_rows + other] = False
    return mask


def _touched(problem: Problem, active: Mask) -> tuple[Indices, Mask]:
    live = problem.rows_of(active)
    touched = np.zeros(problem.n_columns, bool)
    for k in np.flatnonzero(active[problem.slots.special]):
        special = problem.specials[k]
        live[list(special.rows)] = True
        in_sets = [j for sos in special.sets for j in sos.columns]
        touched[[*special.binaries, *special.integers, *in_sets]] = True
    rows = np.flatnonzero(live)
    touched[problem.matrix.indices[entries_of(problem.matrix, rows)[0]]] = True
    touched[[j for i, part in problem.nonlinear.items() if live[i] for j in part.columns]] = True
    touched[[when.column for i, when in problem.conditions.items() if live[i]]] = True
    return rows, touched


def _submatrix(problem: Problem, rows: Indices, position: Indices, width: int) -> object:
    a = problem.matrix
    entries, _ = entries_of(a, rows)
    indptr = np.zeros(len(rows) + 1, a.indptr.dtype)
    np.cumsum(a.indptr[rows + 1] - a.indptr[rows], out=indptr[1:])
    indices = position[a.indices[entries]].astype(a.indices.dtype)
    return sp.csr_array((a.data[entries], indices, indptr), shape=(len(rows), width))


def _renumbered(special: Special, row_position: dict[int, int], position: Indices) -> Special:
    def moved(columns: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(position[j]) for j in columns)

    return Special(
        special.kind,
        tuple(row_position[i] for i in special.rows),
        tuple(SOS(sos.level, moved(sos.columns)) for sos in special.sets),
        moved(special.binaries),
        moved(special.integers),
    )
