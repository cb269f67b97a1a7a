"""Repairs that move chosen data, chosen members, or the coefficients."""

import math

import pyomo.environ as pyo
import pytest

import iisframe
from cli_support import iisframe as command
from extreme_linear import Audit
from fix_models import DISPATCH, burner, solves, town, two_units
from iisframe.plugin import Labels
from pyomo_support import snapshot
from systems import INF, system


def moved(repair):
    return {fix.name: fix.new for fix in repair.data}


def test_a_binary_keeps_its_bounds():
    m = two_units()
    repair = iisframe.find_repair(m)
    assert repair.cost == pytest.approx(30)
    assert iisframe.find_repair(m, hard=["@constraints", m.p]).cost is None


@pytest.mark.parametrize(
    "chosen", [lambda m: m.efficiency, lambda m: ["efficiency"], lambda m: "eff*"]
)
def test_a_coefficient_moves_through_its_param(chosen):
    m = burner()
    before, repair = snapshot(m), iisframe.find_repair(m, move=chosen(m))
    assert moved(repair) == {"efficiency": 0.5}
    assert not repair.optimal  # Newton's method is local
    with repair.applied() as repaired:
        assert m.efficiency.value == 0.5
        assert solves(m)
        assert iisframe.find_iis(repaired).status == "feasible"
    with pytest.raises(ZeroDivisionError), repair.applied():
        raise ZeroDivisionError
    assert snapshot(m) == before


@pytest.mark.parametrize(
    ("norm", "cost", "count"),
    [("l1", 15, 1), ("linf", 5, 3), ("l2", math.sqrt(75), 3), ("count", 1, 1)],
)
def test_data_move_in_each_norm(norm, cost, count):
    repair = iisframe.find_repair(DISPATCH, move="demand", norm=norm)
    assert (repair.cost, len(repair.data)) == (pytest.approx(cost, rel=1e-4), count)
    assert repair.optimal
    assert len(repair.changes) == count


def test_data_and_members_move_together():
    m = town()
    m.demand[3], m.co2_cap = 150, 100
    repair = iisframe.find_repair(m, move=[m.co2_cap, m.gas[3]])
    assert list(moved(repair)) == ["co2_cap"]
    assert "raise the upper bound of gas[3] from 120 to 130" in str(repair)
    with repair.applied():
        assert solves(m)


def test_only_the_chosen_members_move():
    repair = iisframe.find_repair(burner(0.4), move="fuel")
    assert [(c.member.name, c.new) for c in repair.changes] == [("fuel[2]", 125)]
    assert (repair.data, repair.optimal) == ((), True)


def test_a_fix_can_be_applied_as_a_repair():
    m = two_units()
    with iisframe.find_repair(m, move=iisframe.diagnose(m).fixes[0]).applied():
        assert m.demand.value == 200


def test_data_that_cannot_help_give_no_repair():
    repair = iisframe.find_repair(town(cap=400), move="min_share")
    assert (repair.status, repair.cost) == ("infeasible", None)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"move": "eficiency"}, "Did you mean 'efficiency'"),
        ({"move": []}, "move is empty"),
        ({"move": ["@coefficients", "fuel"]}, "stands alone"),
        ({"move": "@coefficients", "norm": "count"}, "stands alone"),
        ({"move": "efficiency", "optimise": True}, "cannot be combined"),
    ],
)
def test_a_bad_move_is_named(keywords, words):
    with pytest.raises(iisframe.UsageError, match=words):
        iisframe.find_repair(burner(), **keywords)


def test_an_immutable_param_cannot_move():
    m = burner()
    m.constant = pyo.Param(initialize=3)
    with pytest.raises(iisframe.UsageError, match="must be mutable"):
        iisframe.find_repair(m, move=m.constant)


# x0 + x1 reaches 7 at (3, 4), and 12 is needed: a miss of 5, over the dual norm of (3, 4).
@pytest.mark.parametrize(("norm", "cost"), [("l1", 5 / 4), ("linf", 5 / 7), ("l2", 1)])
@pytest.mark.parametrize("oracle", [None, "highs"])
def test_coefficients_move_least_and_zeros_stay(norm, cost, oracle):
    problem = system({"need": (12, [1, 1, 0], INF)}, 0, [3, 4, 1000])
    repair = iisframe.find_repair(problem, move="@coefficients", norm=norm, oracle=oracle)
    assert repair.cost == pytest.approx(cost, rel=1e-4)
    assert repair.optimal is (oracle is None)  # a linear solver proves nothing here
    with repair.applied() as repaired:
        assert repaired.matrix.nnz == 2
        assert iisframe.find_iis(repaired).status == "feasible"


def test_the_best_point_for_coefficients_is_not_that_of_least_miss():
    """The miss is least at x = 3, where only one row would move."""
    problem = system({"low": (-INF, [1], 1), "high": (6, [2], INF)}, 0, 10)
    repair = iisframe.find_repair(problem, move="@coefficients", norm="linf")
    # 1 - 1/x = 6/x - 2 at x = 7/3
    assert repair.cost == pytest.approx(4 / 7, rel=1e-4)


def test_coefficients_are_changed_in_the_live_model():
    m = burner()
    before, repair = snapshot(m), iisframe.find_repair(m, move="@coefficients")
    assert [(f.name, f.variable, f.new) for f in repair.data] == [
        (f"meet[{t}]", f"fuel[{t}]", pytest.approx(0.3 + 0.1 * t)) for t in range(3)
    ]
    with repair.applied():
        assert solves(m)
    assert snapshot(m) == before


def test_a_reader_that_cannot_apply_a_repair_says_so():
    class Live(Labels):
        live = True

    problem = system({"need": (12, [1], INF)}, 0, 3).replace(labels=Live())
    for move in None, "@coefficients":
        repair = iisframe.find_repair(problem, move=move)
        with pytest.warns(UserWarning, match="only the Problem"), repair.applied() as repaired:
            assert iisframe.find_iis(repaired).status == "feasible"


def test_the_command_moves_data():
    told = command("repair", DISPATCH, "--move", "battery_size")
    assert "set battery_size to 115 (now 100)" in told.stdout


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("need", [0.8, 1.2])
def test_a_bound_stays_within_its_domain(need, count):
    m = pyo.ConcreteModel()
    m.share = pyo.Var(range(count), within=pyo.UnitInterval)
    m.share.setub(0.5)
    m.need = pyo.Constraint(range(count), rule=lambda m, k: m.share[k] >= need)
    fixes = [fix for fix in iisframe.diagnose(m).fixes if fix.name.startswith("share")]
    assert [fix.new for fix in fixes] == ([0.8] if need < 1 else [])


@pytest.mark.parametrize("seed", [42, 56, 129, 194])
def test_a_repair_at_the_last_bits_of_a_big_m_works(seed):
    assert dict(Audit(seed, "highs").repair())["works"]


def test_the_point_of_a_widened_repair_meets_its_equalities():
    assert all(truth for _, truth in Audit(194, "scip").edits())


def capped(needs, floor=False, **declared):
    m = pyo.ConcreteModel()
    m.cap = pyo.Param(initialize=1, mutable=True, **declared)
    m.z = pyo.Var(range(len(needs)))
    m.limit = pyo.Constraint(range(len(needs)), rule=lambda m, t: m.z[t] <= m.cap)
    m.use = pyo.Constraint(range(len(needs)), rule=lambda m, t: 10 * m.z[t] >= 10 * needs[t])
    if floor:
        m.y = pyo.Var(bounds=(0, 2))
        m.floor = pyo.Constraint(expr=m.y >= m.cap)
    return m


@pytest.mark.parametrize(
    ("needs", "keywords", "advised"),
    [
        ([3, 3], {}, True),
        ([3, 2], {}, False),
        ([3], {"floor": True}, False),
        ([3], {"within": pyo.UnitInterval}, False),
        ([2.5], {"within": pyo.Integers}, False),
        ([3], {"validate": lambda m, value: value <= 2}, False),
    ],
)
def test_a_repair_sets_a_parameter_only_where_that_works(needs, keywords, advised):
    repair = iisframe.find_repair(capped(needs, **keywords))
    assert [change.new for change in repair.changes] == needs
    assert ("set cap to" in str(repair)) == advised
