"""Five jobs through four machines, each by its due date."""

from itertools import combinations, pairwise

import gurobipy as gp
from gurobipy import GRB

hours = {
    "axle": {"saw": 3, "lathe": 6, "mill": 4, "paint": 2},
    "bracket": {"mill": 5, "saw": 4, "lathe": 3, "paint": 3},
    "cam": {"lathe": 7, "mill": 3, "saw": 2, "paint": 4},
    "drum": {"saw": 5, "mill": 6, "paint": 3, "lathe": 4},
    "flange": {"mill": 4, "lathe": 5, "paint": 2, "saw": 3},
}
release = {"axle": 0, "bracket": 2, "cam": 1, "drum": 3, "flange": 4}
due = {"axle": 30, "bracket": 32, "cam": 28, "drum": 34, "flange": 33}
machines = ["saw", "lathe", "mill", "paint"]
WEEK = 36

m = gp.Model("shop")
start = m.addVars(hours, machines, name="start")
end = m.addVars(hours, name="end")
makespan = m.addVar(name="makespan")
first = m.addVars(combinations(hours, 2), machines, vtype=GRB.BINARY, name="first")

for j, route in hours.items():
    steps = list(route)
    m.addConstr(start[j, steps[0]] >= release[j], name=f"release[{j}]")
    for a, b in pairwise(steps):
        m.addConstr(start[j, b] >= start[j, a] + route[a], name=f"route[{j},{b}]")
    m.addConstr(end[j] == start[j, steps[-1]] + route[steps[-1]], name=f"finish[{j}]")
    m.addConstr(end[j] <= due[j], name=f"due[{j}]")

for j, k, r in first:
    y = first[j, k, r]
    m.addConstr((y == 1) >> (start[j, r] + hours[j][r] <= start[k, r]), f"before[{j},{k},{r}]")
    m.addConstr((y == 0) >> (start[k, r] + hours[k][r] <= start[j, r]), f"after[{j},{k},{r}]")

m.addGenConstrMax(makespan, end.values(), name="last")
m.addConstr(makespan <= WEEK, name="week")
m.setObjective(makespan, GRB.MINIMIZE)
m.optimize()
