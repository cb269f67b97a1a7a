"""A day's jobs on one press, one at a time, each between its release and its due time.

The mistake: the brochures are due at 15:00, which is hour 7 of a shift that starts at 08:00, and
were entered as due at hour 3. Fractions of the ordering variables would hide the clash, so the
relaxation is feasible.
"""

import itertools

import pyomo.environ as pyo

SHIFT = 10
JOBS = {  # release, duration and due time, in hours from the start of the shift
    "posters": (0, 2, 4),
    "brochures": (0, 2.5, 3),
    "menus": (4, 1, 8),
    "labels": (5, 2, 10),
    "tickets": (6, 1, 10),
}

model = pyo.ConcreteModel("scheduling")
model.jobs = pyo.Set(initialize=list(JOBS))
model.pairs = pyo.Set(initialize=list(itertools.combinations(JOBS, 2)))
model.duration = pyo.Param(
    model.jobs, initialize=lambda m, j: JOBS[j][1], mutable=True, doc="Time on the press (h)"
)
model.due = pyo.Param(
    model.jobs, initialize=lambda m, j: JOBS[j][2], mutable=True, doc="Latest finish (h)"
)

model.start = pyo.Var(model.jobs, bounds=lambda m, j: (JOBS[j][0], None), doc="Start time (h)")
model.first = pyo.Var(model.pairs, within=pyo.Binary, doc="1 if the first of the pair runs first")


@model.Constraint(model.jobs, doc="A job is finished when it is due")
def deadline(m, j):
    return m.start[j] + m.duration[j] <= m.due[j]


@model.Constraint(model.pairs, doc="If i runs first, it ends before j starts")
def before(m, i, j):
    return m.start[i] + m.duration[i] <= m.start[j] + SHIFT * (1 - m.first[i, j])


@model.Constraint(model.pairs, doc="Otherwise j ends before i starts")
def after(m, i, j):
    return m.start[j] + m.duration[j] <= m.start[i] + SHIFT * m.first[i, j]


model.waiting = pyo.Objective(expr=sum(model.start.values()))
