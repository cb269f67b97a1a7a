"""A workshop that makes chairs and tables. It is feasible, and has several objectives."""

import pyomo.environ as pyo

model = pyo.ConcreteModel("workshop")
model.stock = pyo.Param(initialize=100, mutable=True, doc="timber in the yard")
model.chairs = pyo.Var(bounds=(0, None))
model.tables = pyo.Var(bounds=(0, None))
model.timber = pyo.Constraint(expr=2 * model.chairs + 5 * model.tables <= model.stock)
model.paint = pyo.Constraint(expr=model.chairs + model.tables <= 90)

model.profit = pyo.Objective(expr=30 * model.chairs + 60 * model.tables, sense="maximize")
model.seats = pyo.Objective(expr=model.chairs, sense="maximize")
model.surfaces = pyo.Objective(expr=model.tables, sense="maximize")
model.seats.deactivate()
model.surfaces.deactivate()
