"""Each route by which `auto` finds an IIS with fewer rows than the first."""

import numpy as np
import pytest
import scipy.sparse as sp

from iisframe.analyses.iis.pool import SearchPool
from iisframe.analyses.iis.shrink import fewer_rows
from iisframe.api.arguments import prepare
from iisframe.plugin import Problem
from iisframe.problem import around
from systems import INF, BareHighs


def two_cycles(long, short, spare=0, **more):
    """x[j] >= x[i] + 1 round a long cycle, and round a short one that shares its first step."""
    steps = [(i, (i + 1) % short) for i in range(short)]
    steps += [(i, (i + 1) % long) for i in range(short - 1, long)]
    tails, heads = np.array(steps).T
    eye = sp.eye_array(long, format="csr")
    matrix = sp.block_diag([eye[heads] - eye[tails], sp.eye_array(spare)])
    return Problem(matrix, 1.0, INF, **more), np.delete(np.arange(len(steps)), short - 1)


def shortened(problem, rows, **keywords):
    """The rows of the IIS that `shorten` reaches from the given one."""
    task = prepare(problem, keywords)
    pool, first = SearchPool(task, task.whole), around(problem, rows)
    pool.offer(pool.search(first, first))
    assert pool.size(pool.best.active) == len(rows)
    task.run.work += 1  # as if it had been hard to find, which earns a longer look
    fewer_rows.shorten(pool)
    return pool.size(pool.best.active)


@pytest.fixture
def taken(monkeypatch):
    """Watch a route, and give the list of its calls."""

    def watched(route):
        calls, step = [], getattr(fewer_rows, route)
        monkeypatch.setattr(fewer_rows, route, lambda *a, **k: calls.append(1) or step(*a, **k))
        return calls

    return watched


def test_solves_reach_a_shorter_conflict_in_a_large_model(taken):
    calls = taken("_delete")
    problem, rows = two_cycles(40, 4, spare=400)
    reordered = problem.replace(matrix=problem.matrix[np.roll(np.arange(problem.n_rows), 400)])
    assert shortened(reordered, rows + 400) == 4
    assert calls


def test_the_elastic_filter_shortens_a_long_conflict_with_no_bounds(monkeypatch):
    monkeypatch.setattr(fewer_rows, "_look_further", lambda pool, best, size: best)
    problem, rows = two_cycles(120, 4)
    lower = problem.row_lower.copy()
    lower[3] = 1000  # the short cycle is the graver one
    assert shortened(problem.replace(row_lower=lower), rows) == 4


def test_a_conflict_in_the_relaxation_is_shortened_there(taken):
    calls = taken("_shorten_relaxation")
    problem, rows = two_cycles(30, 4, spare=1, integer=np.arange(31) == 30)
    assert shortened(problem, rows) == 4
    assert calls


def test_with_no_rays_a_second_isolation_finds_the_shorter_conflict(taken):
    calls = taken("_look_elsewhere")
    assert shortened(*two_cycles(30, 4), oracle=BareHighs) == 4
    assert calls
