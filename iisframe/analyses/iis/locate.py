"""Deciding a model by the cheapest route, which for a local conflict avoids solving it whole."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from iisframe.analyses.iis import tuning
from iisframe.engine import Checker, Evidence, Search
from iisframe.engine.evidence import UNDECIDED
from iisframe.filters.certify import adopt, certify
from iisframe.numerics.hotspots import hotspots
from iisframe.numerics.propagation import propagate
from iisframe.oracle import Verdict
from iisframe.problem import Floats, Indices, Mask, Problem, around, linear_part, restrict
from iisframe.problem.graph import Graph
from iisframe.proof.light import light_check
from iisframe.proof.points import checked_point, strictly_violated


def locate(search: Search, *, solve: bool = True) -> Evidence:
    """Decide `search.active`, and narrow to an infeasible part if it has one.

    The search has no guidance, and is not yet known to be infeasible.
    """
    if _check_lightly(search):
        return search.evidence
    if not solve:
        return UNDECIDED
    if (point := _given_solution(search)) is not None:
        return Evidence(Verdict.FEASIBLE, point)
    if _is_clausal(search.problem):
        return _solve_whole(search)
    for part in _suspects(search):
        if _confirm(search, part):
            return search.evidence
    return _decide(search)


def _check_lightly(search: Search) -> bool:
    run = search.run
    linear = search.active & linear_part(search.problem)
    proof = light_check(search.problem, linear, run.tolerance, run.tick)
    if proof is not None:
        adopt(search, proof)
    return proof is not None


def _given_solution(search: Search) -> Floats | None:
    """Return the model's own values if they satisfy the subsystem."""
    problem, tolerance = search.problem, search.run.tolerance
    if np.isnan(problem.start).all():
        return None
    point = checked_point(problem, search.active, np.nan_to_num(problem.start), tolerance)
    if point is None or problem.nonlinear:
        return point
    # Where a solve can settle a near miss, it is left to the solve.
    return None if (strictly_violated(problem, point, tolerance) & search.active).any() else point


def _is_clausal(problem: Problem) -> bool:
    """Whether one half, in every binary, satisfies each row of two or more, as it does clauses.

    The relaxation then shows no more than propagation, with which any integer solver starts.
    """
    binary = problem.integer & (problem.col_lower == 0) & (problem.col_upper == 1)
    if not binary.all() or problem.needs != {"linear", "integer"}:
        return False
    values = problem.matrix @ np.full(problem.n_columns, 0.5)
    missed = (values < problem.row_lower) | (values > problem.row_upper)
    return bool((np.diff(problem.matrix.indptr)[missed] <= 1).all())


def _suspects(search: Search) -> Iterator[Mask]:
    """Small parts that may be infeasible, the cheapest guesses first."""
    problem = search.problem
    if problem.matrix.nnz < tuning.PROPAGATE_FROM:
        return
    linear = search.active & linear_part(problem)
    yield from _shortest_rows(problem, linear)
    yield from _propagated(search, linear)
    if problem.count_rows(linear) >= tuning.HOTSPOTS_FROM:
        search.run.begin("looking for a local conflict")
        yield from hotspots(problem, linear, search.run.tick)
    if problem.count_rows(linear) >= tuning.WINDOWS_FROM:
        yield from _windows(search, linear)


def _propagated(search: Search, members: Mask) -> Iterator[Mask]:
    part = propagate(search.problem, members, search.run.tolerance, search.run.tick)
    if part is not None:
        yield part


def _shortest_rows(problem: Problem, linear: Mask) -> Iterator[Mask]:
    """A small share of the matrix that holds many of its rows, and solves in no time."""
    rows = np.flatnonzero(problem.rows_of(linear))
    lengths = np.diff(problem.matrix.indptr)[rows]
    if lengths.sum() >= tuning.SHORTEST_FROM and len(rows) < tuning.WINDOWS_FROM:
        order = np.argsort(lengths, kind="stable")
        chosen = order[np.cumsum(lengths[order]) <= tuning.SHORTEST_SHARE * lengths.sum()]
        if len(chosen) > 1:
            yield around(problem, rows[chosen]) & linear


def _windows(search: Search, linear: Mask) -> Iterator[Mask]:
    """The conflicts of overlapping stretches of the relaxation, neighbours together.

    Simplex time grows faster than size, so all of them cost less than one solve of the whole.
    A first round asks only presolve.
    """
    order = Graph(search.problem).banded_order(linear)
    for screening in (True, False) if search.checker.screens else (False,):
        # In two steps, since each copy costs a pass over what it is copied from.
        for rows in _overlapping(order, 15 * tuning.WINDOW):
            big = restrict(search.problem, around(search.problem, rows) & linear)
            for window in _overlapping(np.searchsorted(big.rows, rows), tuning.WINDOW):
                small = restrict(big.problem, around(big.problem, window))
                checker, members = Checker(search.run, small.problem), small.problem.members
                if checker.screen(members) if screening else checker.check(members).infeasible:
                    yield big.lift(small.lift(members))


def _overlapping(rows: Indices, length: int) -> Iterator[Indices]:
    overlap = tuning.WINDOW // 4
    return (rows[k : k + length] for k in range(0, max(len(rows) - overlap, 1), length - overlap))


def _confirm(search: Search, part: Mask) -> bool:
    """Decide a part on a copy of its own, and narrow to it if it is infeasible."""
    answers = []

    def decide(small: Search) -> None:
        answers.append(_solve(small))
        if answers[0].infeasible:
            certify(small)

    trial = search.fork(part)
    trial.on_small_copy(decide)
    if answers[0].infeasible:
        search.narrow(trial.active, trial.evidence)
        search.needed, search.proof = trial.needed, trial.proof
    return answers[0].infeasible


def _decide(search: Search) -> Evidence:
    if not search.problem.is_linear:
        for part in _easier_parts(search):
            if _confirm(search, part):
                return search.evidence
    return _solve_whole(search)


def _solve_whole(search: Search) -> Evidence:
    search.run.begin("solving")
    if search.checker.is_refuted_by_presolve(search.active):
        search.record(search.active)  # the verdict stands, should the time run out before the ray
    # Without this verdict there is no answer at all, so it may take all the time given.
    remaining = search.run.remaining
    return _solve(search, remaining if math.isfinite(remaining) else None)


def _solve(search: Search, seconds: float | None = None) -> Evidence:
    answer = search.checker.check(search.active, seconds or search.run.settings.solve_time_limit)
    if answer.infeasible:
        search.narrow(search.active, answer)
    return answer


def _easier_parts(search: Search) -> Iterator[Mask]:
    """The relaxation, what rounding bounds shows, and the pieces that stand apart."""
    problem = search.problem
    linear = search.active & linear_part(problem)
    if linear[problem.slots.rows].any():
        search.run.begin("solving the relaxation")
        yield linear
    whole = linear.copy()
    whole[problem.slots.integer] = search.active[problem.slots.integer]
    yield from _propagated(search, whole)
    graph = Graph(problem)
    pieces = graph.components(search.active)[:-1]
    step = max(-(-len(pieces) // tuning.BATCHES), 1)
    for start in range(0, len(pieces), step):
        yield graph.members_of(np.concatenate(pieces[start : start + step])) & search.active
