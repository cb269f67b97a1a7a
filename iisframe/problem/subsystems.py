"""Masks that many algorithms start from."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.problem.arrays import Floats, Indices, Mask, Sparse, entries_of
from iisframe.problem.problem import Problem


def surroundings(problem: Problem, active: Mask) -> Mask:
    """The bounds, fixings and integralities of the columns that a mask's constraints touch."""
    mask: Mask = problem.slots.spread(columns=touched_by(problem, active)[1])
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
    mask[problem.slots.discrete] = False
    other = np.array([*problem.nonlinear, *problem.conditions], int)
    mask[other] = mask[problem.n_rows + other] = False
    return mask


def touched_by(problem: Problem, active: Mask) -> tuple[Indices, Mask]:
    """The rows that a mask switches on, and the columns in its constraints."""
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


def half_spaces(problem: Problem, active: Mask) -> tuple[Indices, Sparse, Floats]:
    """The linear members of a mask as `normals @ x <= limits`. A fixing is two of them."""
    at, a, eye = problem.slots, problem.matrix, sp.eye_array(problem.n_columns)
    numbers = np.append(np.arange(at.fixed.stop), np.arange(at.fixed.start, at.fixed.stop))
    kept = np.flatnonzero(active[numbers])
    normals = sp.vstack([-a, a, -eye, eye, -eye, eye], format="csr")
    lower = problem.row_lower, problem.col_lower, problem.fixed
    upper = problem.row_upper, problem.col_upper, problem.fixed
    limits = np.concatenate(
        [side for low, up in zip(lower, upper, strict=True) for side in (-low, up)]
    )
    return numbers[kept], normals[kept], limits[kept]
