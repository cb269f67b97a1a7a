"""A subsystem as seen from a point that nearly satisfies it."""

from __future__ import annotations

import numpy as np

from iisframe.problem.arrays import Floats, Mask, with_entries
from iisframe.problem.problem import Limits, Problem
from iisframe.problem.transforms.base import Transform


class Shifted(Transform):
    """The variables are steps from `origin`, times `zoom`, within the given limits.

    A big M and the limit that balances it cancel here, and a column that the limits hold at the
    origin leaves the matrix. Zooming in is the iterative refinement of Gleixner, Steffy and
    Wolter (2016). The origin must be whole on integer columns, and zero on those of sets,
    conditions and nonlinear parts; only a linear program can be zoomed.
    """

    def __init__(self, parent: Problem, limits: Limits, origin: Floats, zoom: float = 1.0) -> None:
        self.parent, self.origin, self.zoom = parent, origin, zoom
        a = parent.matrix
        values = a.astype(np.longdouble) @ origin.astype(np.longdouble)
        held = (limits.col_lower == origin) & (limits.col_upper == origin)
        self.problem = parent.replace(
            matrix=with_entries(a, a.data * ~held[a.indices]),
            row_lower=(limits.row_lower - values) * zoom,
            row_upper=(limits.row_upper - values) * zoom,
            col_lower=(limits.col_lower - origin) * zoom,
            col_upper=(limits.col_upper - origin) * zoom,
            integer=limits.integer & ~held,
            fixed=np.nan,
            start=0.0,
        )

    def apply(self, active: Mask) -> Mask:
        """Return the whole of `problem`, whose limits are the subsystem's already."""
        mask, special = self.problem.members.copy(), self.parent.slots.special
        mask[special] = active[special]
        return mask

    def invert(self, point: Floats) -> Floats:
        return self.origin + point / self.zoom
