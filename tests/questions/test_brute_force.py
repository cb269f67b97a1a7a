"""Each question on small random systems, against enumeration in rationals and SciPy's solver."""

import itertools
import json
import math
import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import iisframe
from iisframe.analyses.questions import involved
from iisframe.plugin import Objective
from iisframe.problem.transforms.extended import with_rows
from systems import Judge, boxes, numbers_of, random_system, seeds

kinds = pytest.mark.parametrize("integer", [False, True], ids=["linear", "integer"])


def least(problem, cost):
    """The least cost: None if the problem is infeasible."""
    limits = problem.limits(problem.members)

    def solve(reach):
        bounds = Bounds(np.maximum(limits.col_lower, -reach), np.minimum(limits.col_upper, reach))
        rows = LinearConstraint(problem.matrix, limits.row_lower, limits.row_upper)
        found = milp(cost, constraints=rows, bounds=bounds, integrality=limits.integer)
        return found.fun

    near, far = solve(1e3), solve(2e3)
    return near if near is None or far > near - 1e-3 else -math.inf


def is_feasible(problem):
    judge = Judge(problem)
    return judge.feasible(judge.everything)


def systems(count, integer, feasible, **more):
    drawn = (random_system(seed, integer=integer, **more) for seed in itertools.count())
    chosen = (problem for problem in drawn if is_feasible(problem) == feasible)
    return enumerate(itertools.islice(chosen, len(seeds(count))))


def text_of(line):
    return " + ".join(f"{value}*x{j}" for j, value in enumerate(line))


def broken_by(problem, point):
    x = np.array(list(point.values()))
    rows = problem.matrix @ x
    misses = [problem.row_lower - rows, rows - problem.row_upper]
    misses += [problem.col_lower - x, x - problem.col_upper, abs(x - problem.fixed)]
    misses = np.concatenate([*misses, abs(x - x.round()) * problem.integer])
    return {k: misses[k] for k in np.flatnonzero(misses > 1e-5).tolist()}


def reported(result):
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.to_text(verbose=True)
    headline = re.match(r".*(\n .*)*", result.to_text())[0]  # a long one wraps, and is indented
    assert headline.endswith(".")
    return result


@kinds
def test_a_point_is_found_where_there_is_one(integer):
    for seed in seeds(20):
        problem = random_system(seed, integer=integer)
        found = reported(iisframe.find_point(problem))
        assert found.status == ("feasible" if is_feasible(problem) else "infeasible")
        assert (found.point is not None) == is_feasible(problem)
        assert found.point is None or not broken_by(problem, found.point)


@kinds
def test_violations_are_all_that_a_plan_breaks(integer):
    for seed in seeds(20):
        problem = random_system(seed, integer=integer)
        values = np.random.default_rng(seed).integers(-6, 7, problem.n_columns) / 2
        plan = {f"x{j}": value for j, value in enumerate(values)}
        found = reported(iisframe.violations(problem, plan))
        amounts = {k: violation.amount for violation in found for k in violation.member.numbers}
        assert amounts == pytest.approx(broken_by(problem, plan))
        assert [v.amount for v in found] == sorted((v.amount for v in found), reverse=True)


@kinds
def test_every_member_of_an_iis_is_involved(integer):
    for _, problem in systems(10, integer, feasible=False, size=3):
        found = reported(iisframe.find_involved(problem, hard=boxes(problem)))
        union = frozenset().union(*Judge.with_boxes(problem).every_iis())
        assert found.exact
        assert numbers_of(found.certain) == union == numbers_of(found.members)


def test_the_partition_keeps_every_iis_and_only_members_with_a_multiplier(monkeypatch):
    """A limit has none if some direction leaves it behind and approaches no other."""
    monkeypatch.setattr(involved, "_LISTING_WORK", 0.0)
    for _, problem in systems(10, False, feasible=False, size=4):
        found = iisframe.find_involved(problem)
        union = frozenset().union(*Judge(problem).every_iis())
        assert numbers_of(found.certain) <= union <= numbers_of(found.members)
        sides = {
            name: np.where(np.isfinite(getattr(problem, name)), 0.0, getattr(problem, name))
            for name in ("row_lower", "row_upper", "col_lower", "col_upper", "fixed")
        }
        cone = problem.replace(**sides)
        for k in numbers_of(found.members):
            normal = np.array(Judge(problem)._inequalities(k)[0][:-1], float)
            assert least(cone, normal) == pytest.approx(0, abs=1e-6)


@kinds
def test_blocked_variables_are_those_that_can_only_be_zero(integer):
    explained = 0
    for seed, problem in systems(10, integer, feasible=True, size=4):
        # Limits through the origin block variables far more often than random ones.
        sides = {
            name: np.where(np.isfinite(getattr(problem, name)), 0.0, getattr(problem, name))
            for name in ("row_lower", "row_upper", "col_lower", "fixed")
        }
        if seed % 3:
            problem = problem.replace(**sides)
        lines = np.eye(problem.n_columns)
        still = [max(abs(least(problem, s * line)) for s in (1, -1)) < 1e-6 for line in lines]
        found = reported(iisframe.find_blocked(problem))
        assert found.variables == tuple(f"x{j}" for j in np.flatnonzero(still))
        for name in found.variables:
            why = found.why(name)
            assert why.status == "infeasible"
            Judge(why.problem, numbers_of(why.hard_members)).check(why)
            explained += 1
    assert explained


@kinds
def test_a_wish_is_refused_with_its_reach_or_granted_with_its_price(integer):
    for seed, plain in systems(14, integer, feasible=True, size=4):
        rng = np.random.default_rng(seed)
        line, cost = rng.choice([-2, -1, 1, 3], (2, plain.n_columns))
        problem, limit = plain.replace(objective=Objective(cost * 1.0)), rng.integers(-6, 3)
        found = iisframe.why_not(problem, f"{text_of(line)} <= {limit}", hard=boxes(problem))
        wished = with_rows(problem, line[None] * 1.0, -np.inf, limit)
        assert reported(found).status == ("feasible" if is_feasible(wished) else "infeasible")
        if found.status == "feasible":
            assert not broken_by(wished, found.point)
            assert found.optimum == pytest.approx(least(problem, cost), abs=1e-5)
            assert found.optimum_with_wishes == pytest.approx(least(wished, cost), abs=1e-5)
        else:
            hard = Judge.with_boxes(found.problem).hard | numbers_of(found.hard_members)
            Judge(found.problem, hard).check(found)
            assert found.reach[0].best == pytest.approx(least(problem, line), abs=1e-5)


@kinds
def test_clashes_are_the_minimal_sets_that_cannot_be_best(integer):
    clashes = 0
    for seed, open_ended in systems(6, integer, feasible=True, size=3):
        problem = open_ended.replace(
            col_lower=np.maximum(open_ended.col_lower, -50),
            col_upper=np.minimum(open_ended.col_upper, 50),
        )
        lines = np.random.default_rng(seed).integers(-2, 3, (4, problem.n_columns))
        lines = np.unique(np.vstack([lines[lines.any(axis=1)], -np.ones_like(lines[0])]), axis=0)
        best = np.array([least(problem, line) for line in lines])
        found = reported(iisframe.find_tradeoffs(problem, [f"min {text_of(c)}" for c in lines]))
        assert list(found.best.values()) == pytest.approx(best, abs=1e-5)
        sizes, minimal, fitting = range(1, len(lines) + 1), [], []
        for subset in (
            list(s) for k in sizes for s in itertools.combinations(range(len(lines)), k)
        ):
            named = {list(found.best)[k] for k in subset}
            held = with_rows(problem, lines[subset] * 1.0, -np.inf, best[subset] + 1e-5)
            if least(held, lines[0]) is not None:
                fitting.append(named)
            elif not any(clash <= named for clash in minimal):
                minimal.append(named)
        assert sorted(map(sorted, found.conflicts)) == sorted(map(sorted, minimal))
        assert set(found.compatible) in fitting
        assert len(found.compatible) == len(fitting[-1])
        assert all(reason.irreducible for reason in found.reasons)
        clashes += len(minimal)
    assert clashes


@kinds
@pytest.mark.parametrize("method", ["big-m", "two-phase", "parametric", "thermal"])
def test_a_cover_leaves_a_feasible_rest_and_claims_no_false_bound(method, integer):
    for _, problem in systems(2 if method == "thermal" else 5, integer, feasible=False, size=4):
        judge = Judge.with_boxes(problem)
        found = iisframe.find_cover(problem, method=method, hard=boxes(problem))
        assert judge.feasible(judge.everything - numbers_of(found.members))
        assert not numbers_of(found.members) & judge.hard
        fewer = itertools.combinations(judge.everything, math.ceil(found.lower_bound) - 1)
        assert not any(judge.feasible(judge.everything - set(some)) for some in fewer)
