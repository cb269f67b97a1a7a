"""Newton's method for a point that satisfies a subsystem."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.local.system import Sizes, System
from iisframe.problem import Floats, Indices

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
        step = _step(system, point, sizes, gaps, np.flatnonzero(held))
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


def _step(system: System, point: Floats, sizes: Sizes, gaps: Floats, rows: Indices) -> Floats:
    """Solve the linearised rows. A variable that would cross a bound stops there."""
    from scipy.sparse.linalg import splu  # slow to import, and linear models never need it

    slopes = system.scaled_jacobian(point, sizes)[rows].tocsc()
    step, moving = np.zeros(len(point)), system.free & system.used
    for _ in range(3):
        a, count = slopes[:, np.flatnonzero(moving)], np.count_nonzero(moving)
        wanted = gaps[rows] - slopes @ (step * ~moving / sizes.columns)
        blocks = [[sp.eye_array(count), a.T], [a, -_DAMPING * sp.eye_array(len(rows))]]
        try:
            solution = splu(sp.block_array(blocks, format="csc")).solve(
                np.append(np.zeros(count), wanted)
            )
        except RuntimeError:  # singular all the same
            break
        step[moving] = np.nan_to_num(solution[:count]) * sizes.columns[moving]
        stopped = system.inside(point + step) != point + step
        step = system.inside(point + step) - point
        if not (stopped & moving).any():
            break
        moving &= ~stopped
    return step
