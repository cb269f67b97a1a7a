"""What must be said beside a finding, so that it claims no more than its evidence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from iisframe.analyses.finding import Finding
from iisframe.analyses.task import Task
from iisframe.engine import Run
from iisframe.oracle import Verdict
from iisframe.problem import Indices, Problem, entries_of
from iisframe.problem.scaling import TINY


def caveats(task: Task, finding: Finding, method: str) -> tuple[Finding, tuple[str, ...]]:
    """The finding, withdrawn if a tiny coefficient undoes it, and its notes."""
    notes: list[str] = []
    if finding.verdict is Verdict.FEASIBLE:
        notes += _leaning_on_tiny(task, finding)
        if task.guidance.removed is not None and task.guidance.removed.any():
            notes.append("This holds only without the members that were removed at once.")
    elif finding.verdict is Verdict.UNKNOWN:
        light = "The checks that need no solve found no conflict; that proves nothing."
        notes += [light] if method == "light" else undecided(task.run)
    elif finding.certificate is None and (ignored := _ignored_tiny(task, finding)):
        return replace(finding, verdict=Verdict.UNKNOWN), tuple(ignored)
    elif finding.dubious.any():
        notes += undecided(task.run)
    return finding, tuple(notes)


def undecided(run: Run) -> list[str]:
    if run.stopped or not run.trouble:
        return []
    return [
        f"A solve ended undecided: {run.trouble.rstrip('.')}. "
        "A higher solve_time_limit or another oracle may settle it."
    ]


def _leaning_on_tiny(task: Task, finding: Finding) -> list[str]:
    a = task.problem.matrix
    tiny = np.flatnonzero(np.abs(a.data) < TINY)
    if finding.point is None or not len(tiny):
        return []
    effect = np.abs(a.data[tiny] * finding.point[a.indices[tiny]])
    if effect.max() <= 1000 * task.run.tolerance:
        return []
    words = _in_words(task.problem, tiny[np.argmax(effect)])
    return [
        f"The feasible point relies on {words}. Solvers ignore so small a coefficient, "
        "and may call the model infeasible: rescale the variable."
    ]


def _ignored_tiny(task: Task, finding: Finding) -> list[str]:
    """A variable that the whole model lets run, in one row alone, can always satisfy that row."""
    problem, a = task.problem, task.problem.matrix
    rows = np.flatnonzero(problem.rows_of(finding.members))
    entries, owner = entries_of(a, rows)
    columns, values = a.indices[entries], a.data[entries]
    if np.abs(values).min(initial=1.0) >= TINY:
        return []
    limits = problem.limits(task.whole)
    rises = (values > 0) == finding.members[rows[owner]]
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
