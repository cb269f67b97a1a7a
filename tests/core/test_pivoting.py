"""Deletion by pivots, against the same filter on a solver."""

import threading
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

import iisframe
from iisframe import filters
from iisframe.filters.certify import certify
from iisframe.filters.pivoting import Pivoting
from iisframe.numerics.blas import one_thread
from iisframe.numerics.tableau import Tableau
from iisframe.plugin import Problem
from systems import INF, seeds


def crowded(seed, rows=40, columns=30):
    """Sparse rows of every sense on boxed columns. It has many IISs, of many sizes."""
    rng = np.random.default_rng(seed)
    a = rng.integers(-9, 10, (rows, columns)) * (rng.random((rows, columns)) < 0.2)
    a[np.arange(rows), rng.integers(columns, size=rows)] = 7
    side, sense = rng.normal(0, 3, rows).round(3), rng.integers(3, size=rows)
    lower, upper = np.where(sense == 0, -INF, side), np.where(sense == 1, INF, side)
    return Problem(sp.csr_array(a), lower, upper, -1, np.where(rng.random(columns) < 0.2, INF, 1))


def by_pivots(search):
    first = search.fork()
    first.test(first.active)
    certify(first)
    search.evidence = first.evidence
    Pivoting(search, search.candidates("reverse", "rows"), first.ray).delete(lambda _: INF)


def rows_of(iis):
    return {member.name for member in iis.members if member.kind == "constraint"}


@pytest.mark.parametrize("hard", [(), ("row3", "row20", "row39")])
def test_pivots_do_as_well_as_reverse_deletion_on_a_solver(hard):
    pivoted = deleted = first = 0
    for seed in seeds(25):
        find = partial(iisframe.find_iis, crowded(seed), hard=hard)
        if (start := find(method="fast")).status == "infeasible":
            iis = find(method=[by_pivots])
            assert iisframe.verify(crowded(seed), iis).holds
            pivoted += len(rows_of(iis))
            deleted += len(rows_of(find(method=[filters.deletion])))
            first += len(rows_of(start))
    assert pivoted <= deleted < first


def test_auto_removes_rows_with_no_further_solve():
    fast, auto = (iisframe.find_iis(crowded(2), method=method) for method in ("fast", "auto"))
    assert len(rows_of(auto)) < len(rows_of(fast))
    assert (auto.proof, auto.stats.solves) == ("exact", 1)


def test_a_false_ray_from_the_tableau_changes_nothing(monkeypatch):
    def first_row_alone(tableau, *_):
        return np.eye(len(tableau.rows))[0]

    monkeypatch.setattr(Tableau, "refutation", first_row_alone)
    fast, auto = (iisframe.find_iis(crowded(2), method=method) for method in ("fast", "auto"))
    assert auto.proof == "exact"
    assert auto.members == fast.members


def test_overlapping_analyses_give_back_the_blas_threads():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    inside, leave = threading.Event(), threading.Event()

    def other():
        with one_thread():
            inside.set()
            leave.wait(10)

    with threadpool_limits(2, user_api="blas"):
        before, thread = threads(), threading.Thread(target=other)
        with one_thread():
            thread.start()
            inside.wait(10)
            assert 1 in threads()
        leave.set()
        thread.join()
        assert threads() == before
