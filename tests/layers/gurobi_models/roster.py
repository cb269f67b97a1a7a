"""Two weeks of a ward's shifts, at the least cost."""

import gurobipy as gp
from gurobipy import GRB

nurses, pay, most = gp.multidict(
    {
        "Ada": [21, 10],
        "Ben": [19, 10],
        "Cy": [24, 9],
        "Dee": [22, 10],
        "Eli": [20, 9],
        "Fay": [23, 10],
        "Gus": [18, 10],
        "Hal": [25, 9],
        "Ivy": [21, 10],
        "Jo": [20, 10],
    }
)
days = range(14)
shifts = ["early", "late", "night"]
needed = {"early": 3, "late": 2, "night": 1}
leave = [("Ada", 2), ("Ada", 3), ("Cy", 7), ("Gus", 11), ("Jo", 3)]
MOST_NIGHTS = 3

with gp.Env() as env, gp.Model("roster", env=env) as m:
    x = m.addVars(nurses, days, shifts, vtype=GRB.BINARY, name="x")
    weekend = m.addVars(nurses, range(2), vtype=GRB.BINARY, name="weekend")
    for n, d in leave:
        for s in shifts:
            x[n, d, s].UB = 0

    m.addConstrs((x.sum("*", d, s) >= needed[s] for d in days for s in shifts), name="cover")
    m.addConstrs((x.sum(n, d, "*") <= 1 for n in nurses for d in days), name="one_shift")
    m.addConstrs((x.sum(n, "*", "*") <= most[n] for n in nurses), name="contract")
    m.addConstrs((x.sum(n, "*", "night") <= MOST_NIGHTS for n in nurses), name="nights")
    m.addConstrs(
        (x[n, d, "night"] + x[n, d + 1, "early"] <= 1 for n in nurses for d in days[:-1]),
        name="rest",
    )
    for n in nurses:
        for w in range(2):
            worked = x.select(n, [7 * w + 5, 7 * w + 6], "*")
            m.addConstr(weekend[n, w] == gp.or_(worked), name=f"on_weekend[{n},{w}]")
    m.addConstrs((weekend.sum("*", w) <= 7 for w in range(2)), name="weekend_staff")

    m.setObjective(gp.quicksum(pay[n] * x[n, d, s] for n, d, s in x), GRB.MINIMIZE)
    m.optimize()
