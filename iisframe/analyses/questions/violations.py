"""What a known plan breaks."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from iisframe.analyses.cover.search import Covering
from iisframe.analyses.iis.caveats import undecided
from iisframe.analyses.questions.naming import Variables
from iisframe.analyses.questions.solution_files import read_values
from iisframe.analyses.task import Task
from iisframe.errors import ModelError, UsageError
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Member, Problem, restrict
from iisframe.problem.graph import Graph
from iisframe.problem.names.data import data_of
from iisframe.problem.subsystems import touched_by
from iisframe.proof.points import activities, violated
from iisframe.results.questions import Violation, Violations


def violations(task: Task, plan: Any) -> Violations:
    problem, variables = task.problem, Variables(task.problem)
    own = np.zeros(problem.n_columns, bool)
    own[list(variables.columns.values())] = True
    point, sparse = _values(problem, variables, plan)
    point = np.where(own, np.where(np.isnan(point), problem.fixed, point), np.nan)
    notes = []
    if (lacking := np.isnan(point) & own & touched_by(problem, task.whole)[1]).any():
        first, more = problem.labels.name("column", int(np.argmax(lacking))), lacking.sum() - 1
        names = first + (f" and {more:,} more variable{'s' * int(more > 1)}" if more else "")
        how = "zero is assumed" if sparse else "values that break little were filled in"
        notes.append(f"The plan has no value for {names}: {how}.")
    if sparse:
        point[own] = np.nan_to_num(point[own])
    problem, judged = _with_factors(task, point)
    if (task.whole & ~judged).any():
        notes.append("The constraints that took a moved fixing as a constant were not judged.")
    if np.isnan(point).any():
        guidance = replace(task.guidance, removed=problem.members & ~judged)
        point, known = _completed(replace(task, problem=problem, guidance=guidance), point)
        if (judged & ~known).any():
            notes.append("The constraints on variables with no value were not judged.")
            notes += undecided(task.run)
        judged = known
    mask = violated(problem, np.nan_to_num(point), task.run.tolerance) & judged
    rows = activities(problem, np.nan_to_num(point))
    members = replace(task, problem=problem).describe(mask)
    broken = [_violation(member, point, rows) for member in members]
    unbroken = Verdict.UNKNOWN if (task.whole & ~judged).any() else Verdict.FEASIBLE
    return Violations(
        broken=tuple(sorted(broken, key=lambda violation: -violation.amount)),
        point=None if np.isnan(point).any() else task.named(point),
        notes=tuple(notes),
        **task.common(Verdict.INFEASIBLE if broken else unbroken, "violations"),
    )


def _values(problem: Problem, variables: Variables, plan: Any) -> tuple[Floats, bool]:
    """Return the plan by column, with NaN where it is silent, and whether silence means zero."""
    if plan is None:
        free = np.isnan(problem.fixed)
        if free.any() and np.isnan(problem.start[free]).all():
            raise UsageError("the model's variables have no values: give the plan to check")
        return problem.start.copy(), False
    plan, sparse = (
        read_values(plan, problem) if isinstance(plan, str | os.PathLike) else (plan, False)
    )
    if not hasattr(plan, "items"):
        raise UsageError(
            f"a plan maps variables to values, or is a file's path; not a {type(plan).__name__}"
        )
    point = np.full(problem.n_columns, np.nan)
    for key, value in plan.items():
        column = variables.column(key)
        try:
            point[column] = math.nan if value is None else float(value)
        except (TypeError, ValueError, OverflowError):
            point[column] = math.inf
        if math.isinf(point[column]):
            name = problem.labels.name("column", column)
            raise UsageError(f"the value of {name} must be a finite number, not {value!r}")
    return point, sparse


def _with_factors(task: Task, point: Floats) -> tuple[Problem, Mask]:
    """Read the rows again with the plan's values for the fixings that they took as constants.

    Return that Problem and the members that can be judged on it.
    """
    problem, labels = task.problem, task.problem.labels
    moved = [j for j in labels.assumed_columns() if point[j] != problem.fixed[j]]
    if not moved:
        return problem, task.whole
    data = data_of(problem)
    found = {j: data.find(labels.component("column", j)) for j in moved}
    if all(found.values()):
        with suppress(ModelError):
            other = data.at({k: float(point[j]) for j in moved for k in found[j] or ()})
            return other.replace(fixed=problem.fixed), task.whole
    rows = [bool(labels.assumptions([("row", i)])) for i in range(problem.n_rows)]
    specials = [bool(labels.assumptions([("special", k)])) for k in range(len(problem.specials))]
    stale = problem.slots.spread(np.array(rows, bool), specials=np.array(specials, bool))
    return problem, task.whole & ~stale


def _completed(task: Task, point: Floats) -> tuple[Floats, Mask]:
    """Fill in missing values so as to break little, and return the members that can be judged."""
    problem, at, missing = task.problem, task.problem.slots, np.isnan(point)
    graph = Graph(problem)
    open_members = graph.by_member(graph.incidence @ missing > 0, missing).astype(bool) & task.whole
    pinned = problem.replace(fixed=np.where(missing, problem.fixed, point))
    given = np.zeros(problem.size, bool)
    given[at.fixed] = ~missing & touched_by(problem, open_members)[1]
    small = restrict(pinned, open_members | given)
    guidance = replace(task.guidance, hard=task.guidance.hard & False).holding(given).within(small)
    covering = Covering(replace(task, problem=small.problem, guidance=guidance))
    with task.run.until_stopped():
        covering.search_briefly(7)
    if covering.point is None:
        return point, task.whole & ~open_members
    return np.where(missing, small.invert(covering.point), point), task.whole


def _violation(member: Member, point: Floats, rows: Floats) -> Violation:
    assert member.place is not None
    part, index = member.place
    if part == "special":
        return Violation(member, 1.0)
    value = float((rows if part == "row" else point)[index]) + 0.0
    if not math.isfinite(value):
        return Violation(member, math.inf)
    if member.kind == "integrality":
        return Violation(member, abs(value - round(value)), value)
    return Violation(member, max(member.lower - value, value - member.upper, 0.0), value)
