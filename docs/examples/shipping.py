"""Three mills ship flour to four towns. The mistake: Hull's capacity is in kilotonnes."""

import pyomo.environ as pyo

capacity = {"Leeds": 600, "Hull": 0.62, "Derby": 540}
orders = {"York": 380, "Bath": 450, "Ely": 290, "Wells": 410}

model = pyo.ConcreteModel("flour")
model.sent = pyo.Var(list(capacity), list(orders), within=pyo.NonNegativeReals)


@model.Constraint(list(capacity))
def output(m, mill):
    return sum(m.sent[mill, town] for town in orders) <= capacity[mill]


@model.Constraint(list(orders))
def delivery(m, town):
    return sum(m.sent[mill, town] for mill in capacity) >= orders[town]


model.tonnes = pyo.Objective(expr=sum(model.sent.values()))

if __name__ == "__main__":
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    print(results.solver.termination_condition)
