"""A local conflict in a large model costs only small solves, and long proofs stay honest."""

import numpy as np
import pytest
import scipy.sparse as sp

import iisframe
from iisframe.analyses.iis import locate
from iisframe.numerics import propagation
from iisframe.plugin import Problem
from iisframe.proof import vertex
from iisframe.proof.points import checked_point
from iisframe.proof.rays import checked_ray
from iisframe_highs import HighsOracle
from systems import INF


def ring(rows, *, bounded):
    """x[i+1] >= x[i] - 1 all the way round, and three more rows that conflict in the middle."""
    steps = sp.eye_array(rows, k=1) + sp.eye_array(rows, k=1 - rows) - sp.eye_array(rows)
    planted = sp.lil_array((3, rows))
    planted[:, rows // 2 : rows // 2 + 3] = [[1, 1, 0], [0, 1, 1], [-1, -2, -1]]
    lower = np.append(np.full(rows, -1.0), [6, 6, -11])
    return Problem(sp.vstack([steps, planted]), lower, INF, *((0, 3.2) if bounded else ()))


def largest_solve(problem):
    sizes = []

    class Watching(HighsOracle):
        def check(self, active, time_limit):
            sizes.append(self.problem.n_rows)
            return super().check(active, time_limit)

    iis = iisframe.find_iis(problem, oracle=Watching)
    assert iis.proof == "exact"
    assert sum(member.kind == "constraint" for member in iis.members) <= 3
    return max(sizes)


def test_propagation_traces_its_reasons():
    assert largest_solve(ring(60_000, bounded=True)) < 10


def test_residuals_find_what_propagation_cannot():
    assert largest_solve(ring(60_000, bounded=False)) < 2000


def test_windows_find_what_residuals_miss(monkeypatch):
    monkeypatch.setattr(locate, "hotspots", lambda *_: ())
    assert largest_solve(ring(60_000, bounded=False)) <= 4000


def cycle(rows):
    steps = sp.eye_array(rows, k=1) + sp.eye_array(rows, k=1 - rows) - sp.eye_array(rows)
    return Problem(steps, 1.0, INF)


def test_a_conflict_of_thousands_of_rows_takes_one_solve():
    iis = iisframe.find_iis(cycle(3000), method="fast")
    assert (len(iis.members), iis.proof, iis.stats.solves) == (3000, "exact", 1)


@pytest.mark.parametrize("method", ["fast", "auto"])
def test_a_proof_over_budget_falls_back_to_numerical(monkeypatch, method):
    monkeypatch.setattr(vertex, "WORK_BUDGET", 5)
    iis = iisframe.find_iis(cycle(40), method=method)
    assert (len(iis.members), iis.irreducible, iis.proof) == (40, True, "numerical")
    assert iis.certificate is None


def test_propagation_carries_its_reasons_across_batches(monkeypatch):
    monkeypatch.setattr(propagation, "_BATCH", 7)
    assert largest_solve(ring(6000, bounded=True)) < 10


def test_short_rows_are_tried_before_the_long_ones():
    short = ring(400, bounded=False)
    matrix = sp.vstack([np.random.default_rng(0).random((200, 400)), short.matrix])
    assert largest_solve(Problem(matrix, np.append(np.zeros(200), short.row_lower), INF)) < 450


def store(periods, demand):
    """Stock that is carried from period to period, with one unit a period coming in."""
    change = sp.eye_array(periods) - sp.eye_array(periods, k=-1)
    balance = sp.hstack([change, -sp.eye_array(periods)])
    last = sp.eye_array(1, 2 * periods, k=periods - 1)
    zeros, most = np.zeros(periods), np.repeat([INF, 1.0], periods)
    pairs = sp.hstack([0 * change, abs(change)])
    lower, upper = np.r_[zeros, demand, zeros - INF], np.r_[zeros, INF, zeros + 1.5]
    return Problem(sp.vstack([balance, last, pairs]), lower, upper, 0.0, most)


@pytest.mark.parametrize(("demand", "status"), [(2300, "infeasible"), (2200, "feasible")])
def test_a_large_model_is_presolved_and_its_evidence_mapped_back(demand, status):
    problem = store(3000, demand)
    oracle = HighsOracle(problem)
    outcome = oracle.check(problem.members, INF)
    assert oracle.basis() is None
    if status == "infeasible":
        assert checked_ray(problem, problem.members, outcome.ray)
    else:
        assert checked_point(problem, problem.members, outcome.point, 1e-7) is not None
    assert oracle.check(problem.members, INF).verdict is outcome.verdict
    iis = iisframe.find_iis(problem, method="fast")
    assert (iis.status, iis.proof == "exact") == (status, status == "infeasible")


def test_an_integer_model_is_propagated_to_the_end_of_a_long_chain():
    """Rounding adds a half at each link, so the relaxation is feasible."""
    links = sp.eye_array(40, 41, k=1) - sp.eye_array(40, 41)
    matrix = sp.block_diag([links, sp.eye_array(3000)])
    problem = Problem(matrix, np.repeat([0.5, 0], [40, 3000]), INF, 0, 39, integer=True)
    part = propagation.propagate(problem, problem.members, 1e-7, lambda: None)
    assert problem.count_rows(part) == 40
