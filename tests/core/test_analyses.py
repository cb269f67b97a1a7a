"""Conflicts, suspects, covers and repairs on small random systems, against brute force."""

import itertools
import json

import numpy as np
import pytest
import scipy.optimize as so

import iisframe
from iisframe.analyses.cover.search import METHODS
from systems import ORACLES, Judge, boxes, numbers_of, oracle_named, random_system, seeds


def infeasible_systems(count, **keywords):
    systems = (random_system(seed, **keywords) for seed in itertools.count(1000))
    judges = ((problem, Judge.with_boxes(problem)) for problem in systems)
    chosen = ((problem, judge) for problem, judge in judges if not judge.feasible(judge.everything))
    return itertools.islice(chosen, len(seeds(count)))


@pytest.mark.parametrize("oracle", ["highs", "scip", "verdicts"])
def test_all_conflicts_are_those_of_brute_force(oracle):
    for problem, judge in infeasible_systems(10, size=4):
        stream = iisframe.find_conflicts(problem, mode="all", oracle=oracle_named(oracle))
        found = [numbers_of(iis.members) for iis in stream]
        assert len(found) == len(set(found))
        assert set(found) == judge.every_iis()
        assert stream.complete


def test_all_integer_conflicts_are_those_of_brute_force():
    for problem, judge in infeasible_systems(6, size=3, integer=True):
        stream = iisframe.find_conflicts(problem, mode="all", hard=boxes(problem))
        assert {numbers_of(iis.members) for iis in stream} == judge.every_iis()


@pytest.mark.parametrize("oracle", ["highs", "scip", "verdicts"])
@pytest.mark.parametrize("mode", ["disjoint", "clusters"])
def test_what_is_left_after_the_conflicts_is_feasible(mode, oracle):
    for problem, judge in infeasible_systems(20):
        result = iisframe.find_conflicts(problem, mode=mode, oracle=oracle_named(oracle)).summary()
        sets = [numbers_of(iis.members) for iis in result.conflicts]
        for iis in result.conflicts:
            judge.check(iis)
        gone, m = frozenset().union(*sets), problem.n_rows
        if mode == "disjoint":
            assert len(gone) == sum(map(len, sets))
            gone |= {k % m + side for k in gone if k < 2 * m for side in (0, m)}
        assert result.complete
        assert judge.feasible(judge.everything - gone)


@pytest.mark.parametrize("integer", [False, True])
def test_suspects_are_the_members_that_cure_the_model_alone(integer):
    for problem, judge in infeasible_systems(25, integer=integer):
        for member in iisframe.find_iis(problem, suspects=True, hard=boxes(problem)).members:
            m = problem.n_rows
            gone = (
                {k % m + s for k in member.numbers for s in (0, m)}
                if member.kind == "constraint"
                else set(member.numbers)
            )
            assert member.sufficient is judge.feasible(judge.everything - gone)


def least_cover(judge, weight):
    soft = sorted(judge.everything - judge.hard)
    subsets = (s for size in range(5) for s in itertools.combinations(soft, size))
    return min(sum(map(weight, s)) for s in subsets if judge.feasible(judge.everything - set(s)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("integer", [False, True])
def test_a_cover_leaves_a_feasible_rest(method, integer):
    for problem, judge in infeasible_systems(10, size=4, integer=integer):
        cover = iisframe.find_cover(problem, method=method, hard=boxes(problem))
        least = least_cover(judge, lambda _: 1)
        assert judge.feasible(judge.everything - numbers_of(cover.members))
        assert cover.lower_bound <= least <= cover.cost == len(numbers_of(cover.members))
        assert cover.optimal or method != "exact"
        assert not cover.optimal or cover.cost == least
        rest = problem.members.copy()
        rest[list(numbers_of(cover.members))] = False
        limits, x = problem.limits(rest), np.array(list(cover.point.values()))
        assert (limits.row_lower - 1e-5 <= problem.matrix @ x).all()
        assert (problem.matrix @ x <= limits.row_upper + 1e-5).all()


@pytest.mark.parametrize("oracle", ORACLES)
def test_the_exact_weighted_cover_is_the_lightest(oracle):
    for problem, judge in infeasible_systems(3 if oracle == "glpk" else 8, size=4):
        weights = {"r*": 1.5, "r0": 2}
        cover = iisframe.find_cover(
            problem, method="exact", weights=weights, oracle=oracle_named(oracle)
        )
        m = problem.n_rows
        assert json.loads(json.dumps(cover.to_dict()))["optimal"]
        assert cover.cost == least_cover(
            judge, lambda k, m=m: 1 if k >= 2 * m else 1.5 if k % m else 2
        )


def least_change(problem, norm):
    """By scipy, on the system written as G x <= h."""
    a, eye = problem.matrix.toarray(), np.eye(problem.n_columns)
    limits = [-problem.row_lower, problem.row_upper, -problem.col_lower, problem.col_upper]
    h = np.concatenate([*limits, -problem.fixed, problem.fixed])
    g, h = np.vstack([-a, a, -eye, eye, -eye, eye])[np.isfinite(h)], h[np.isfinite(h)]
    slack = np.ones((len(h), 1)) if norm == "linf" else np.eye(len(h))
    free = [(None, None)] * problem.n_columns
    if norm == "l2":
        lower = np.append(np.full(problem.n_columns, -np.inf), np.zeros(len(h)))
        return np.sqrt(2 * so.lsq_linear(np.hstack([g, slack]), h, (lower, np.inf), "bvls").cost)
    cost = [0] * problem.n_columns + [1] * slack.shape[1]
    return so.linprog(
        cost, np.hstack([g, -slack]), h, bounds=free + [(0, None)] * slack.shape[1]
    ).fun


@pytest.mark.parametrize("oracle", ORACLES[:3])
@pytest.mark.parametrize("norm", ["l1", "linf", "l2", "count"])
def test_a_repair_is_least_and_works(norm, oracle):
    for problem, judge in infeasible_systems(2 if oracle == "glpk" else 15, size=4):
        repair = iisframe.find_repair(problem, norm=norm, oracle=oracle)
        least = least_cover(judge, lambda _: 1) if norm == "count" else least_change(problem, norm)
        assert json.loads(json.dumps(repair.to_dict()))["optimal"]
        assert repair.cost == pytest.approx(least, rel=1e-5)
        with repair.applied() as repaired:
            after = iisframe.find_iis(repaired, oracle="scip")
        assert after.status == "feasible"


@pytest.mark.parametrize("norm", ["l1", "linf", "l2", "count"])
def test_a_repair_of_an_integer_system_works(norm):
    for problem, _ in infeasible_systems(6, size=3, integer=True):
        repair = iisframe.find_repair(problem, norm=norm, hard=boxes(problem))
        assert repair.changes
        with repair.applied() as repaired:
            assert iisframe.find_iis(repaired).status == "feasible"
