"""Linear and integer models whose numbers mislead solvers."""

import numpy as np
import pytest

import iisframe
from extreme_linear import Audit
from iisframe.plugin import FeasibilityOracle, Outcome, Special, Verdict
from iisframe.proof.points import checked_point
from iisframe_highs import HighsOracle
from oracle_helpers import each
from systems import INF, names, seeds, system

both = pytest.mark.parametrize("oracle", ["highs", "scip"])


def blamed_rows(problem, **options):
    iis = iisframe.find_iis(problem, **options)
    assert (iis.status, iis.irreducible) == ("infeasible", True)
    return names(member for member in iis.members if member.kind == "constraint")


def switched_off(big, scale=1.0):
    """x0 must be 5, and is held at 0 by the binary x1."""
    rows = {
        "link": (-INF, [scale, scale * big], scale * big),
        "on": (1, [0, 2], INF),
        "need": (5, [1, 0], INF),
    }
    return system(rows, [-INF, 0], [INF, 1], integer=[False, True])


@both
@pytest.mark.parametrize("seed", seeds(6))
def test_every_claim_is_that_of_exact_brute_force(seed, oracle):
    assert [name for name, truth in Audit(seed, oracle).claims() if truth is False] == []


def test_a_moved_equality_does_not_inherit_a_miss_that_a_big_m_hides():
    assert dict(Audit(925, "highs").repair())["works"]


@both
def test_a_value_far_below_the_old_one_does_not_inherit_its_rounding(oracle):
    assert dict(Audit(85, oracle).diagnosis())["fix"]


@pytest.mark.parametrize("seed", [308, 455])
def test_a_range_of_values_has_no_gap_between_whole_points(seed):
    assert [name for name, truth in Audit(seed, "scip").edits() if truth is False] == []


def test_highs_never_branches_on_the_product_of_two_big_ms():
    """Its presolve eliminates x1, which leaves a coefficient of 1e17, and it then crashes."""
    rows = {
        "a": (0, [0, 0, 2, 1], INF),
        "b": (-INF, [-1, 0, 0, -2], 2.5),
        "c": (-INF, [1, 5, 2e9, 0], 2e9 + 3.5),
        "d": (-INF, [2, -3e8, 0, 4], -3e8 + 2.5),
        "e": (2.5, [0, 0, -1, -3], INF),
    }
    problem = system(rows, [-INF] * 4, [INF, INF, INF, 2], integer=[True, False, True, False])
    assert HighsOracle(problem, 1e-7, {}).check(problem.members, 5).verdict is Verdict.UNKNOWN
    assert iisframe.find_iis(problem, oracle="highs").status == "infeasible"


@both
@pytest.mark.parametrize(("big", "scale"), [(1e9, 1), (1e12, 1), (1e6, 1e-9), (1e12, 1e9)])
def test_a_big_m_earns_its_row_no_room(big, scale, oracle):
    problem = switched_off(big, scale)
    assert checked_point(problem, problem.members, [5, 1 - 5 / big], 1e-7) is None
    assert blamed_rows(problem, oracle=oracle) == ["link", "need", "on"]
    assert iisframe.find_cover(problem, oracle=oracle).cost == 1


@both
@pytest.mark.parametrize("big", [1e9, 1e11, 1e12])
def test_a_repair_beside_a_big_m_moves_its_limit_just_far_enough(big, oracle):
    repair = iisframe.find_repair(switched_off(big), oracle=oracle, hard=["on", "need", "x1"])
    (change,) = repair.changes
    assert repair.optimal
    assert big + 5 <= change.new <= big + 5.01


@both
def test_many_leaking_binaries_are_mended_at_once(oracle):
    """Lot sizing, with stock for two periods and at most two set-ups in any six."""
    eye, none = np.eye(80), np.zeros((80, 80))
    windows = sum(np.eye(80, k=k) for k in range(6))
    blocks = [[eye, np.eye(80, k=-1) - eye, none], [eye, none, -1e12 * eye], [none, none, windows]]
    lower, upper = np.repeat([3, -INF, -INF], 80), np.repeat([3, 0, 2], 80)
    top, whole = np.repeat([INF, 7.5, 1], 80), np.repeat([False, False, True], 80)
    problem = iisframe.Problem(np.block(blocks), lower, upper, 0, top, integer=whole)
    iis = iisframe.find_iis(problem, oracle=oracle)
    assert iis.status == "feasible"
    assert iis.stats.solves < 20


@both
def test_prices_in_billions_that_miss_by_25(oracle):
    rows = {"spend": (3e9 - 25, [1e9, 2e9, 3e9], 3e9 - 25)}
    assert blamed_rows(system(rows, 0, 1, integer=True), oracle=oracle) == ["spend"]


@both
@pytest.mark.parametrize("odd", [1e-30, 1e-13, 1e16, 1e25])
def test_an_extreme_coefficient_outside_the_conflict_blocks_nothing(odd, oracle):
    rows = {
        "link": (-INF, [0, 0, 1, -odd], 0),
        "low": (-INF, [1, 1, 0, 0], 1),
        "high": (2, [1, 1, 0, 0], INF),
    }
    problem = system(rows, [-INF, -INF, 0, 0], integer=[False, False, False, True])
    assert blamed_rows(problem, oracle=oracle) == ["high", "low"]


@both
@pytest.mark.parametrize(("reach", "status"), [(1e14, "feasible"), (1e12, "infeasible")])
def test_a_tiny_coefficient_counts(reach, status, oracle):
    rows = {"need": (3, [1, 1e-13], INF), "cap": (-INF, [1, 0], 1)}
    assert iisframe.find_iis(system(rows, 0, [INF, reach]), oracle=oracle).status == status


@pytest.mark.parametrize(("shipped", "status"), [(23, "infeasible"), (22, "feasible")])
def test_parity_is_decided_without_branching(shipped, status):
    rows = {"pack": (0, [6, -1, 0], 0), "ship": (shipped, [0, 1, -10], shipped)}
    iis = iisframe.find_iis(system(rows, 0, integer=True), time_limit=20)
    assert (iis.status, iis.complete) == (status, True)


@each("glpk", "pyomo:cbc", "highs", "scip")
@pytest.mark.parametrize("integer", [False, True])
def test_bounds_of_1e30_are_no_conflict(name, integer):
    rows = {"a": (3, [1, 1], 3), "b": (1, [1, -1], 1), "wide": (-1e30, [1, 2], 1e30)}
    problem = system(rows, -1e30, 1e30, integer=integer)
    assert iisframe.find_iis(problem, oracle=name).status == "feasible"


def fixed_at(value, demand):
    rows = {"cap": (-INF, [1, -100], 0), "meet": (demand, [1, 0], INF)}
    return system(rows, 0, [INF, 1], integer=[False, True], fixed=[np.nan, value])


@pytest.mark.parametrize("value", [1.0000004, 0.9999995, 1 + 1e-12, 1.000009])
def test_a_fixing_that_misses_by_rounding_is_marginal(value):
    for demand in 60, 100:
        iis = iisframe.find_iis(fixed_at(value, demand))
        assert iis.status == "feasible" or iis.marginal


@pytest.mark.parametrize("value", [1.0000004, 0.9999995, 1 + 1e-12, 1.000009])
def test_a_fixing_that_misses_by_rounding_hides_no_real_conflict(value):
    problem = fixed_at(value, 130)
    iis = iisframe.find_iis(problem)
    assert ("meet" in names(iis.members), iis.marginal) == (True, False)
    assert iisframe.verify(problem, iis).holds
    repair = iisframe.find_repair(problem, hard=["x1", "cap"])
    assert [(c.member.name, c.new) for c in repair.changes] == [("meet", pytest.approx(100))]


def test_a_row_that_only_a_rounded_fixing_breaks_hides_no_real_conflict():
    rows = {
        "full": (100, [0, 100, 0], INF),
        "low": (-INF, [1, 0, 1], 1),
        "high": (2, [1, 0, 1], INF),
    }
    problem = system(rows, integer=[False, True, False], fixed=[np.nan, 0.9999995, np.nan])
    assert blamed_rows(problem) == ["high", "low"]


def test_a_fixing_that_is_well_off_is_a_real_conflict():
    iis = iisframe.find_iis(fixed_at(0.999, 60))
    assert (iis.status, iis.marginal) == ("infeasible", False)


class RoughRays(HighsOracle):
    """Its rays are valid but for some noise, and no vertices, as an interior-point solver's."""

    name, gives = "rough", frozenset({"point", "ray"})

    def check(self, active, time_limit):
        outcome = super().check(active, time_limit)
        if outcome.ray is None:
            return outcome
        at = self.problem.slots
        signs = 1.0 * active[at.row_lower] - active[at.row_upper]
        return Outcome(outcome.verdict, ray=outcome.ray + 1e-7 * signs * abs(outcome.ray).max())


def test_an_inexact_ray_is_a_start():
    rows = {
        "sum": (5, [1, 1], INF),
        "a": (-INF, [1, 0], 1),
        "b": (-INF, [0, 1], 1),
        "far": (-INF, [1, -1], 8),
    }
    assert blamed_rows(system(rows), oracle=RoughRays) == ["a", "b", "sum"]


def test_a_ray_through_the_rows_of_a_special_constraint_is_accepted():
    rows = {"inner": (-INF, [1, 1], 2), "need": (3, [1, 1], INF)}
    assert iisframe.find_iis(system(rows, specials=[Special("constraint", (0,))])).irreducible


class Mute(FeasibilityOracle):
    name = "mute"

    def check(self, active, time_limit):
        return Outcome(Verdict.UNKNOWN)


def test_values_that_are_a_solution_need_no_solve():
    problem = system({"a": (3, [1, 1], 3), "b": (1, [1, -1], 1)}, start=[2, 1])
    iis = iisframe.find_iis(problem, oracle=Mute)
    assert (iis.status, iis.stats.solves) == ("feasible", 0)
