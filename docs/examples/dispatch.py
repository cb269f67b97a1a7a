"""One day of an island's power supply: two generators, a solar farm and a battery.

The mistake: the gas turbine's maintenance was meant for 02:00 to 04:00, and was entered as 18:00
to 20:00. The battery can cover any one of those evening hours, but not all three.
"""

import pyomo.environ as pyo

DEMAND = [52, 48, 46, 45, 46, 50, 62, 76, 84, 86, 88, 90]
DEMAND += [91, 90, 88, 89, 95, 106, 118, 122, 115, 98, 78, 60]
SOLAR = [0, 0, 0, 0, 0, 0, 3, 10, 19, 28, 35, 39, 40, 38, 33, 25, 15, 6, 0, 0, 0, 0, 0, 0]
RATING = {"diesel": 80, "gas": 60}
COST = {"diesel": 190, "gas": 110}
MAINTENANCE = [("gas", 18), ("gas", 19), ("gas", 20)]

model = pyo.ConcreteModel("dispatch")
model.hours = pyo.RangeSet(0, 23)
model.units = pyo.Set(initialize=list(RATING))

model.demand = pyo.Param(
    model.hours, initialize=dict(enumerate(DEMAND)), mutable=True, doc="Demand (MW)"
)
model.available = pyo.Param(
    model.units,
    model.hours,
    initialize=lambda m, g, t: 0 if (g, t) in MAINTENANCE else RATING[g],
    mutable=True,
    doc="Capacity that is not under maintenance (MW)",
)
model.battery_size = pyo.Param(initialize=100, mutable=True, doc="Usable storage (MWh)")

model.output = pyo.Var(model.units, model.hours, within=pyo.NonNegativeReals, doc="Generation (MW)")
model.solar = pyo.Var(model.hours, bounds=lambda m, t: (0, SOLAR[t]), doc="Solar power used (MW)")
model.discharge = pyo.Var(model.hours, bounds=(-50, 50), doc="Battery power, out less in (MW)")
model.stored = pyo.Var(model.hours, bounds=(0, model.battery_size), doc="Energy held (MWh)")


@model.Constraint(model.hours, doc="Supply meets demand")
def balance(m, t):
    return sum(m.output[g, t] for g in m.units) + m.solar[t] + m.discharge[t] == m.demand[t]


@model.Constraint(model.units, model.hours, doc="A unit gives no more than is available")
def capacity(m, g, t):
    return m.output[g, t] <= m.available[g, t]


@model.Constraint(model.hours, doc="The battery carries energy from hour to hour")
def storage(m, t):
    return m.stored[t] == m.stored[m.hours.prevw(t)] - m.discharge[t]


model.cost = pyo.Objective(expr=sum(COST[g] * model.output[g, t] for g, t in model.output))

if __name__ == "__main__":
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    print(results.solver.termination_condition)
