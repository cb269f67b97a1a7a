"""A plug-flow reactor with a first-order reaction, fed through a pump.

The mistake: the reactor's temperature limit is 95 degrees Celsius, and was converted to kelvin as
328 instead of 368. At that temperature the reaction is too slow for the conversion required.
The linear constraints alone are feasible.
"""

import pyomo.environ as pyo

FEED = 2.0  # kmol of reactant per m3

model = pyo.ConcreteModel("process")
model.max_temperature = pyo.Param(initialize=328, mutable=True, doc="Limit of the lining (K)")
model.max_volume = pyo.Param(initialize=12, mutable=True, doc="Largest vessel on offer (m3)")
model.min_flow = pyo.Param(initialize=5, mutable=True, doc="Contracted throughput (m3/h)")
model.max_unreacted = pyo.Param(initialize=0.1, mutable=True, doc="Share of the feed left over")

model.temperature = pyo.Var(bounds=(290, None), initialize=320, doc="Reactor temperature (K)")
model.volume = pyo.Var(bounds=(1, model.max_volume), initialize=10, doc="Reactor volume (m3)")
model.flow = pyo.Var(bounds=(model.min_flow, 20), initialize=6, doc="Feed (m3/h)")
model.rate = pyo.Var(bounds=(0, None), initialize=0.5, doc="Rate constant (1/h)")
model.unreacted = pyo.Var(bounds=(1e-4, 1), initialize=0.1, doc="Share of the feed left over")
model.pressure = pyo.Var(bounds=(0, 9), initialize=2, doc="Pump pressure (bar)")
model.product = pyo.Var(bounds=(0, None), initialize=10, doc="Product made (kmol/h)")


@model.Constraint(doc="Arrhenius' law, about a rate of 1/h at 350 K")
def kinetics(m):
    return m.rate == pyo.exp(6000 * (1 / 350 - 1 / m.temperature))


@model.Constraint(doc="Design equation of a plug-flow reactor")
def design(m):
    return m.rate * m.volume == -m.flow * pyo.log(m.unreacted)


@model.Constraint(doc="The lining must not overheat")
def lining(m):
    return m.temperature <= m.max_temperature


@model.Constraint(doc="The product meets its specification")
def purity(m):
    return m.unreacted <= m.max_unreacted


@model.Constraint(doc="Flow through the feed valve")
def valve(m):
    return m.flow == 4 * pyo.sqrt(m.pressure)


@model.Constraint(doc="What reacts leaves as product")
def material(m):
    return m.product == FEED * m.flow * (1 - m.unreacted)


model.profit = pyo.Objective(
    expr=40 * model.product - 9 * model.volume - 0.2 * model.temperature, sense=pyo.maximize
)
