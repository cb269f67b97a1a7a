"""Small Pyomo models whose data are Params, and a check of fixes that goes through Pyomo alone."""

import math
from pathlib import Path

import pyomo.environ as pyo

DISPATCH = str(Path(__file__).parent.parent / "docs" / "examples" / "dispatch.py")


def data(value, *index, **more):
    return pyo.Param(*index, initialize=value, mutable=True, **more)


def two_units(demand=230):
    m = pyo.ConcreteModel("units")
    m.demand, m.size = data(demand), data(100, [1, 2])
    m.on, m.p = pyo.Var([1, 2], domain=pyo.Binary), pyo.Var([1, 2], domain=pyo.NonNegativeReals)
    m.cap = pyo.Constraint([1, 2], rule=lambda m, i: m.p[i] <= m.size[i] * m.on[i])
    m.meet = pyo.Constraint(expr=m.p[1] + m.p[2] == m.demand)
    return m


def burner(efficiency=0.058):
    m = pyo.ConcreteModel("burner")
    m.efficiency, m.fuel = data(efficiency), pyo.Var(range(3), bounds=(0, 100))
    m.meet = pyo.Constraint(range(3), rule=lambda m, t: m.efficiency * m.fuel[t] >= 30 + 10 * t)
    return m


def town(hours=48, cap=1e9, least=0.0):
    """Gas, sun and a leaky battery."""
    m, T = pyo.ConcreteModel("town"), range(hours)
    wave = [math.sin((t % 24 - 6) / 12 * math.pi) for t in T]
    m.demand = data({t: round(70 - 20 * wave[t] + math.cos(t), 1) for t in T}, T)
    m.co2_cap, m.min_share = data(cap), data(least)
    m.gas = pyo.Var(T, bounds=(0, 120))
    m.sun = pyo.Var(T, bounds=lambda m, t: (0, round(90 * max(wave[t], 0), 1)))
    m.charge, m.draw, m.level = (pyo.Var(T, bounds=(0, top)) for top in (20, 20, 80))

    @m.Constraint(T)
    def balance(m, t):
        return m.gas[t] + m.sun[t] + m.draw[t] - m.charge[t] == m.demand[t]

    @m.Constraint(T)
    def store(m, t):
        return m.level[t] == 0.999 * m.level[(t - 1) % hours] + 0.95 * m.charge[t] - m.draw[t]

    m.must_run = pyo.Constraint(T, rule=lambda m, t: m.gas[t] >= 120 * m.min_share)
    m.emitted = pyo.Objective(expr=pyo.quicksum(0.35 * m.gas[t] for t in T))
    m.co2 = pyo.Constraint(expr=m.emitted.expr <= m.co2_cap)
    return m


def solves(model):
    return pyo.check_optimal_termination(
        pyo.SolverFactory("highs").solve(model, load_solutions=False)
    )


def solves_with(model, param, value):
    old, param.value = param.value, value
    try:
        return solves(model)
    finally:
        param.value = old


def offered(report):
    return {fix.name: fix.new for fix in report.fixes}
