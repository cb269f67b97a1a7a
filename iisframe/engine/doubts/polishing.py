"""From a solver's point that fails the check to one that passes, or to a verdict."""

from __future__ import annotations

import math
from dataclasses import replace
from time import monotonic

import numpy as np

from iisframe.engine.choice import Kind
from iisframe.engine.evidence import UNDECIDED, Evidence
from iisframe.engine.handle import OracleHandle
from iisframe.engine.run import Run
from iisframe.local.derivatives import Rows
from iisframe.local.newton import project
from iisframe.local.system import System
from iisframe.oracle import Outcome, Verdict
from iisframe.problem import Floats, Limits, Mask, Problem
from iisframe.problem.transforms.moderated import moderated
from iisframe.problem.transforms.scaled import Scaled
from iisframe.problem.transforms.shifted import Shifted
from iisframe.proof.points import checked_point, violated

_ZOOMS = 1e3, 1e7
_RATIOS = 1e3, 1e5  # of a big M to the rest of its row
_NODES = 300


def same_cost(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-5)


class Polisher:
    """Further solves of one subsystem, each in a form that leaves the solver less room."""

    def __init__(
        self, run: Run, problem: Problem, kind: Kind | None, active: Mask, seconds: float
    ) -> None:
        self.run, self.problem, self.kind, self.active = run, problem, kind, active
        self.limits = problem.limits(active)
        self.deadline = monotonic() + min(seconds, run.settings.solve_time_limit)
        #: The columns that only plain linear terms use, and that may therefore be shifted.
        self._plain = np.ones(problem.n_columns, bool)
        self._plain[[j for part in problem.nonlinear.values() for j in part.columns]] = False
        self._plain[[j for sos in problem.sos for j in sos.columns]] = False
        self._plain[[j for special in problem.specials for j in special.binaries]] = False
        self._plain[[when.column for when in problem.conditions.values()]] = False

    def polished(self, near: Floats) -> Floats | None:
        """Round the integers, and solve again for the rest."""
        problem, limits = self.problem, _holding(self.limits, self.limits.integer, np.round(near))
        near = np.clip(near, limits.col_lower, limits.col_upper)
        if problem.nonlinear:
            system = System(Rows(problem), self.active)
            system.limits, system.free = limits, limits.col_lower < limits.col_upper
            if (point := self._checked(project(system, near))) is not None:
                return point
        if self.limits.integer.any():
            if (point := self._solve(limits).point) is None:
                return None
            if (checked := self._checked(near := point)) is not None:
                return checked
        for zoom in _ZOOMS if problem.needs <= {"linear", "integer"} else ():
            if (point := self._solve(limits, near, zoom).point) is None:
                break
            if (checked := self._checked(near := point)) is not None:
                return checked
        return None

    def with_smaller_m(self) -> Floats | None:
        """Solve with each big M cut down, which mends every leaking integer at once."""
        for ratio in _RATIOS:
            if (other := moderated(self.problem, self.limits.integer, ratio)) is None:
                break
            if (near := self._point_of(other, self.active).point) is not None:
                point = self._checked(near)
                if (point := self.polished(near) if point is None else point) is not None:
                    return point
        return None

    def branched(self, near: Floats, optimal: bool) -> Evidence:
        """Branch on the integers whose tolerance a big M has multiplied.

        A column that a branch holds leaves the matrix, and takes its big M with it.
        """
        cost, best, closed = self.problem.cost, None, True
        stack = self._children(self.limits, near)
        for _ in range(_NODES if stack else 0):
            if not stack or monotonic() > self.deadline:
                break
            outcome = self._solve(limits := stack.pop())
            if (found := outcome.point) is None:
                closed &= outcome.verdict is Verdict.INFEASIBLE
                continue
            optimal &= outcome.objective is not None and math.isfinite(outcome.objective)
            if (point := self._checked(found)) is None:
                point = self.polished(found)
            if point is not None and (best is None or cost @ point < cost @ best):
                best = point
            if best is not None and not (optimal and cost.any()):
                return Evidence(Verdict.FEASIBLE, best, objective=0.0 if optimal else None)
            least = math.inf if best is None else float(cost @ best)
            if not same_cost(least, min(least, float(cost @ found))):
                stack += (children := self._children(limits, found))
                closed &= bool(children)
        closed &= not stack and bool(self._children(self.limits, near))
        if best is None:
            return Evidence(Verdict.INFEASIBLE) if closed else UNDECIDED
        return Evidence(Verdict.FEASIBLE, best, objective=float(cost @ best) if closed else None)

    def _children(self, limits: Limits, near: Floats) -> list[Limits]:
        """Split a column below, at and above its value. The side that it leans to goes first."""
        problem, whole = self.problem, np.round(near)
        missed = violated(problem, np.where(limits.integer, whole, near), self.run.tolerance)
        rows = problem.rows_of(missed) | (problem.owner >= 0)
        scores = (problem.transposed_magnitudes @ rows) * (np.abs(near - whole) + 1e-16)
        scores *= limits.integer & (limits.col_lower < limits.col_upper)
        if not scores.any():
            return []
        j = int(np.argmax(scores))
        below, above = (-math.inf, whole[j] - 1), (whole[j] + 1, math.inf)
        last, first = (below, above) if near[j] > whole[j] else (above, below)
        children = []
        for low, high in last, (whole[j], whole[j]), first:
            lower, upper = limits.col_lower.copy(), limits.col_upper.copy()
            lower[j], upper[j] = np.ceil(max(lower[j], low)), np.floor(min(upper[j], high))
            if lower[j] <= upper[j]:
                children.append(limits._replace(col_lower=lower, col_upper=upper))
        return children

    def _solve(self, limits: Limits, origin: Floats | None = None, zoom: float = 1.0) -> Outcome:
        if (limits.col_lower > limits.col_upper).any():
            return Outcome(Verdict.INFEASIBLE)
        if origin is None:
            held = self._plain & (limits.col_lower == limits.col_upper)
            origin = np.where(held, limits.col_lower, 0.0)
        form = Shifted(self.problem, limits, origin, zoom)
        outcome = self._point_of(form.problem, form.apply(self.active))
        if outcome.point is None:
            return outcome
        return replace(outcome, point=form.invert(outcome.point))

    def _point_of(self, problem: Problem, active: Mask) -> Outcome:
        scaled = Scaled(problem)
        handle = OracleHandle(self.run, scaled.problem, self.kind)
        outcome = handle.ask(active, seconds=max(self.deadline - monotonic(), 0))
        point = outcome.point
        if point is None or np.shape(point) != (problem.n_columns,) or not np.isfinite(point).all():
            return Outcome(outcome.verdict)
        point = scaled.invert(np.asarray(point, float))
        return Outcome(outcome.verdict, point, objective=outcome.objective)

    def _checked(self, point: Floats) -> Floats | None:
        return checked_point(self.problem, self.active, point, self.run.tolerance)


def _holding(limits: Limits, columns: Mask, values: Floats) -> Limits:
    """The limits with some columns held at these values; they cross where a value is outside."""
    return limits._replace(
        col_lower=np.where(columns, np.maximum(limits.col_lower, values), limits.col_lower),
        col_upper=np.where(columns, np.minimum(limits.col_upper, values), limits.col_upper),
    )
