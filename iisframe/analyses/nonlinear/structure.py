"""Over-specified models, by the decomposition of Dulmage and Mendelsohn (1958), and cold ones."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.iis.raw import RawIIS
from iisframe.analyses.task import Task
from iisframe.local.derivatives import Rows
from iisframe.local.starts import is_cold
from iisframe.local.system import System
from iisframe.problem import Floats, Indices, Mask, Member, Sparse
from iisframe.problem.names.data import Data, data_of


def competing_fixings(task: Task, conflict: RawIIS) -> tuple[int, tuple[Member, ...]]:
    """Return how many values too many are fixed around a conflict, and the fixings that compete.

    Equations may also be too many because some are redundant. So only a conflict of nothing but
    fixings and equations is put down to the count.
    """
    problem, at = task.problem, task.problem.slots
    equations = problem.rows_of(task.whole) & (problem.row_lower == problem.row_upper)
    equations &= problem.owner < 0
    fixed = task.whole[at.fixed]
    others = conflict.blamed & ~at.spread(equations)
    if others[at.rows].any() or others[at.bounds].any():
        return 0, ()
    rows, pattern = np.flatnonzero(equations), Rows(problem).pattern
    surplus, crowded = _overdetermined(
        pattern[rows][:, np.flatnonzero(~fixed)], problem.rows_of(conflict.members)[rows]
    )
    if not surplus:
        return 0, ()
    own = ~constant_columns(data_of(problem))
    fixings = np.zeros(problem.size, bool)
    fixings[at.fixed] = fixed & own & (pattern[rows[crowded]].sum(axis=0) > 0)
    assumed = problem.labels.assumptions(("row", i) for i in rows[crowded].tolist())
    constants = [member for member in assumed if not member.place or own[member.place[1]]]
    competing = tuple(dict.fromkeys([*task.describe(fixings & ~task.guidance.hard), *constants]))
    return (surplus, competing) if competing else (0, ())


def constant_columns(data: Data) -> Mask:
    """Return the columns that are fixed at a library's constants, such as a heat capacity."""
    internal = np.array([data.is_internal(k) for k in range(len(data))], bool)
    columns: Mask = (data.in_limits.T @ internal > 0)[data.problem.slots.fixed]
    return columns


def _overdetermined(pattern: Sparse, near: Mask) -> tuple[int, Indices]:
    """Return the rows that some maximum matching leaves out, and how many each one does.

    They are those that alternating paths reach from the unmatched rows. Only the connected parts
    that hold a row of `near` count.
    """
    from scipy.sparse import csgraph  # slow to import, and linear models never need it

    m, n = pattern.shape
    row_of = csgraph.maximum_bipartite_matching(sp.csr_array(pattern), perm_type="row")
    matched = np.flatnonzero(row_of >= 0)
    steps = pattern @ sp.csr_array((np.ones(len(matched)), (matched, row_of[matched])), (n, m))
    spare = ~np.isin(np.arange(m), row_of)
    if not spare.any():
        return 0, np.zeros(0, int)
    distances = csgraph.dijkstra(steps, indices=np.flatnonzero(spare), min_only=True)
    rows = np.flatnonzero(np.isfinite(distances))
    _, part = csgraph.connected_components(steps[rows][:, rows], directed=False)
    rows = rows[np.isin(part, part[near[rows]])]
    return int(spare[rows].sum()), rows


def better_start(task: Task, point: Floats | None) -> dict[str, float] | None:
    """Return a nonlinear model's point by name, if its own values are far from a solution."""
    problem = task.problem
    if point is None or not problem.nonlinear or problem.labels.unread:
        return None
    return task.named(point) if is_cold(System(Rows(problem), task.whole)) else None
