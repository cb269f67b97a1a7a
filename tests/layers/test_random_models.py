"""Random PuLP and Pyomo models get the verdict of the layer's own solve."""

import operator
import random

import pulp
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import iisframe
from layer_builders import pulp_variable

RELATIONS = (operator.le, operator.le, operator.ge, operator.ge, operator.eq)
FACTORS = (-3, -2, -1, 0.5, 1, 2, 4)
MODELS = 40


def agree(build, solves):
    verdicts = []
    for seed in range(MODELS):
        model = build(random.Random(seed))
        status = iisframe.find_iis(model).status
        verdicts.append(solves(model))
        assert status == ("feasible" if verdicts[-1] else "infeasible"), seed
    assert MODELS // 5 <= sum(verdicts) <= MODELS - MODELS // 5


def random_pulp(rng):
    model = pulp.LpProblem("random", rng.choice([pulp.LpMinimize, pulp.LpMaximize]))
    kinds = ["Continuous", "Integer", "Binary"]
    if not hasattr(model, "exported_variables"):  # PuLP 4 refuses other spellings
        kinds += ["continuous", "integer"]
    x = [
        pulp_variable(model, f"x {j}", rng.choice([None, -2, 0, 0.5]), 6, rng.choice(kinds))
        for j in range(4)
    ]
    if rng.random() < 0.3:
        x[0].bounds(0, 1)
        x[0].setInitialValue(1)
        x[0].fixValue()
    for i in range(rng.randint(2, 5)):
        chosen, factors = rng.sample(x, 3), rng.choices(FACTORS, k=3)
        body = rng.choice(
            [
                pulp.lpDot(factors, chosen),
                pulp.lpSum([chosen[0], 2 * chosen[0], -chosen[1], 3]),
                (chosen[0] - chosen[1]) / 2,
                1 - chosen[2],
            ]
        )
        row = rng.choice(RELATIONS)(body, rng.choice([rng.randint(-6, 9) / 2, x[3] * 7 + 1]))
        model += row, rng.choice([None, f"rule {i}"])
    if rng.random() < 0.3:
        rows = model.constraints() if callable(model.constraints) else model.constraints.values()
        next(iter(rows)).changeRHS(rng.randint(-9, 9))
    model += 0 * pulp.lpSum(x)
    return model


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp():
    def solves(model):
        result = model.solve(pulp.HiGHS(msg=False))
        return getattr(result, "status", result) == 1

    agree(random_pulp, solves)


def random_pyomo(rng):
    m = pyo.ConcreteModel()
    domains = [pyo.Reals, pyo.NonNegativeReals, pyo.Integers, pyo.Binary, pyo.UnitInterval]
    m.cap = pyo.Param(initialize=rng.randint(2, 6), mutable=True)
    m.x = pyo.Var(range(4), domain=lambda m, j: rng.choice(domains), bounds=(-3, m.cap))
    m.total = pyo.Expression(expr=sum(m.x.values()))
    m.part, m.rows = pyo.Block([0]), pyo.ConstraintList()

    def body():
        a, b = rng.sample(list(m.x.values()), 2)
        factor = rng.choice(FACTORS)
        return rng.choice([factor * a + b, m.cap * a - m.total / 4, -(a - 2 * b + 1), a / m.cap])

    def row():
        return rng.choice(RELATIONS)(body(), rng.randint(-4, 8) / 2)

    for _ in range(rng.randint(1, 2)):
        m.rows.add(row())
    m.part[0].band = pyo.Constraint(expr=(-m.cap, body(), rng.randint(0, 5)))
    m.part[0].some = pyo.Constraint([0, 1], rule=lambda _, k: row() if k else pyo.Constraint.Skip)
    m.either = Disjunction(expr=[[row(), row()], [row()]], xor=rng.random() < 0.5)
    for component in m.part[0], m.rows[1], m.part[0].some:
        if rng.random() < 0.3:
            component.deactivate()
    if rng.random() < 0.3:
        m.x[0].fix(1)
    m.cap = m.cap.value - rng.randint(0, 1)
    if rng.random() < 0.5:
        transform(m, rng.choice(["gdp.bigm", "gdp.hull"]) if m.either.xor else "gdp.bigm")
    m.cost = pyo.Objective(expr=m.total)
    return m


def transform(model, method):
    pyo.TransformationFactory(method).apply_to(model)


def test_pyomo():
    def solves(model):
        transform(model, "gdp.bigm")
        results = pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False)
        return pyo.check_optimal_termination(results)

    agree(random_pyomo, solves)
