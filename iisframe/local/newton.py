"""Newton's method for a point that satisfies a subsystem."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.local.system import Sizes, System
from iisframe.problem import Floats, Indices, Mask

_STEPS = 15
_HALVINGS = 6
_DAMPING = 1e-14  # keeps dependent rows from making the matrix singular
_ROUNDING = 1e-15
_ENOUGH_PROGRESS = 0.9


def project(system: System, point: Floats) -> Floats:
    """Return where Gauss-Newton steps of least length lead, within the bounds.

    It converges to the last digit from nearby, which no interior-point solver does, and gives
    up as soon as it stalls. The caller must check the point.
    """
    sizes = system.sizes(point)
    gaps = system.gaps(point) / sizes.rows
    held = system.live & (system.limits.row_lower == system.limits.row_upper)
    for _ in range(_STEPS):
        if not np.abs(gaps).max(initial=0.0) > _ROUNDING:
            break
        held |= gaps != 0
        step = _step(system, point, sizes, gaps, held)
        for k in range(_HALVINGS):
            moved = system.inside(point + step / 2**k)
            left = system.gaps(moved) / sizes.rows
            with np.errstate(over="ignore"):
                if np.linalg.norm(left) < _ENOUGH_PROGRESS * np.linalg.norm(gaps):
                    break
        else:
            break
        point, gaps = moved, left
    return point


def _step(system: System, point: Floats, sizes: Sizes, gaps: Floats, held: Mask) -> Floats:
    """Solve the linearised rows. A variable that would cross a bound stops there."""
    i, j = system.rows.entry_rows, system.rows.entry_columns
    slopes = system.scaled_slopes(point, sizes)
    step, moving = np.zeros(len(point)), system.free & system.used
    for _ in range(3):
        done = np.bincount(i, slopes * (step * ~moving / sizes.columns)[j], len(gaps))
        kept = held[i] & moving[j]
        places = (np.cumsum(held) - 1)[i[kept]], (np.cumsum(moving) - 1)[j[kept]]
        found = _shortest(slopes[kept], places, (gaps - done)[held], int(moving.sum()))
        if found is None:
            break
        step[moving] = np.nan_to_num(found) * sizes.columns[moving]
        stopped = system.inside(point + step) != point + step
        step = system.inside(point + step) - point
        if not (stopped & moving).any():
            break
        moving &= ~stopped
    return step


def _shortest(
    entries: Floats, places: tuple[Indices, Indices], wanted: Floats, width: int
) -> Floats | None:
    """Return the shortest x with `A @ x = wanted`, from the augmented system."""
    from scipy.sparse.linalg import splu  # slow to import, and linear models never need it

    rows, columns = places[0] + width, places[1]
    diagonal = np.append(np.ones(width), np.full(len(wanted), -_DAMPING))
    every = np.arange(len(diagonal))
    coordinates = np.concatenate([rows, columns, every]), np.concatenate([columns, rows, every])
    matrix = sp.csc_array((np.concatenate([entries, entries, diagonal]), coordinates))
    try:
        solution: Floats = splu(matrix).solve(np.append(np.zeros(width), wanted))
    except RuntimeError:  # singular all the same
        return None
    return solution[:width]
