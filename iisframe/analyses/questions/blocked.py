"""Network viability (Chinneck 1997): the variables that can only be zero."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.iis.pipeline import isolate
from iisframe.analyses.iis.result import as_result
from iisframe.analyses.iis.shrink.methods import auto
from iisframe.analyses.questions.extremes import optimiser
from iisframe.analyses.questions.naming import Variables
from iisframe.analyses.questions.point import PointSearch
from iisframe.analyses.questions.why_not import as_why_not
from iisframe.analyses.questions.wished import Wished
from iisframe.analyses.task import Task
from iisframe.errors import UsageError
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Sparse
from iisframe.problem.names.labels import Row
from iisframe.problem.transforms.extended import Extended, with_columns, with_rows
from iisframe.results.questions import Blocked, WhyNot

#: Small enough that many variables can have it at once, and far above a solver's tolerance.
_TRICKLE = 1e-3
_ZERO = 10.0  # tolerances


class _Sweep:
    """Each solve tries to move, by a small amount, every variable that has been zero so far.

    One that moves none of them proves that none can move. A variable of either sign is pushed
    one way at random, and the other way in the next solve, so that proof takes two.
    """

    def __init__(self, task: Task, candidates: Mask) -> None:
        self.task, self.rng = task, np.random.default_rng(task.seed)
        limits = task.problem.limits(task.whole)
        self.declared = candidates & (limits.col_lower == 0) & (limits.col_upper == 0)
        self.still = candidates & ~self.declared
        self.signs = (limits.col_lower >= 0) * 1.0 - (limits.col_upper <= 0)
        self.proven = False

    def note(self, point: Floats) -> bool:
        """Clear the variables that are not zero at a point, and return whether there were any."""
        moved = self.still & (np.abs(point) > _ZERO * self.task.run.tolerance)
        self.still &= ~moved
        return bool(moved.any())

    def run(self) -> None:
        width = len(self.signs)
        while self.still.any():
            pushes = self.rng.choice([-1.0, 1.0], width) * self.rng.uniform(1, 2, width)
            sure = True
            for way in (1.0, -1.0) if (self.still & (self.signs == 0)).any() else (1.0,):
                point, optimal = self._push(np.where(self.signs == 0, way * pushes, self.signs))
                sure &= optimal
                if point is not None and self.note(point):
                    break
            else:
                self.proven = sure
                return
        self.proven = True

    def _push(self, pushes: Floats) -> tuple[Floats | None, bool]:
        task, problem = self.task, self.task.problem
        task.run.members = int(self.still.sum())
        flows = self._flows(pushes)
        count = flows.shape[0]
        nothing = sp.csr_array((problem.n_rows, count))
        wider = with_columns(problem.replace(cost=0.0), nothing, _TRICKLE, -1 / _TRICKLE)
        program = with_rows(wider, sp.hstack([flows, -sp.eye_array(count)]), 0.0, np.inf).replace(
            col_lower=np.append(problem.col_lower, np.full(count, -np.inf))
        )
        form, seconds = Extended(problem, program), task.run.settings.solve_time_limit
        answer = optimiser(task.run, program).minimise(form.apply(task.whole), seconds)
        local = task.run.oracle.local and bool(problem.nonlinear)
        optimal = answer.objective is not None and not local
        return None if answer.point is None else form.invert(answer.point), optimal

    def _flows(self, pushes: Floats) -> Sparse:
        """Return the sums that are maximised, each only up to a small cap."""
        columns = np.flatnonzero(self.still)
        # Outside an LP there need be no small step, and only one uncapped sum shows a large one.
        pooled = (self.signs[columns] == 0) & (not self.task.problem.is_linear)
        rows = np.unique(np.where(pooled, -1, columns), return_inverse=True)[1]
        return sp.csr_array((pushes[columns], (rows, columns)), (rows.max() + 1, len(pushes)))


def find_blocked(task: Task, renewed: Callable[[], Task]) -> Blocked:
    """`renewed` gives the same task with a new clock, for questions about the answer."""
    variables, run = Variables(task.problem), task.run
    candidates = np.zeros(task.problem.n_columns, bool)
    candidates[list(variables.columns.values())] = True
    sweep, start, example = _Sweep(task, candidates), PointSearch(task), None
    explain = partial(_explain, renewed, variables)
    with run.until_stopped():
        start.run()
        if start.point is not None:
            run.begin("looking for variables that can move")
            sweep.note(start.point)
            sweep.run()
    if start.point is None:
        return Blocked(_explain=explain, notes=start.notes, **task.common(start.verdict, "blocked"))
    if sweep.proven and sweep.still.any():
        example = _positivity(task, int(np.argmax(sweep.still)), None)

    def names(mask: Mask) -> tuple[str, ...]:
        return tuple(name for name, j in variables.columns.items() if mask[j])

    return Blocked(
        variables=names(sweep.declared | (sweep.still & sweep.proven)),
        declared=names(sweep.declared),
        undecided=() if sweep.proven else names(sweep.still),
        example=example if example and example.members else None,
        _explain=explain,
        notes=() if sweep.proven else tuple(undecided(run)),
        **task.common(Verdict.FEASIBLE, "blocked"),
    )


def _explain(
    renewed: Callable[[], Task],
    variables: Variables,
    blocked: Blocked,
    variable: Any,
    negative: bool | None,
) -> WhyNot:
    column = variables.column(variable)
    if (name := variables.labels.name("column", column)) not in blocked.variables:
        raise UsageError(f"{name} is not among the variables that can only be zero")
    return _positivity(renewed(), column, negative)


def _positivity(model: Task, column: int, negative: bool | None) -> WhyNot:
    problem = model.problem
    if negative is None:
        negative = bool(problem.col_lower[column] < 0 and problem.col_upper[column] <= 0)
    step, name = 1.0 if problem.integer[column] else _TRICKLE, problem.labels.name("column", column)
    row = Row(f"{name} >= {step:g}", {column: 1.0}, step, math.inf)
    if negative:
        row = Row(f"{name} <= {-step:g}", {column: 1.0}, -math.inf, -step)
    task = Wished(model, [row], [f"a nonzero {name}"]).task
    return as_why_not(as_result(task, isolate(task, task.whole, auto), "blocked"), [row])
