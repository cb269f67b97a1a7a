"""Notes that keep an answer from claiming more than its evidence shows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.engine import Run
from iisframe.engine.doubts.curved import OUT_OF_RANGE
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Problem, entries_of
from iisframe.problem.transforms.scaled import TINY


def caveats(task: Task, raw: RawIIS, method: str) -> tuple[RawIIS, tuple[str, ...]]:
    """Return the answer, withdrawn if a tiny coefficient undoes it, and its notes."""
    notes: list[str] = []
    if raw.verdict is Verdict.FEASIBLE:
        notes += _leaning_on_tiny(task, raw)
        if task.guidance.removed is not None and task.guidance.removed.any():
            notes.append("This holds only without the members that were removed at once.")
    elif raw.verdict is Verdict.UNKNOWN:
        light = "The checks that need no solve found no conflict; that proves nothing."
        notes += [light] if method == "light" else undecided(task.run)
    elif raw.certificate is None and (ignored := _ignored_tiny(task, raw)):
        return replace(raw, verdict=Verdict.UNKNOWN), tuple(ignored)
    elif raw.dubious.any():
        notes += undecided(task.run)
    return raw, tuple(notes)


def undecided(run: Run) -> list[str]:
    if run.stopped or not run.trouble:
        return []
    remedy = "Other units" if OUT_OF_RANGE in run.trouble else "A higher solve_time_limit"
    trouble = run.trouble.rstrip(".")
    return [f"A solve ended undecided: {trouble}. {remedy} or another oracle may settle it."]


def _leaning_on_tiny(task: Task, raw: RawIIS) -> list[str]:
    a = task.problem.matrix
    tiny = np.flatnonzero(np.abs(a.data) < TINY)
    if raw.point is None or not len(tiny):
        return []
    effect = np.abs(a.data[tiny] * raw.point[a.indices[tiny]])
    if effect.max() <= 1000 * task.run.tolerance:
        return []
    words = _in_words(task.problem, tiny[np.argmax(effect)])
    return [
        f"The feasible point relies on {words}. Solvers ignore so small a coefficient, "
        "and may call the model infeasible: rescale the variable."
    ]


def _ignored_tiny(task: Task, raw: RawIIS) -> list[str]:
    """A variable that the whole model lets run, in one row alone, can always satisfy that row."""
    problem, a = task.problem, task.problem.matrix
    rows = np.flatnonzero(problem.rows_of(raw.members))
    entries, owner = entries_of(a, rows)
    columns, values = a.indices[entries], a.data[entries]
    if np.abs(values).min(initial=1.0) >= TINY:
        return []
    limits = problem.limits(task.whole)
    rises = (values > 0) == raw.members[rows[owner]]
    endless = np.isinf(np.where(rises, limits.col_upper[columns], limits.col_lower[columns]))
    alone = np.bincount(columns)[columns] == 1
    found: Indices = entries[(np.abs(values) < TINY) & endless & alone]
    if not len(found):
        return []
    return [
        f"The solver says infeasible, but only by ignoring {_in_words(problem, found[0])}. "
        "Rescale the variable, or remove the term."
    ]


def _in_words(problem: Problem, entry: int) -> str:
    a, name = problem.matrix, problem.labels.name
    row = int(np.searchsorted(a.indptr, entry, side="right")) - 1
    column = name("column", int(a.indices[entry]))
    return f"the tiny coefficient {a.data[entry]:g} of {column} in {name('row', row)}"
