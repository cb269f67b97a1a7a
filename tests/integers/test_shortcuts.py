"""What spares an integer solve, against enumeration."""

import math
from itertools import combinations, product

import numpy as np
import pytest

import iisframe
from iisframe.api.arguments import prepare
from iisframe.engine.turns import Record, turns
from iisframe.filters.discrete.branching import survey
from iisframe.filters.discrete.cores import Locks
from iisframe.filters.discrete.implied import dominated_bounds, implied_integralities
from iisframe.plugin import Verdict
from iisframe.proof.points import violated
from iisframe.proof.subset_sums import unattainable
from iisframe.proof.witnesses import ExactPoints
from iisframe_sat import SatOracle
from iisframe_scip import ScipOracle
from iisframe_scip.aimed import budget_row
from systems import INF, seeds, system

HELD = ["@bounds", "@integrality"]


def has_point(problem, active):
    ranges = (range(int(a), int(b) + 1) for a, b in zip(problem.col_lower, problem.col_upper))  # noqa: B905
    values, limits = np.array([*product(*ranges)]) @ problem.matrix.T, problem.limits(active)
    return bool(((values >= limits.row_lower) & (values <= limits.row_upper)).all(axis=1).any())


def budgeted(seed):
    """Sparse covering and packing rows over ten small integers, and one long row against them."""
    rng, rows = np.random.default_rng(seed), {}
    for i in range(8):
        line = rng.integers(1, 5, 10) * (rng.random(10) < 0.3)
        rows[f"r{i}"] = (min(line.sum(), 3), line, INF) if i % 4 else (-INF, line, 5)
    cost, most = rng.integers(1, 9, 10), rng.integers(5, 20)
    rows["budget"] = (-INF, cost, most) if seed % 2 else (-most, -cost, INF)
    return system(rows, 0, [2, 2] + [1] * 8, integer=True)


def subsystems(problem, seed):
    rng = np.random.default_rng(seed)
    for _ in range(6):
        yield problem.members & problem.slots.spread(rng.random(problem.n_rows) < 0.8, True)


@pytest.mark.parametrize("seed", seeds(8))
def test_every_tactic_agrees_with_enumeration(seed):
    problem = budgeted(seed)
    assert budget_row(problem) == problem.n_rows - 1
    for kind in (*ScipOracle.tactics(problem), SatOracle):
        oracle = kind(problem)
        for active, route in product(subsystems(problem, seed), ["check", "recheck"]):
            outcome = getattr(oracle, route)(active, 10)
            if has_point(problem, active):
                assert not (violated(problem, outcome.point, 1e-7) & active).any()
            else:
                assert outcome.verdict is Verdict.INFEASIBLE
                assert outcome.core is None or not has_point(problem, outcome.core)


@pytest.mark.parametrize(("most", "verdict"), [(2.5, "feasible"), (2.499, "infeasible")])
def test_a_point_may_lie_exactly_on_a_budget(most, verdict):
    rows = {"budget": (-INF, np.full(10, 1.25), most), "two": (2, np.eye(10)[:3].sum(0), INF)}
    problem = system(rows, 0, 1, integer=np.arange(10) < 2)
    for kind in ScipOracle.tactics(problem):
        assert kind(problem).check(problem.members, 10).verdict.value == verdict


@pytest.mark.parametrize("tolerance", [1e-9, 1e-7, 1e-4])
@pytest.mark.parametrize("unit", [1, 1e4])
def test_a_cut_off_loses_no_point_that_spends_the_whole_budget(unit, tolerance):
    eye = np.eye(11)
    rows = {f"r{i}": (1, eye[i] + eye[(i + 1) % 9], INF) for i in range(9)}
    rows |= {"pair": (1, eye[9] + eye[10], 1)}
    rows |= {"budget": (-INF, unit * np.array([1] * 9 + [-5, -4]), 0)}
    problem = system(rows, 0, 1, integer=True)
    for kind, route in product(ScipOracle.tactics(problem), ["check", "recheck"]):
        outcome = getattr(kind(problem, tolerance), route)(problem.members, 10)
        assert outcome.verdict is Verdict.FEASIBLE


@pytest.mark.parametrize("seed", seeds(20))
def test_idle_rows_change_no_verdict(seed):
    problem = budgeted(seed)
    for active in subsystems(problem, seed):
        rest = active & ~Locks(problem).idle(active)
        assert has_point(problem, rest) == has_point(problem, active)


def test_idle_rows_go_in_a_chain_and_through_free_columns():
    rows = {
        "odd": (1, [2, 0, 0, 0], 1),
        "first": (1, [1, 1, 0, 0], INF),
        "second": (-INF, [0, 1, -1, 0], 0),
        "third": (5, [0, 0, -1, 1], INF),
    }
    problem = system(rows, [0, 0, 0, -INF], [1, 1, 1, INF], integer=True)
    assert problem.rows_of(Locks(problem).idle(problem.members)).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("seed", seeds(30))
def test_implied_integralities_and_dominated_bounds_change_no_verdict(seed):
    rng, rows = np.random.default_rng(seed), {}
    for i in range(14):
        line = np.zeros(8)
        line[rng.choice(8, 2, replace=False)] = rng.choice([-1, 1, -1, 1, 1, 2], 2)
        rows[f"r{i}"] = (1 + line[line < 0].sum() - 0.5 * (i == seed), line, INF)
    problem = system(rows, 0, 1, integer=True)
    active, dropped = problem.members.copy(), []
    for rule in implied_integralities, dominated_bounds:
        dropped.append(rule(problem, active, active))
        active &= ~dropped[-1]
        verdict = ScipOracle(problem).check(active, 10).verdict
        assert (verdict is Verdict.FEASIBLE) == has_point(problem, problem.members)
    assert (dropped[0] | dropped[1]).any()


def test_a_survey_counts_the_leaves_that_use_a_row():
    eye = np.eye(6)
    rows = {f"r{i}": (1, eye[i] + eye[(i + 1) % 5], 1) for i in range(5)} | {"far": (0, eye[5], 1)}
    problem = system(rows, 0, 1, integer=True)
    uses, core = survey(prepare(problem, {}).run, problem, problem.members, 50)
    assert uses[problem.slots.row_lower].tolist() == [2, 2, 2, 2, 2, 0]
    assert problem.rows_of(core).tolist() == [1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("seed", seeds(40))
def test_a_row_is_unattainable_only_if_no_sum_reaches_it(seed):
    rng = np.random.default_rng(seed)
    line, target = rng.integers(200, 260, 8) * rng.choice([-1, 1], 8), rng.integers(-300, 600)
    problem = system(
        {"fill": (target, line, target + 3.5)}, [-1] + [0] * 7, [3] + [1] * 7, integer=True
    )
    core = unattainable(problem, problem.members, 1e-7)
    assert (core is None) == has_point(problem, problem.members)


def test_a_gap_between_sums_needs_no_branching():
    packs = np.random.default_rng(0).integers(1000, 1040, 80)
    problem = system({"fill": (10_700, packs, 10_701)}, 0, 1, integer=True)
    iis = iisframe.find_iis(problem, hard=HELD, time_limit=20)
    assert (iis.irreducible, [member.name for member in iis.members]) == (True, ["fill"])


@pytest.mark.parametrize("seed", seeds(5))
def test_the_exact_check_of_whole_points_is_the_usual_one(seed):
    problem = budgeted(seed)
    point, exact = np.random.default_rng(seed).integers(-1, 3, 10) * 1.0, ExactPoints(problem)
    assert (exact.violated(point) == violated(problem, point, 1e-7)).all()
    assert exact.violated(point + 0.5) is None


def pigeons(holes):
    eye = np.eye((holes + 1) * holes).reshape(holes + 1, holes, -1)
    rows = {f"home{p}": (1, eye[p].sum(0), INF) for p in range(holes + 1)}
    for (p, q), h in product(combinations(range(holes + 1), 2), range(holes)):
        rows[f"apart{p}_{q}_{h}"] = (-INF, eye[p, h] + eye[q, h], 1)
    return system(rows, 0, 1, integer=True)


def test_rotation_shows_most_members_needed_without_a_solve():
    class Counting(SatOracle):
        checks = 0

        def check(self, active, time_limit):
            Counting.checks += 1
            return super().check(active, time_limit)

    problem = pigeons(4)
    iis = iisframe.find_iis(problem, hard=HELD, oracle=Counting)
    assert (iis.irreducible, len(iis.members)) == (True, problem.n_rows)
    assert 0 < Counting.checks < problem.n_rows / 3


def test_the_oracle_that_has_been_quickest_leads_and_each_other_gets_a_trial():
    records = {name: Record() for name in "abc"}
    for _ in range(20):
        records["b"].add(1.0, True)
    firsts = []
    for _ in range(2):
        order = turns("abc", records, "a", 0.1, 30, lambda: math.inf)
        firsts.append(next(order)[0])
        assert next(order)[0] == "b"
    assert firsts == ["a", "c"]
