"""A week's shipments from plants, through depots, to shops.

There are two unrelated mistakes. The order for York is 1200 pallets where 120 was meant, and the
Bristol depot's throughput is one day's figure, 40, where the week's is 280.
"""

import pyomo.environ as pyo

PRODUCTION = {"Derby": 900, "Swindon": 800}
THROUGHPUT = {"Leeds": 450, "Bristol": 40, "Luton": 1500}
ORDERS = {"York": 1200, "Hull": 140, "Exeter": 90, "Cardiff": 110, "Oxford": 160, "Leicester": 130}
INBOUND = {  # cost per pallet
    ("Derby", "Leeds"): 7,
    ("Derby", "Luton"): 9,
    ("Swindon", "Bristol"): 4,
    ("Swindon", "Luton"): 8,
    ("Swindon", "Leeds"): 19,
    ("Derby", "Bristol"): 13,
}
OUTBOUND = {
    ("Leeds", "York"): 3,
    ("Leeds", "Hull"): 6,
    ("Leeds", "Leicester"): 10,
    ("Bristol", "Exeter"): 8,
    ("Bristol", "Cardiff"): 5,
    ("Bristol", "Oxford"): 7,
    ("Luton", "Hull"): 16,
    ("Luton", "Oxford"): 5,
    ("Luton", "Leicester"): 7,
}
LANES = INBOUND | OUTBOUND

model = pyo.ConcreteModel("supply_network")
model.production = pyo.Param(
    list(PRODUCTION), initialize=PRODUCTION, mutable=True, doc="Pallets a plant can make in a week"
)
model.throughput = pyo.Param(
    list(THROUGHPUT), initialize=THROUGHPUT, mutable=True, doc="Pallets a depot can take in a week"
)
model.orders = pyo.Param(list(ORDERS), initialize=ORDERS, mutable=True, doc="Pallets ordered")
model.ship = pyo.Var(list(LANES), within=pyo.NonNegativeReals, doc="Pallets sent along a lane")


def arriving(m, place):
    return sum(m.ship[a, b] for a, b in LANES if b == place)


def leaving(m, place):
    return sum(m.ship[a, b] for a, b in LANES if a == place)


@model.Constraint(list(PRODUCTION), doc="A plant ships no more than it makes")
def supply(m, plant):
    return leaving(m, plant) <= m.production[plant]


@model.Constraint(list(THROUGHPUT), doc="A depot takes in no more than it can handle")
def handling(m, depot):
    return arriving(m, depot) <= m.throughput[depot]


@model.Constraint(list(THROUGHPUT), doc="A depot keeps no stock")
def flow(m, depot):
    return arriving(m, depot) == leaving(m, depot)


@model.Constraint(list(ORDERS), doc="Every order is filled")
def delivery(m, shop):
    return arriving(m, shop) >= m.orders[shop]


model.cost = pyo.Objective(expr=sum(cost * model.ship[lane] for lane, cost in LANES.items()))
