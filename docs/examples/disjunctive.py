"""Choosing a boiler and a water treatment for a dairy, as a generalised disjunctive program.

The mistake: the site's grid connection is 4.5 MW and was entered as 0.45. That rules out the
electric boiler, and the emissions permit rules out the gas one.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunct

model = pyo.ConcreteModel("disjunctive")
model.steam_needed = pyo.Param(initialize=5, mutable=True, doc="Steam for pasteurising (t/h)")
model.connection = pyo.Param(initialize=0.45, mutable=True, doc="Grid connection (MW)")
model.permit = pyo.Param(initialize=0.6, mutable=True, doc="Permitted emissions (t CO2/h)")

model.steam = pyo.Var(bounds=(0, 10), doc="Steam raised (t/h)")
model.boiler_power = pyo.Var(bounds=(0, 10), doc="Electricity for the boiler (MW)")
model.water_power = pyo.Var(bounds=(0, 1), doc="Electricity for water treatment (MW)")
model.emissions = pyo.Var(bounds=(0, 5), doc="Emissions on site (t CO2/h)")
model.salt = pyo.Var(bounds=(0, 50), doc="Salt used (kg/h)")

model.gas = Disjunct()
model.gas.burn = pyo.Constraint(expr=model.emissions >= 0.16 * model.steam)
model.electric = Disjunct()
model.electric.draw = pyo.Constraint(expr=model.boiler_power >= 0.7 * model.steam)

model.softener = Disjunct()
model.softener.dose = pyo.Constraint(expr=model.salt >= 1.5 * model.steam)
model.osmosis = Disjunct()
model.osmosis.draw = pyo.Constraint(expr=model.water_power >= 0.02 * model.steam)


@model.Disjunction(doc="One boiler is built")
def boiler(m):
    return [m.gas, m.electric]


@model.Disjunction(doc="One water treatment is built")
def treatment(m):
    return [m.softener, m.osmosis]


@model.LogicalConstraint(doc="An electric boiler needs demineralised water")
def water_quality(m):
    return m.electric.indicator_var.implies(m.osmosis.indicator_var)


@model.Constraint(doc="The dairy gets its steam")
def demand(m):
    return m.steam >= m.steam_needed


@model.Constraint(doc="The site draws no more than its connection carries")
def grid(m):
    return m.boiler_power + m.water_power <= m.connection


@model.Constraint(doc="Emissions stay within the permit")
def environment(m):
    return m.emissions <= m.permit


model.cost = pyo.Objective(
    expr=90 * (model.boiler_power + model.water_power) + 260 * model.emissions + 0.2 * model.salt
)
