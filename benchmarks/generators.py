"""Large seeded Pyomo models of about `rows` rows, feasible but for one planted local conflict."""

import math
import random

import pyomo.environ as pyo


def _load_curve(hours: int, rng: random.Random) -> list[float]:
    """Demand as a share of the installed capacity: a daily and a yearly wave, with noise."""
    return [
        0.58
        + 0.15 * math.sin(2 * math.pi * (t - 11) / 24)
        + 0.05 * math.cos(2 * math.pi * t / 8760)
        + rng.uniform(-0.02, 0.02)
        for t in range(hours)
    ]


def dispatch(rows: int, planted: bool = True, seed: int = 0) -> pyo.ConcreteModel:
    """Hourly dispatch of eight generators with ramp limits, and a battery.

    The conflict: the generators are derated for four hours, and the battery can cover any three.
    """
    rng = random.Random(seed)
    hours = max(12, round(rows / 18))
    rating = [rng.randint(40, 120) for _ in range(8)]
    price = [rng.randint(20, 140) for _ in rating]
    installed = sum(rating)
    demand = [round(installed * share, 1) for share in _load_curve(hours, rng)]
    power = round(installed / 10)
    first = rng.randrange(hours // 3, 2 * hours // 3)
    derated = {t: (demand[t] - 0.9 * power) / installed for t in range(first, first + 4) if planted}

    m = pyo.ConcreteModel("dispatch")
    m.hours = pyo.RangeSet(0, hours - 1)
    m.units = pyo.RangeSet(0, len(rating) - 1)
    m.demand = pyo.Param(m.hours, initialize=dict(enumerate(demand)), mutable=True)
    m.available = pyo.Param(
        m.units,
        m.hours,
        initialize=lambda m, g, t: round(rating[g] * derated.get(t, 1), 1),
        mutable=True,
    )
    m.output = pyo.Var(m.units, m.hours, within=pyo.NonNegativeReals)
    m.charge = pyo.Var(m.hours, bounds=(0, power))
    m.discharge = pyo.Var(m.hours, bounds=(0, power))
    m.stored = pyo.Var(m.hours, bounds=(0, 3 * power))

    @m.Constraint(m.hours)
    def balance(m, t):
        return sum(m.output[g, t] for g in m.units) + m.discharge[t] - m.charge[t] == m.demand[t]

    @m.Constraint(m.units, m.hours)
    def capacity(m, g, t):
        return m.output[g, t] <= m.available[g, t]

    @m.Constraint(m.units, pyo.RangeSet(1, hours - 1))
    def ramp(m, g, t):
        return (-0.35 * rating[g], m.output[g, t] - m.output[g, t - 1], 0.35 * rating[g])

    @m.Constraint(m.hours)
    def storage(m, t):
        before = m.stored[t - 1] if t else power
        return m.stored[t] == before + 0.9 * m.charge[t] - m.discharge[t]

    m.cost = pyo.Objective(expr=sum(price[g] * output for (g, _), output in m.output.items()))
    return m


def supply_network(rows: int, planted: bool = True, seed: int = 0) -> pyo.ConcreteModel:
    """Four weeks of shipments from plants, through depots that keep stock, to shops.

    A shop is served by its three nearest depots, and a depot by its two nearest plants.
    The conflict: for one week three neighbouring depots can handle less than the middle one's
    shops order.
    """
    rng = random.Random(seed)
    weeks = range(4)
    plants = range(max(2, round(rows / 164)))
    depots = range(4 * len(plants))
    shops = range(8 * len(depots))
    orders = {(s, w): rng.randint(20, 100) for s in shops for w in weeks}
    local = {(d, w): sum(orders[8 * d + k, w] for k in range(8)) for d in depots for w in weeks}
    peak = [max(local[d, w] for w in weeks) for d in depots]
    size = [round(busiest * rng.uniform(1.3, 1.6)) for busiest in peak]
    throughput = {(d, w): size[d] for d in depots for w in weeks}
    production = [round(sum(peak[4 * p : 4 * p + 4]) * rng.uniform(1.05, 1.25)) for p in plants]
    middle = rng.randrange(1, len(depots) - 1)
    if planted:
        throughput |= {(middle + k, 2): round(0.3 * local[middle, 2]) for k in (-1, 0, 1)}

    def near(centre: int, steps: tuple[int, ...], places: range) -> list[int]:
        return [(centre + step) % len(places) for step in steps]

    inbound = {(p, d): rng.randint(4, 20) for d in depots for p in near(d // 4, (0, 1), plants)}
    outbound = {(d, s): rng.randint(2, 12) for s in shops for d in near(s // 8, (-1, 0, 1), depots)}
    customers = {d: [] for d in depots}
    for d, s in outbound:
        customers[d].append(s)

    m = pyo.ConcreteModel("supply_network")
    m.orders = pyo.Param(shops, weeks, initialize=orders, mutable=True)
    m.throughput = pyo.Param(depots, weeks, initialize=throughput, mutable=True)
    m.haul = pyo.Var(list(inbound), weeks, within=pyo.NonNegativeReals)
    m.deliver = pyo.Var(list(outbound), weeks, within=pyo.NonNegativeReals)
    m.stock = pyo.Var(depots, weeks, bounds=lambda m, d, w: (0, size[d] // 2))

    @m.Constraint(plants, weeks)
    def supply(m, p, w):
        return sum(m.haul[p, d, w] for d in near(4 * p, range(-4, 4), depots)) <= production[p]

    @m.Constraint(depots, weeks)
    def inventory(m, d, w):
        arriving = sum(m.haul[p, d, w] for p in near(d // 4, (0, 1), plants))
        leaving = sum(m.deliver[d, s, w] for s in customers[d])
        return m.stock[d, w] == (m.stock[d, w - 1] if w else 0) + arriving - leaving

    @m.Constraint(depots, weeks)
    def handling(m, d, w):
        return sum(m.deliver[d, s, w] for s in customers[d]) <= m.throughput[d, w]

    @m.Constraint(shops, weeks)
    def delivery(m, s, w):
        return sum(m.deliver[d, s, w] for d in near(s // 8, (-1, 0, 1), depots)) >= m.orders[s, w]

    m.cost = pyo.Objective(
        expr=sum(inbound[p, d] * flow for (p, d, _), flow in m.haul.items())
        + sum(outbound[d, s] * flow for (d, s, _), flow in m.deliver.items())
        + sum(m.stock.values())
    )
    return m


def unit_commitment(rows: int, planted: bool = True, seed: int = 0) -> pyo.ConcreteModel:
    """Hourly commitment of twelve units with minimum up and down times, ramps and a reserve.

    The conflict: a unit is off for two inspections three hours apart. The reserve needs it in
    between, and its minimum up time does not fit. The relaxation is infeasible too.
    """
    rng = random.Random(seed)
    hours = max(12, round(rows / 74))
    rating = [rng.randint(50, 300) for _ in range(12)]
    price = [rng.randint(15, 90) for _ in rating]
    stay = [rng.randint(3, 6) for _ in rating]
    installed = sum(rating)
    demand = [round(installed * share, 1) for share in _load_curve(hours, rng)]
    reserve = [round(0.1 * load, 1) for load in demand]
    unit, first = rng.randrange(len(rating)), rng.randrange(hours // 3, 2 * hours // 3)
    reserve[first + 1] = round(installed - rating[unit] / 2 - demand[first + 1], 1)

    m = pyo.ConcreteModel("unit_commitment")
    m.hours = pyo.RangeSet(0, hours - 1)
    m.later = pyo.RangeSet(1, hours - 1)
    m.units = pyo.RangeSet(0, len(rating) - 1)
    m.demand = pyo.Param(m.hours, initialize=dict(enumerate(demand)), mutable=True)
    m.reserve = pyo.Param(m.hours, initialize=dict(enumerate(reserve)), mutable=True)
    m.output = pyo.Var(m.units, m.hours, within=pyo.NonNegativeReals)
    m.on = pyo.Var(m.units, m.hours, within=pyo.Binary)
    m.start = pyo.Var(m.units, m.later, within=pyo.Binary)
    m.stop = pyo.Var(m.units, m.later, within=pyo.Binary)
    if planted:
        m.on[unit, first].fix(0)
        m.on[unit, first + 3].fix(0)

    def recent(switch, g, t):
        return sum(switch[g, k] for k in range(max(1, t - stay[g] + 1), t + 1))

    @m.Constraint(m.hours)
    def balance(m, t):
        return sum(m.output[g, t] for g in m.units) == m.demand[t]

    @m.Constraint(m.hours)
    def spinning(m, t):
        return sum(rating[g] * m.on[g, t] for g in m.units) >= m.demand[t] + m.reserve[t]

    m.most = pyo.Constraint(
        m.units, m.hours, rule=lambda m, g, t: m.output[g, t] <= rating[g] * m.on[g, t]
    )
    m.least = pyo.Constraint(
        m.units, m.hours, rule=lambda m, g, t: m.output[g, t] >= 0.3 * rating[g] * m.on[g, t]
    )

    @m.Constraint(m.units, m.later)
    def switching(m, g, t):
        return m.on[g, t] - m.on[g, t - 1] == m.start[g, t] - m.stop[g, t]

    @m.Constraint(m.units, m.later)
    def ramp(m, g, t):
        return (-0.5 * rating[g], m.output[g, t] - m.output[g, t - 1], 0.5 * rating[g])

    m.up_time = pyo.Constraint(
        m.units, m.later, rule=lambda m, g, t: recent(m.start, g, t) <= m.on[g, t]
    )
    m.down_time = pyo.Constraint(
        m.units, m.later, rule=lambda m, g, t: recent(m.stop, g, t) <= 1 - m.on[g, t]
    )
    m.cost = pyo.Objective(
        expr=sum(price[g] * output for (g, _), output in m.output.items())
        + sum(8 * rating[g] * start for (g, _), start in m.start.items())
    )
    return m


def capped_year(hours: int) -> pyo.ConcreteModel:
    """Gas, sun and a leaky battery, under a cap on all emissions that is not yet tight.

    Its objective is those emissions, so a solve gives the least cap that is feasible.
    """
    load = _load_curve(hours, random.Random(0))
    sun = [round(90 * max(math.sin((t % 24 - 6) / 12 * math.pi), 0), 1) for t in range(hours)]
    m = pyo.ConcreteModel("capped_year")
    m.hours = pyo.RangeSet(0, hours - 1)
    m.demand = pyo.Param(m.hours, initialize=lambda m, t: round(120 * load[t], 1), mutable=True)
    m.co2_cap = pyo.Param(initialize=1e12, mutable=True)
    m.gas = pyo.Var(m.hours, bounds=(0, 120))
    m.sun = pyo.Var(m.hours, bounds=lambda m, t: (0, sun[t]))
    m.charge, m.draw, m.level = (pyo.Var(m.hours, bounds=(0, top)) for top in (20, 20, 80))

    @m.Constraint(m.hours)
    def balance(m, t):
        return m.gas[t] + m.sun[t] + m.draw[t] - m.charge[t] == m.demand[t]

    @m.Constraint(m.hours)
    def store(m, t):
        return m.level[t] == 0.999 * m.level[(t - 1) % hours] + 0.95 * m.charge[t] - m.draw[t]

    m.emitted = pyo.Objective(expr=pyo.quicksum(0.35 * m.gas[t] for t in m.hours))
    m.co2 = pyo.Constraint(expr=m.emitted.expr <= m.co2_cap)
    return m
