"""From a solver's point that fails the check to one that passes."""

from __future__ import annotations

from time import monotonic

import numpy as np

from iisframe.engine.choice import Kind
from iisframe.engine.handle import OracleHandle
from iisframe.engine.run import Run
from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.system import System
from iisframe.problem import Floats, Mask, Problem
from iisframe.problem.transforms.scaled import Scaled
from iisframe.problem.transforms.shifted import Shifted
from iisframe.proof.points import checked_point

_ZOOMS = 1e3, 1e7


class Polisher:
    """Holds the integers of a point at their nearest whole values, and moves the rest."""

    def __init__(
        self,
        run: Run,
        problem: Problem,
        kind: Kind | None,
        active: Mask,
        near: Floats,
        seconds: float,
    ) -> None:
        self.run, self.problem, self.kind, self.active = run, problem, kind, active
        self.deadline = monotonic() + min(seconds, run.settings.solve_time_limit)
        limits, whole = problem.limits(active), np.round(near)
        lower = np.where(limits.integer, np.maximum(limits.col_lower, whole), limits.col_lower)
        upper = np.where(limits.integer, np.minimum(limits.col_upper, whole), limits.col_upper)
        self.limits = limits._replace(col_lower=lower, col_upper=upper)
        #: The latest point, from which the next step starts; None once a solve has found none.
        self._near: Floats | None = None if (lower > upper).any() else np.clip(near, lower, upper)

    def projected(self) -> Floats | None:
        """Move onto the nonlinear rows by Newton's method."""
        if self._near is None or not self.problem.nonlinear:
            return None
        system = System(Rows(self.problem), self.active)
        system.limits, system.free = self.limits, self.limits.col_lower < self.limits.col_upper
        return self._checked(project(system, self._near))

    def solved(self) -> Floats | None:
        """Solve again with the held columns out of the matrix, and their big Ms with them."""
        if self._near is None or not self.limits.integer.any():
            return None
        held = self._shiftable() & (self.limits.col_lower == self.limits.col_upper)
        return self._solve(np.where(held, self.limits.col_lower, 0.0), 1.0)

    def zoomed(self) -> Floats | None:
        """Solve for a correction on ever finer scales, as iterative refinement does."""
        for zoom in _ZOOMS if self.problem.needs <= {"linear", "integer"} else ():
            if self._near is not None and (point := self._solve(self._near, zoom)) is not None:
                return point
        return None

    def _shiftable(self) -> Mask:
        """The columns that only plain linear terms use."""
        problem, plain = self.problem, np.ones(self.problem.n_columns, bool)
        plain[[j for part in problem.nonlinear.values() for j in part.columns]] = False
        plain[[j for sos in problem.sos for j in sos.columns]] = False
        plain[[j for special in problem.specials for j in special.binaries]] = False
        plain[[when.column for when in problem.conditions.values()]] = False
        return plain

    def _solve(self, origin: Floats, zoom: float) -> Floats | None:
        form = Shifted(self.problem, self.limits, origin, zoom)
        scaled, seconds = Scaled(form.problem), max(self.deadline - monotonic(), 0)
        handle = OracleHandle(self.run, scaled.problem, self.kind)
        point, self._near = handle.ask(form.apply(self.active), seconds=seconds).point, None
        if point is None or np.shape(point) != origin.shape or not np.isfinite(point).all():
            return None
        self._near = form.invert(scaled.invert(np.asarray(point, float)))
        return self._checked(self._near)

    def _checked(self, point: Floats) -> Floats | None:
        return checked_point(self.problem, self.active, point, self.run.tolerance)
