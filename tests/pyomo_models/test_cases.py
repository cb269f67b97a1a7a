"""Small models of the kinds that trip IIS tools, from the model to the printed answer."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from iisframe import find_iis
from pyomo_support import blamed, names, shortage, snapshot, solver, solves

SHORTAGE = {
    ("constraint", "need", "lower"),
    ("constraint", "cap", "upper"),
    ("bound", "y", "upper"),
}


@pytest.fixture
def m():
    return pyo.ConcreteModel()


def conflict(model):
    before = snapshot(model)
    iis = find_iis(model, time_limit=30)
    assert (iis.status, iis.irreducible) == ("infeasible", True)
    unwrapped = "".join(str(iis).split())
    assert all("".join(member.name.split()) in unwrapped for member in iis.members)
    assert snapshot(model) == before
    return iis


def assert_feasible(model):
    iis = find_iis(model)
    assert (iis.status, iis.members) == ("feasible", ())
    assert "is feasible" in str(iis)
    return iis


def test_crossed_bounds_on_a_variable_that_no_row_uses(m):
    m.least = pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(bounds=(m.least, 5))
    m.least = 6
    assert blamed(conflict(m)) == {("bound", "x", "lower"), ("bound", "x", "upper")}


def test_a_fixing_outside_the_bounds(m):
    m.x = pyo.Var(bounds=(0, 5))
    m.x.fix(7, skip_validation=True)
    assert blamed(conflict(m)) == {("fixed", "x", "both"), ("bound", "x", "upper")}


def test_a_fixing_in_a_row(m):
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 2))
    m.x.fix(1)
    m.c = pyo.Constraint(expr=m.x + m.y >= 4)
    assert blamed(conflict(m)) == {
        ("constraint", "c", "lower"),
        ("fixed", "x", "both"),
        ("bound", "y", "upper"),
    }


@pytest.mark.parametrize("rule", [lambda m: pyo.Constraint.Infeasible, lambda m: m.x - m.x >= 1])
def test_a_row_that_is_false_by_itself(m, rule):
    m.x = pyo.Var(bounds=(0, 1))
    m.c = pyo.Constraint(rule=rule)
    assert [member.component for member in conflict(m).members] == [m.c]


def test_constant_rows_that_hold(m):
    m.p = pyo.Param([1, 2, 3], initialize={1: 0.1, 2: 0.2, 3: 0.3}, mutable=True)
    m.rounded = pyo.Constraint(expr=m.p[1] + m.p[2] <= m.p[3])
    m.plain = pyo.Constraint(rule=lambda m: pyo.Constraint.Feasible)
    assert_feasible(m)


def ranged(m, low, high):
    m.low, m.high = (pyo.Param(initialize=value, mutable=True) for value in (low, high))
    m.x = pyo.Var()
    m.c = pyo.Constraint(expr=(m.low, m.x, m.high))
    return m


def test_a_crossed_range(m):
    assert blamed(conflict(ranged(m, 5, 3))) == {("constraint", "c", "both")}


def test_a_range_crossed_in_the_last_digits_prints_two_different_numbers(m):
    iis = conflict(ranged(m, 1.00000000000002, 1.00000000000001))
    assert "1.00000000000002" in str(iis)
    assert "1.00000000000001" in str(iis)


def test_a_bound_from_a_domain(m):
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    m.c = pyo.Constraint(expr=m.x <= -1)
    iis = conflict(m)
    assert blamed(iis) == {("constraint", "c", "upper"), ("bound", "x", "lower")}
    assert "NonNegativeReals" in str(iis)


def test_what_is_deactivated_is_ignored(m):
    m.x = pyo.Var(bounds=(0, 1))
    m.c = pyo.Constraint([1, 2], rule=lambda m, k: m.x >= k)
    m.b = pyo.Block()
    m.b.c = pyo.Constraint(expr=m.x >= 3)
    m.c[2].deactivate()
    m.b.deactivate()
    assert_feasible(m)


@pytest.mark.parametrize("objectives", ["none", "two", "nonlinear", "unbounded"])
def test_the_objective_plays_no_part(objectives):
    m = shortage()
    if objectives == "none":
        del m.cost
    elif objectives == "two":
        m.other = pyo.Objective(expr=m.y, sense=pyo.maximize)
    else:
        m.cost.expr = pyo.log(m.x) * m.y if objectives == "nonlinear" else -m.x
    iis = conflict(m)
    assert (blamed(iis), iis.proof) == (SHORTAGE, "exact")


def test_awkward_names_stay_distinct_and_whole(m):
    keys = ["a-b", "a_b", "k" * 300]
    m.bulb, m.x = pyo.Var(bounds=(1, 9)), pyo.Var(keys, bounds=(0, 1))
    m.c = pyo.Constraint(expr=sum(m.x.values()) - m.bulb >= 3)
    assert blamed(conflict(m)) == {
        ("constraint", "c", "lower"),
        ("bound", "bulb", "lower"),
        *(("bound", f"x[{key}]", "upper") for key in keys),
    }


def test_an_empty_model_and_an_unnamed_one(m):
    assert_feasible(m)
    m.x = pyo.Var()
    m.c = pyo.Constraint(expr=m.x >= 1)
    assert "unknown" not in str(assert_feasible(m))


def test_a_miss_at_the_level_of_rounding(m):
    m.supply = pyo.Var([1, 2, 3], bounds=(0, 17_000))
    m.demand = pyo.Constraint(expr=sum(m.supply.values()) >= 51_000.00001)
    iis = find_iis(m)
    assert (iis.status, iis.marginal, len(iis.members)) == ("infeasible", True, 4)
    assert iis.gap == pytest.approx(1e-5, rel=1e-3)


def test_feasible_only_through_a_tiny_coefficient(m):
    m.x, m.trickle = pyo.Var(), pyo.Var(within=pyo.NonNegativeReals)
    m.need = pyo.Constraint(expr=m.x + 1e-10 * m.trickle >= 2)
    m.cap = pyo.Constraint(expr=m.x <= 1)
    iis = find_iis(m)
    assert iis.status != "infeasible"
    assert "trickle" in str(iis)
    assert "1e-10" in str(iis)


def test_a_binary_tied_to_a_half(m):
    m.b, m.x = pyo.Var(within=pyo.Binary), pyo.Var()
    m.half = pyo.Constraint(expr=m.x == 0.5)
    m.tie = pyo.Constraint(expr=m.b == m.x)
    assert blamed(conflict(m)) == {
        ("constraint", "half", "both"),
        ("constraint", "tie", "both"),
        ("integrality", "b", None),
    }


def test_parity_of_free_integers(m):
    m.x, m.y = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.Integers)
    m.c = pyo.Constraint(expr=2 * m.x - 2 * m.y == 1)
    assert blamed(conflict(m)) == {
        ("constraint", "c", "both"),
        ("integrality", "x", None),
        ("integrality", "y", None),
    }


def test_a_conflict_that_the_relaxation_hides(m):
    m.b = pyo.Var(range(3), within=pyo.Binary)
    m.differ = pyo.Constraint(range(3), rule=lambda m, k: m.b[k] + m.b[(k + 1) % 3] == 1)
    iis = conflict(m)
    assert {"differ[0]", "differ[1]", "differ[2]"} < names(iis)
    assert "integrality" in {member.kind for member in iis.members}


def test_an_innocent_sos(m):
    m.x = pyo.Var([1, 2, 3], within=pyo.NonNegativeReals)
    m.s = pyo.SOSConstraint(var=m.x, sos=2)
    m.c = pyo.Constraint(expr=sum(m.x.values()) <= -1)
    assert names(conflict(m)) == {"c", "x[1]", "x[2]", "x[3]"}


def test_one_impossible_disjunct(m):
    m.x = pyo.Var(bounds=(0, 5))
    m.either = Disjunction(expr=[[m.x >= 7], [m.x <= 2]])
    assert_feasible(m)


def test_deactivated_elements_of_a_disjunction(m):
    m.x = pyo.Var(bounds=(0, 5))
    m.either = Disjunction([1, 7], rule=lambda m, k: [[m.x >= k], [m.x <= -k]])
    assert names(conflict(m)) == {"either[7]", "x"}
    m.either[7].deactivate()
    assert_feasible(m)


def test_piecewise_in_its_default_form(m):
    m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 1, 2], f_rule=[0, 3, 1], pw_constr_type="EQ")
    m.high = pyo.Constraint(expr=m.y >= 4)
    assert [member.component for member in conflict(m).members] == [m.high, m.curve]


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_a_solved_model_with_a_persistent_solver(name):
    m, persistent = shortage(), solver(name)
    m.demand = 5
    persistent.solve(m)
    m.demand = 10
    assert not solves(m, persistent)
    assert blamed(conflict(m)) == SHORTAGE
    m.demand = 6
    persistent.solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((4, 2))
