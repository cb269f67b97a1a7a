"""Branch and bound on any oracle for linear programs: it ends in a point or a closed tree."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.engine import Checker, Evidence, Run
from iisframe.engine.handle import OracleHandle
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Mask, Problem, linear_part
from iisframe.problem.arrays import with_entries
from iisframe.problem.transforms.extended import Extended, with_rows
from iisframe.proof.points import checked_point
from iisframe.proof.rays import checked_ray
from iisframe.proof.trees import Split

_DEEPEST = 200
_READY = 200  # splits
_WHOLE = 1e-6
_FIRST_LOOK = 20  # nodes, before the share of the tree that has closed means anything
_OVERTIME = 3.0  # times the nodes allowed, for a tree that is all but closed
_HOPE = 3.0  # a tree is given up when it seems to need this many times the nodes allowed
_FADE = 0.95  # of a column's count of conflicts, at each leaf
_UNTRIED = 0.3  # the count that every column starts from

Branch = tuple[Split, bool]  # and whether it is the upper case


class Closed(NamedTuple):
    """A tree, in the order of `Tree.nodes`, whose leaves all have a floating-point ray."""

    nodes: list[Split | Mapping[int, float]]
    #: The rows and bounds that the rays mark, and the integralities that were branched on.
    #: It is infeasible (Guieu and Chinneck 1999).
    core: Mask
    #: The branches above it that it relies on.
    above: frozenset[Branch]


class _Ended(Exception):
    def __init__(self, point: Floats | None = None) -> None:
        self.point = point


def is_mixed_integer(problem: Problem, active: Mask) -> bool:
    """Whether a subsystem has integralities, and is linear apart from them."""
    other = np.flatnonzero(active & ~linear_part(problem))
    return len(other) > 0 and bool(problem.slots.holds(problem.slots.integer, other).all())


def branch_and_bound(
    run: Run, problem: Problem, active: Mask, nodes: int
) -> Closed | Floats | None:
    """Return a closed tree, a checked point, or None if about `nodes` linear programs give neither.

    The search is depth first, and skips the other case of a split that a refutation did not use.
    """
    search = _Branching(run, problem, active, nodes, gives_up_early=True)
    try:
        return search.closed([], 1.0)
    except _Ended as end:
        return end.point


def dive(run: Run, problem: Problem, active: Mask, nodes: int) -> Floats | None:
    """Return a checked point, if active-constraint branching reaches one within `nodes` solves."""
    try:
        _Branching(run, problem, active, nodes, gives_up_early=False).closed([], 1.0)
    except _Ended as end:
        return end.point
    return None


def survey(run: Run, problem: Problem, active: Mask, nodes: int) -> tuple[Floats, Mask | None]:
    """Return for each member the leaves that relied on it, and the core if the tree closed."""
    search = _Branching(run, problem, active, nodes, gives_up_early=False)
    try:
        return search.uses, search.closed([], 1.0).core
    except _Ended:
        return search.uses, None


class Relaxation:
    """A subsystem without its integralities, on one warm solver.

    Each split is a row whose two sides are its two cases, so a node is a mask like any other.
    """

    def __init__(self, run: Run, problem: Problem, active: Mask) -> None:
        self.run, self.limits = run, problem.limits(active)
        self.linear = active & linear_part(problem)
        limits = problem.limits(self.linear)
        # Rows that are not linear stay, without sides, so that the numbering is the parent's.
        self.problem = Problem(
            problem.matrix,
            limits.row_lower,
            limits.row_upper,
            problem.col_lower,
            problem.col_upper,
            fixed=problem.fixed,
        )
        self._outer = Extended(self.problem, problem)
        binary = np.flatnonzero(self.limits.integer & (limits.col_upper - limits.col_lower == 1))
        # Rows for a few binaries cost less than the new solvers that they spare.
        first = [Split(j, math.floor(limits.col_lower[j])) for j in binary[:_READY].tolist()]
        self._rows = {split: problem.n_rows + k for k, split in enumerate(first)}
        self._rebuild()

    def offer(self, splits: list[Split]) -> None:
        """Make sure of the first split. If that takes a new solver, add the others too."""
        if splits[0] not in self._rows:
            for split in splits:
                self._rows.setdefault(split, self.problem.n_rows + len(self._rows))
            self._rebuild()

    def _rebuild(self) -> None:
        base, count = self.problem, len(self._rows)
        columns, at = np.array(list(self._rows), int).reshape(-1, 2).T
        rows = sp.csr_array(
            (np.ones(count), columns, np.arange(count + 1)), (count, base.n_columns)
        )
        self._form = Extended(base, with_rows(base, rows, at + 1.0, at))
        self._solver = OracleHandle(self.run, self._form.problem)
        self._checker: Checker | None = None
        added = np.arange(base.n_rows + count) >= base.n_rows
        self._root = self._form.apply(self._outer.lift(self.linear))
        self._root &= ~self._form.problem.slots.spread(rows=added)

    def _side(self, branch: Branch) -> int:
        at = self._form.problem.slots
        return int(at.numbers(at.row_lower if branch[1] else at.row_upper, self._rows[branch[0]]))

    def check(self, path: list[Branch]) -> Evidence:
        active = self._root.copy()
        active[[self._side(branch) for branch in path]] = True
        # A point only guides the branching, and a tree is checked as a whole: one solve will do.
        form, outcome = self._form.problem, self._solver.ask(active)
        with suppress(TypeError, ValueError):  # malformed evidence is the checker's to report
            point = np.asarray(outcome.point, float)
            if point.shape == (form.n_columns,) and np.isfinite(point).all():
                return Evidence(Verdict.FEASIBLE, point)
            if outcome.ray is not None and (ray := checked_ray(form, active, outcome.ray)):
                return Evidence(Verdict.INFEASIBLE, core=ray.support, ray=ray)
        self._checker = self._checker or Checker(self.run, form)
        return self._checker.check(active)

    def leaf(self, path: list[Branch], answer: Evidence) -> Closed:
        support = answer.core
        assert support is not None
        above = [branch for branch in path if support[self._side(branch)]]
        y = np.zeros(0) if answer.ray is None else answer.ray.multipliers[: self.problem.n_rows]
        ray = {i: float(y[i]) for i in np.flatnonzero(y).tolist()}
        core = self._outer.apply(self._form.lift(support)) & self.linear
        return Closed([ray], core, frozenset(above))


class _Branching:
    def __init__(
        self, run: Run, problem: Problem, active: Mask, nodes: int, gives_up_early: bool
    ) -> None:
        self.run, self.problem, self.active = run, problem, active
        self.relaxation = Relaxation(run, problem, active)
        self.whole = active[problem.slots.integer] & problem.integer
        self.allowed, self.gives_up_early = nodes, gives_up_early
        self.solved, self.done = 0, 0.0
        #: For each column, how much the recent leaves relied on its splits.
        self.conflicts = np.zeros(problem.n_columns)
        #: For each member, the leaves that relied on it or on the other side of its row.
        self.uses = np.zeros(problem.size)
        self._pattern = with_entries(problem.matrix, np.ones(problem.matrix.nnz))

    def closed(self, path: list[Branch], share: float) -> Closed:
        """Refute the case at the end of a path, which is this share of the whole tree."""
        answer = self._solve(path)
        if answer.infeasible and answer.core is not None:
            leaf = self.relaxation.leaf(path, answer)
            self.done += share
            self.uses += self.problem.both_sides(leaf.core)
            self.conflicts *= _FADE
            self.conflicts[[split.column for split, _ in leaf.above]] += 1
            return leaf
        if answer.point is None:
            raise _Ended
        split = self._split(answer.point)
        cases = {}
        for upper in True, False:
            cases[upper] = case = self.closed([*path, (split, upper)], share / 2)
            if (split, upper) not in case.above:
                self.done += share / 2 if upper else 0.0
                return case
        down, up = cases[False], cases[True]
        core, at = down.core | up.core, self.problem.slots
        core[at.numbers(at.integer, split.column)] = True
        above = (down.above | up.above) - {(split, False), (split, True)}
        return Closed([split, *down.nodes, *up.nodes], core, above)

    def _solve(self, path: list[Branch]) -> Evidence:
        self.solved += 1
        # The share that has closed foretells the size of the tree (Kilby et al. 2006).
        late = self.gives_up_early and self.solved > max(_FIRST_LOOK, self.allowed / _HOPE)
        hopeless = late and self.solved > _HOPE * self.allowed * self.done
        # One that is nearly closed earns more, or the work so far would be lost.
        allowed = self.allowed * (1 + _OVERTIME * self.done**3 * self.gives_up_early)
        if self.solved > allowed or len(path) > _DEEPEST or hopeless:
            raise _Ended
        return self.relaxation.check(path)

    def _split(self, x: Floats) -> Split:
        distance = np.where(self.whole, np.abs(x - np.round(x)), 0.0)
        fractional = distance > _WHOLE
        if not fractional.any():
            point = checked_point(self.problem, self.active, x, self.run.tolerance)
            fractional = distance > 0  # a big M can make the least fraction matter
            if point is not None or not fractional.any():
                raise _Ended(point)
        if np.abs(x[fractional]).max() > 1e15:
            raise _Ended
        # The active rows alone do as well on logic, but close far fewer trees on weighted sums.
        score = self._impact(x, fractional) * distance * (self.conflicts + _UNTRIED)
        column = int(np.argmax(np.where(fractional, score, -1.0)))
        columns = [column, *np.flatnonzero(fractional).tolist()]
        splits = [Split(j, math.floor(x[j])) for j in columns]
        self.relaxation.offer(splits)
        return splits[0]

    def _impact(self, x: Floats, fractional: Mask) -> Floats:
        """Each column's weight in the active rows: method P of Patel and Chinneck (2006)."""
        limits, values = self.relaxation.limits, self.problem.matrix @ x
        tight = np.minimum(values - limits.row_lower, limits.row_upper - values) <= _WHOLE
        weights = tight / np.maximum(self._pattern @ fractional, 1)
        impact: Floats = self.problem.transposed_magnitudes @ weights + _WHOLE
        return impact
