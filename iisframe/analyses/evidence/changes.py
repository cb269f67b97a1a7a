"""Rechecking a saved point, and the repair of a saved diagnosis."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iisframe.analyses.evidence.edits import Stored, require_feasible
from iisframe.analyses.evidence.saved import (
    Record,
    Refused,
    Saved,
    Undecided,
    first_of,
    require_same,
    words,
)
from iisframe.engine import Checker
from iisframe.problem import Problem
from iisframe.problem.names.data import with_limits
from iisframe.problem.subsystems import touched_by
from iisframe.proof.points import violated

_TRACED = 1e-9  # how far a limit may be from the value that its data give it


def check_point(model: Saved, problem: Problem, values: Record, what: str) -> str:
    """Recheck values by name. A solve finds those of the columns that a reader added."""
    columns, whole = model.selector.names["column"], model.task.whole
    if unknown := [name for name in values if name not in columns]:
        raise Refused(f"{what} has a value for {unknown[0]}, which the model lacks")
    point, added = np.full(problem.n_columns, np.nan), np.zeros(problem.n_columns, bool)
    point[[columns[name] for name in values]] = [value + 0.0 for value in values.values()]
    added[list(problem.labels.auxiliary_columns())] = True
    if (lacking := ~np.isfinite(point) & ~added & touched_by(problem, whole)[1]).any():
        name = problem.labels.name("column", int(np.argmax(lacking)))
        raise Refused(f"{what} has no finite value for {name}")
    if added.any():
        pinned = problem.replace(fixed=np.where(np.isfinite(point), point, problem.fixed))
        active = whole.copy()
        active[problem.slots.fixed] |= np.isfinite(point)
        answer = Checker(model.run, pinned).check(active, model.run.settings.solve_time_limit)
        if answer.point is None:  # the point may lean on a tolerance that a solver does not grant
            raise Undecided(f"{what} could not be completed to a solution")
        point = np.where(added, answer.point, point)
    if (broken := violated(problem, np.nan_to_num(point), model.run.tolerance) & whole).any():
        raise Refused(f"{what} violates {first_of(problem, broken)}")
    return f"{what} satisfies the model"


def check_repair(model: Saved, result: Record) -> Iterator[str]:
    """Make the saved changes, and recheck the model with the saved point or else by a solve."""
    if not (saved := result.get("repair")) or saved["cost"] is None:
        return
    problem = Stored(model).with_fixes(saved["data"]) if saved.get("data") else model.problem
    limits = problem.limit_values.copy()
    for change in saved["changes"]:
        numbers, what = model.numbers(change["member"]), words(change["member"])
        require_same(change["old"], model.limit(numbers[0]), f"the limit of {what}")
        if (moved := float(limits[numbers[0]])) != change["old"]:
            require_same(change["new"], moved, f"the new limit of {what}", _TRACED)
        limits[numbers] = change["new"] + 0.0
    problem = _to_the_last_bits(with_limits(problem, limits), model.problem)
    if saved["point"] is not None:
        check_point(model, problem, saved["point"], "the repair's point")
    else:
        require_feasible(model.task, "the repair", problem, model.task.whole)
    yield "the repair works"


def _to_the_last_bits(after: Problem, before: Problem) -> Problem:
    """Let a moved equality stand for each number that rounds to it, as beside a big M it must."""
    moved = (after.row_lower == after.row_upper) & (after.row_lower != before.row_lower)
    room = 2 * np.spacing(np.abs(np.where(moved, after.row_lower, 0.0))) * moved
    return after.replace(row_lower=after.row_lower - room, row_upper=after.row_upper + room)
