"""Nonlinear models with values outside the range in which solvers compute."""

import math

import pyomo.environ as pyo
import pytest

import iisframe
from extreme_nonlinear import model_around_a_point
from iisframe.proof.points import violated
from systems import names, seeds

ANY = None, None


def model(x, y, *rules):
    m = pyo.ConcreteModel()
    m.x, m.y, m.c = pyo.Var(bounds=x), pyo.Var(bounds=y), pyo.ConstraintList()
    for rule in rules:
        m.c.add(rule(m.x, m.y))
    return m


FEASIBLE = {
    "steep switch": ((5, 9), ANY, lambda x, y: y == pyo.tanh(10 * x)),
    "switch beyond floats": ((100, 900), ANY, lambda x, y: y == pyo.tanh(10 * x)),
    "switch far below": ((-900, -100), ANY, lambda x, y: y == pyo.tanh(10 * x)),
    "asinh far below": ((-1e12, -1e10), ANY, lambda x, y: y == pyo.asinh(x)),
    "softplus": ((800, 900), ANY, lambda x, y: y == pyo.log(1 + pyo.exp(x))),
    "alkaline water": ((1e-14, 1), (10, 14), lambda x, y: y == -pyo.log10(x)),
    "reciprocal of a trace": ((1e-13, 1), ANY, lambda x, y: 1 / x >= 1e10),
    "equilibrium constant": ((400, 520), ANY, lambda x, y: y == pyo.exp(29000 / x - 6)),
    "ionic product": ((0, 1e-9), (0, 1), lambda x, y: pyo.log(x * y) == math.log(1e-14)),
}

INFEASIBLE = {
    "radiation": ((300, 400), (5, None), lambda x, y: y == 5.67e-11 * x**4),
    "switch beyond floats": ((100, 900), (None, 0.5), lambda x, y: y == pyo.tanh(10 * x)),
    "too alkaline": ((1e-12, 1), (13, 14), lambda x, y: y == -pyo.log10(x)),
    "trace product": ((0, 1e-8), (0, 1e-8), lambda x, y: x * y == 1e-14),
}


@pytest.mark.parametrize("oracle", [None, "scip"])
@pytest.mark.parametrize("case", FEASIBLE)
def test_a_solvers_range_is_no_conflict(case, oracle):
    assert iisframe.find_iis(model(*FEASIBLE[case]), oracle=oracle).status == "feasible"


@pytest.mark.parametrize("case", INFEASIBLE)
def test_a_conflict_out_of_a_solvers_range_is_found(case):
    iis = iisframe.find_iis(model(*INFEASIBLE[case]), time_limit=20)
    assert iis.status == "infeasible"
    assert "c[1]" in names(iis.members)


def test_what_nothing_settles_is_unknown_and_names_the_row():
    iis = iisframe.find_iis(model((800, 900), (None, 750), lambda x, y: y == pyo.log(pyo.exp(x))))
    assert iis.status == "unknown"
    assert "c[1] can take a value of 1e+308" in str(iis)


def test_a_point_is_checked_beyond_the_digits_of_a_float():
    m = model(ANY, ANY, lambda x, y: y == pyo.asinh(x))
    m.x.value = -3e7
    for y, misses in (math.asinh(-3e7), 0), (math.asinh(-3e7) + 0.01, 1):
        m.y.value = y
        problem = iisframe.load(m)
        assert violated(problem, problem.start, 1e-7).sum() == misses


def test_a_local_solver_that_takes_over_is_doubted_too():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(6), bounds=(0, None)), pyo.Var(range(6), bounds=(7e19, 6e23))
    m.c = pyo.Constraint(range(6), rule=lambda m, i: m.y[i] == pyo.exp(2.1e-5 * m.x[i]))
    assert iisframe.find_iis(m).status == "feasible"


def test_an_extreme_row_outside_the_conflict_blocks_nothing():
    m = model((400, 520), ANY, lambda x, y: y == pyo.exp(29000 / x - 6))
    m.u, m.v = pyo.Var(), pyo.Var()
    m.disc, m.line = pyo.Constraint(expr=m.u**2 + m.v**2 <= 1), pyo.Constraint(expr=m.u + m.v >= 2)
    iis = iisframe.find_iis(m)
    assert (names(iis.members), iis.irreducible) == (["disc", "line"], True)


def test_nor_does_one_that_shares_a_variable_with_a_conflict_that_intervals_miss():
    m = pyo.ConcreteModel()
    m.x, m.t, m.u = pyo.Var(range(6), bounds=(-10, 10)), pyo.Var(bounds=(400, 520)), pyo.Var()
    m.near = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 6)
    m.far = pyo.Constraint(expr=sum(m.x.values()) >= 6.01)
    m.rate = pyo.Constraint(expr=m.u == pyo.exp(29000 / m.t + m.x[0]))
    assert names(iisframe.find_iis(m, oracle="scip").members) == ["far", "near"]


@pytest.mark.parametrize("seed", seeds(20))
def test_a_model_around_a_known_point_is_not_called_infeasible(seed):
    iis = iisframe.find_iis(model_around_a_point(seed), time_limit=1)
    assert iis.status != "infeasible"
