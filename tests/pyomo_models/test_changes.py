"""A repair in the live model: a real solver accepts it, and it is undone exactly."""

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from iisframe import find_repair
from pyomo_support import example, shortage, snapshot, solver, solves


def repaired(model, using=None, **keywords):
    """The changes of a repair, once it is shown to work and to leave no trace."""
    assert not solves(model, using)
    before = snapshot(model)
    repair = find_repair(model, **keywords)
    with repair.applied():
        assert solves(model, using)
    assert snapshot(model) == before
    assert not solves(model, using)
    return [(c.member.kind, c.member.name, pytest.approx(c.new)) for c in repair.changes]


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
@pytest.mark.parametrize(
    ("hard", "change"),
    [
        (["cap", "y"], ("constraint", "need", 7)),
        (["need", "y"], ("constraint", "cap", 7)),
        (["need", "cap"], ("bound", "y", 6)),
    ],
)
def test_a_persistent_solver_follows_the_change_and_the_undo(name, hard, change):
    assert repaired(shortage(), solver(name), hard=hard) == [change]


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1))
    m.p = pyo.Param(initialize=2, mutable=True)
    m.cost = pyo.Objective(expr=m.x + m.y)
    return m


@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        (lambda m: m.y + 1 >= 2 * m.p, 1),
        (lambda m: m.y + m.p == 7, 1),
        (lambda m: m.x + 5 <= m.y, -1),
        (lambda m: m.x + 5 == m.y, -1),
        (lambda m: (m.p + 1, m.y - 1, 9), 1),
    ],
)
def test_each_shape_of_row(m, rule, limit):
    m.c = pyo.Constraint(rule=rule)
    assert repaired(m, hard="@bounds") == [("constraint", "c", limit)]


def test_a_crossed_range(m):
    m.c = pyo.Constraint(expr=(m.p + 3, m.x, m.p))
    assert [name for _, name, _ in repaired(m)] in (["c"], ["c", "c"])


def test_a_bound_that_comes_from_the_domain(m):
    m.x.setub(m.p)
    m.c = pyo.Constraint(expr=m.x <= -3)
    assert repaired(m, hard=m.c) == [("bound", "x", -3)]


def test_a_fixing(m):
    m.x.fix(5)
    m.c = pyo.Constraint(expr=m.x <= m.p)
    assert repaired(m, hard=m.c) == [("fixed", "x", 2)]


def test_a_fixing_that_rows_assume_is_not_moved(m):
    m.x.setub(1)
    m.x.fix(4, skip_validation=True)
    m.c = pyo.Constraint(expr=m.x * m.y >= 3)
    (change,) = find_repair(m, weights={"@bounds": 100}).changes
    assert (change.member.kind, change.new) == ("bound", pytest.approx(4))


def test_a_shared_param_is_named_and_left_alone():
    m = shortage()
    (change,) = (repair := find_repair(m, hard=["cap", "y"])).changes
    assert change.member.details.lower_parameter.parameter.name == "demand"
    assert "demand" in str(repair)
    with repair.applied():
        assert (m.demand.value, m.need.lb) == (10, pytest.approx(7))


def test_an_error_in_the_block_still_undoes_it():
    m = shortage()
    before = snapshot(m)
    with pytest.raises(ZeroDivisionError), find_repair(m).applied():
        raise ZeroDivisionError
    assert snapshot(m) == before


@pytest.mark.parametrize("hard", [["need", "x"], ["need", "cap"], ["cap", "x"]])
def test_kernel_models(hard):
    m = pmo.block()
    m.x, m.y = pmo.variable(ub=1), pmo.variable()
    m.need = pmo.constraint(body=m.x + m.y, rhs=5)
    m.cap = pmo.linear_constraint([m.y], [1], ub=2)
    m.cost = pmo.objective(m.y)
    glpk = solver("glpk")
    with find_repair(m, hard=hard).applied():
        assert solves(m, glpk)
    assert (m.x.ub, m.need.rhs, m.need.equality, m.cap.bounds) == (1, 5, True, (None, 2))


@pytest.mark.parametrize("name", ["dispatch", "supply_network", "scheduling"])
@pytest.mark.parametrize("using", ["highs", "cbc"])
def test_the_examples(name, using):
    assert repaired(example(name), solver(using))


def test_an_l2_repair_of_a_special_ordered_set():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2, 3], bounds=(0, 4))
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 6)
    repair = find_repair(m, norm="l2", relative=True)
    assert repair.cost == pytest.approx(2 / 52**0.5, rel=1e-4)
