"""From Pyomo expressions to rows."""

import math
import random
from math import inf

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression, MinExpression

from iisframe_pyomo_models import read_model
from pyomo_support import row


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(), pyo.Var(), pyo.Var()
    m.p = pyo.Param(initialize=3, mutable=True)
    return m


def body_at(problem, point):
    nonlinear = problem.nonlinear[0].evaluate(point) if problem.nonlinear else 0
    return (problem.matrix @ np.array(point))[0] + nonlinear


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (lambda m: 2 * m.x + 1 <= 7, (-inf, {"x": 2}, 6)),
        (lambda m: m.x >= m.p, (3, {"x": 1}, inf)),
        (lambda m: m.p == m.x, (3, {"x": 1}, 3)),
        (lambda m: m.x + 1 <= m.y - 2, (-inf, {"x": 1, "y": -1}, -3)),
        (lambda m: (m.p, m.x + 1, 2 * m.p), (2, {"x": 1}, 5)),
        (lambda m: (None, m.x, 4), (-inf, {"x": 1}, 4)),
        (lambda m: (-inf, m.x, inf), (-inf, {"x": 1}, inf)),
        (lambda m: m.p * (m.x - 2 * (m.y + 1)) == 0, (6, {"x": 3, "y": -6}, 6)),
        (lambda m: (m.x + m.y) / 4 - m.x <= m.p**2, (-inf, {"x": -0.75, "y": 0.25}, 9)),
        (lambda m: m.x + m.y - m.x >= 1, (1, {"y": 1}, inf)),
        (lambda m: 0.1 * m.x + 0.2 * m.x - 0.3 * m.x + m.y >= 1, (1, {"y": 1}, inf)),
        (lambda m: 1e-15 * m.x + m.y >= 1, (1, {"x": 1e-15, "y": 1}, inf)),
        (lambda m: m.x ** (m.p - 2) + (m.p - 3) * m.y**2 <= 1, (-inf, {"x": 1}, 1)),
        (lambda m: pyo.Expr_if(m.p >= 1, m.x, m.y) <= pyo.sqrt(m.p + 1), (-inf, {"x": 1}, 2)),
        (lambda m: np.float32(2) * m.x <= np.int64(5), (-inf, {"x": 2}, 5)),
    ],
)
def test_linear_rows(m, rule, expected):
    m.c = pyo.Constraint(rule=rule)
    problem = read_model(m)
    assert problem.is_linear
    assert row(problem) == expected


def test_params_are_read_at_their_present_value(m):
    m.c = pyo.Constraint(expr=m.p * m.x <= m.p + 1)
    m.p = 5
    assert row(read_model(m)) == (-inf, {"x": 5}, 6)


def test_named_expressions_shared_between_rows(m):
    m.e = pyo.Expression(expr=m.x + m.p * m.y + 1)
    m.f = pyo.Expression(expr=2 * m.e - m.z)
    m.c = pyo.Constraint([1, 2, 3], rule=lambda m, k: k * m.f + m.e <= 0)
    problem = read_model(m)
    for k in (1, 2, 3):
        n = 2 * k + 1
        assert row(problem, k - 1) == (-inf, {"x": n, "y": 3 * n, "z": -k}, -n)


def test_units_and_their_conversions():
    pytest.importorskip("pint")
    m, u = pyo.ConcreteModel(), pyo.units
    m.length = pyo.Var(units=u.km, bounds=(0, 2 * u.km))
    m.least = pyo.Param(initialize=2500, units=u.m, mutable=True)
    m.c = pyo.Constraint(expr=u.convert(m.length, u.m) >= m.least + 1 * u.m)
    problem = read_model(m)
    assert row(problem) == (2501, {"length": 1000}, inf)
    assert problem.col_upper[0] == 2


def test_a_fixed_variable_stays_a_column(m):
    m.x.fix(2)
    m.c = pyo.Constraint(expr=m.x + m.y <= 1)
    problem = read_model(m)
    assert row(problem) == (-inf, {"x": 1, "y": 1}, 1)
    assert problem.fixed[0] == 2
    assert problem.labels.assumptions([("row", 0)]) == ()


def test_a_fixed_factor_is_a_constant_in_every_row(m):
    m.x.fix(2)
    m.early = pyo.Constraint(expr=m.x + m.z <= 1)
    m.late = pyo.Constraint(expr=m.x * m.y <= 1)
    problem = read_model(m)
    assert problem.is_linear
    assert [row(problem, 0), row(problem, 1)] == [(-inf, {"z": 1}, -1), (-inf, {"y": 2}, 1)]
    (assumed,) = problem.labels.assumptions([("row", 0)])
    assert (assumed.kind, assumed.component, assumed.lower) == ("fixed", m.x, 2)


def test_a_row_that_is_nonlinear_anyway_assumes_nothing(m):
    m.x.fix(2)
    m.c = pyo.Constraint(expr=m.x * m.y * m.z <= 1)
    problem = read_model(m)
    assert problem.nonlinear[0].columns == (0, 1, 2)
    assert problem.labels.assumptions([("row", 0)]) == ()


@pytest.mark.parametrize(
    "name", ["exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asinh"]
)
def test_functions(m, name):
    m.c = pyo.Constraint(expr=getattr(pyo, name)(m.x) <= 0)
    assert body_at(read_model(m), [0.7, 0, 0]) == pytest.approx(getattr(math, name)(0.7))


@pytest.mark.parametrize(("name", "inside", "outside"), [("acosh", 2, -2), ("atanh", -0.5, 2)])
def test_rewritten_functions_keep_their_domain(m, name, inside, outside):
    m.c = pyo.Constraint(expr=getattr(pyo, name)(m.x) <= 0)
    problem = read_model(m)
    assert body_at(problem, [inside, 0, 0]) == pytest.approx(getattr(math, name)(inside))
    assert math.isnan(body_at(problem, [outside, 0, 0]))


def random_expression(m, rng, depth):
    if depth == 0:
        return rng.choice([m.x, m.y, m.z, m.p, rng.uniform(-2, 2), *m.named.values()])
    a, b = (random_expression(m, rng, rng.randrange(depth)) for _ in range(2))
    forms = [
        lambda: a + b,
        lambda: a - b,
        lambda: a * b,
        lambda: -a + 3 * b,
        lambda: a / (b**2 + 1),
        lambda: abs(a) + pyo.sin(b),
        lambda: MaxExpression((a, b)) - 2 * MinExpression((a, b, m.z)),
        lambda: m.named.add(len(m.named), a * m.p + b),
    ]
    return rng.choice(forms)()


@pytest.mark.parametrize("seed", range(60))
def test_random_rows_have_the_value_that_pyomo_gives_them(m, seed):
    rng = random.Random(seed)
    m.named = pyo.Expression(pyo.Any)
    body = random_expression(m, rng, 5) + m.x
    m.c = pyo.Constraint(expr=body <= 1)
    point = [rng.uniform(-2, 2) for _ in range(3)]
    for variable, value in zip((m.x, m.y, m.z), point, strict=True):
        variable.value, variable.fixed = value, rng.random() < 0.4
    problem = read_model(m)
    assert body_at(problem, point) - problem.row_upper[0] == pytest.approx(pyo.value(body) - 1)


def test_a_sum_of_100000_terms():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(100_000))
    m.c = pyo.Constraint(expr=sum(2 * x for x in m.x.values()) <= 1)
    assert read_model(m).matrix.sum() == 200_000


def test_nesting_far_beyond_the_recursion_limit(m):
    linear, nonlinear, expected = m.x, m.x, 0.5
    for _ in range(5000):
        linear = (m.p - 2) * (linear + m.y)
        nonlinear, expected = pyo.cos(nonlinear), math.cos(expected)
    m.nonlinear = pyo.Constraint(expr=nonlinear <= 1)
    m.linear = pyo.Constraint(expr=linear <= 1)
    problem = read_model(m)
    assert body_at(problem, [0.5, 0, 0]) == pytest.approx(expected)
    assert row(problem, 1) == (-inf, {"x": 1, "y": 5000}, 1)
    assert problem.labels.details("row", 0, "constraint", "upper").text == "(too long to print)"
    assert problem.labels.details("row", 1, "constraint", "upper").parameters[0].name == "p"


def test_a_recurrence_of_named_expressions_is_not_unfolded(m):
    m.e = pyo.Expression(range(200))
    for k in range(200):
        m.e[k] = m.x if k < 2 else 0.5 * m.e[k - 1] + 0.5 * m.e[k - 2]
    m.c = pyo.Constraint(expr=m.e[199] <= 1)
    assert row(read_model(m))[1] == {"x": pytest.approx(1)}


def test_one_linear_objective_is_kept(m):
    m.gain = pyo.Objective(expr=2 * m.x - m.z + m.p, sense=pyo.maximize)
    coefficients, constant, maximise = read_model(m).objective
    assert (coefficients.tolist(), constant, maximise) == ([2, 0, -1], 3, True)
    m.gain.expr = m.x**2
    assert read_model(m).objective is None
