"""Seeded Pyomo models that are feasible with some room to spare, and whose data are Params.

`caps` names the data that a planner would set too tight.
"""

import math

import pyomo.environ as pyo


def _model(name, caps, **data):
    m = pyo.ConcreteModel(name)
    for key, value in data.items():
        index = [list(value)] if isinstance(value, dict) else []
        m.add_component(key, pyo.Param(*index, initialize=value, mutable=True))
    m.caps = caps
    return m


def _drawn(rng, keys, low, high, digits=0):
    return {key: round(rng.uniform(low, high), digits) for key in keys}


def _pairs(first, second):
    return [(a, b) for a in first for b in second]


def power(rng):
    """Three days of gas, coal, sun and a battery, under a cap on emissions."""
    hours, units = range(72), ["gas", "coal"]
    wave = [math.sin((t % 24 - 6) / 12 * math.pi) for t in hours]
    m = _model(
        "power",
        ["co2_cap", "rating"],
        demand={t: round(82 - 18 * wave[t] + rng.uniform(-4, 4), 1) for t in hours},
        sun={t: round(max(wave[t], 0) * rng.uniform(0.7, 0.9), 2) for t in hours},
        panels=rng.randint(41, 59),
        rating={"gas": rng.randint(71, 79), "coal": rng.randint(41, 49)},
        emits={"gas": 0.37, "coal": 0.91},
        least={"gas": 12, "coal": 9},
        battery=rng.randint(61, 89),
        efficiency=0.92,
        co2_cap=rng.randint(2750, 3150),
    )
    m.p = pyo.Var(units, hours, bounds=lambda m, g, t: (m.least[g], m.rating[g]))
    m.pv = pyo.Var(hours, bounds=lambda m, t: (0, m.panels * m.sun[t]))
    m.charge, m.draw = (pyo.Var(hours, bounds=(0, 20)) for _ in range(2))
    m.level = pyo.Var(hours, bounds=(0, m.battery))
    m.balance = pyo.Constraint(
        hours, rule=lambda m, t: sum(m.p[:, t]) + m.pv[t] + m.draw[t] - m.charge[t] == m.demand[t]
    )
    m.store = pyo.Constraint(
        hours,
        rule=lambda m, t: (
            m.level[t] == m.level[(t - 1) % 72] + m.efficiency * m.charge[t] - m.draw[t]
        ),
    )
    m.co2 = pyo.Constraint(expr=sum(m.emits[g] * m.p[g, t] for g, t in m.p) <= m.co2_cap)
    return m


def transport(rng):
    """Plants ship through depots to shops, within a budget."""
    plants, depots, shops = range(4), range(3), range(14)
    lanes = [(d, s) for d, s in _pairs(depots, shops) if (d + s) % 3]
    m = _model(
        "transport",
        ["budget", "throughput", "supply"],
        supply=_drawn(rng, plants, 310, 420),
        throughput=_drawn(rng, depots, 430, 540),
        orders=_drawn(rng, shops, 55, 115),
        freight=_drawn(rng, lanes, 2.1, 5.9, 1),
        budget=rng.randint(4700, 5300),
    )
    m.trunk = pyo.Var(plants, depots, within=pyo.NonNegativeReals)
    m.ship = pyo.Var(lanes, within=pyo.NonNegativeReals)
    m.made = pyo.Constraint(plants, rule=lambda m, p: sum(m.trunk[p, :]) <= m.supply[p])
    m.flow = pyo.Constraint(depots, rule=lambda m, d: sum(m.trunk[:, d]) == sum(m.ship[d, :]))
    m.handled = pyo.Constraint(depots, rule=lambda m, d: sum(m.trunk[:, d]) <= m.throughput[d])
    m.served = pyo.Constraint(shops, rule=lambda m, s: sum(m.ship[:, s]) == m.orders[s])
    m.spent = pyo.Constraint(expr=sum(m.freight[k] * m.ship[k] for k in lanes) <= m.budget)
    return m


def feed(rng):
    """A blend of ingredients whose nutrients must lie within limits."""
    foods = ["barley", "maize", "oats", "peas", "soy", "wheat"]
    scales = {"protein": 17, "fibre": 6.5, "fat": 3.4, "calcium": 0.62}
    content = {
        (f, n): round(scales[n] * rng.uniform(0.5, 1.5), 2) for f, n in _pairs(foods, scales)
    }
    mean = {n: sum(content[f, n] for f in foods) / len(foods) for n in scales}
    m = _model(
        "feed",
        ["most", "stock"],
        content=content,
        least={n: round(0.93 * mean[n], 2) for n in scales},
        most={n: round(1.12 * mean[n], 2) for n in scales},
        stock=_drawn(rng, foods, 210, 290),
        batch=rng.randint(1130, 1250),
    )
    m.use = pyo.Var(foods, bounds=lambda m, f: (0, m.stock[f]))
    m.has = pyo.Expression(
        list(scales), rule=lambda m, n: sum(m.content[f, n] * m.use[f] for f in foods)
    )
    m.weight = pyo.Constraint(expr=sum(m.use[:]) == m.batch)
    m.enough = pyo.Constraint(list(scales), rule=lambda m, n: m.has[n] >= m.least[n] * m.batch)
    m.not_over = pyo.Constraint(list(scales), rule=lambda m, n: m.has[n] <= m.most[n] * m.batch)
    return m


def lots(rng):
    """Lot sizing with set-up times, on one machine and with one warehouse."""
    items, weeks = ["bolt", "nut", "screw"], range(6)
    m = _model(
        "lots",
        ["hours", "warehouse"],
        orders=_drawn(rng, _pairs(items, weeks), 42, 98),
        run_time=_drawn(rng, items, 0.31, 0.49, 2),
        setup=_drawn(rng, items, 4.1, 7.9, 1),
        hours=_drawn(rng, weeks, 102, 118),
        opening=_drawn(rng, items, 12, 29),
        warehouse=rng.randint(120, 160),
    )
    m.make, m.held = (pyo.Var(items, weeks, within=pyo.NonNegativeReals) for _ in range(2))
    m.runs = pyo.Var(items, weeks, within=pyo.Binary)

    @m.Constraint(items, weeks)
    def stock(m, i, t):
        before = m.held[i, t - 1] if t else m.opening[i]
        return before + m.make[i, t] == m.orders[i, t] + m.held[i, t]

    @m.Constraint(weeks)
    def machine(m, t):
        return (
            sum(m.run_time[i] * m.make[i, t] + m.setup[i] * m.runs[i, t] for i in items)
            <= m.hours[t]
        )

    m.set_up = pyo.Constraint(items, weeks, rule=lambda m, i, t: m.make[i, t] <= 400 * m.runs[i, t])
    m.space = pyo.Constraint(weeks, rule=lambda m, t: sum(m.held[:, t]) <= m.warehouse)
    return m


def roster(rng):
    """Whole numbers of staff start eight-hour shifts, to cover each hour of a day."""
    hours = range(24)
    m = _model(
        "roster",
        ["staff", "desks", "night_staff"],
        calls={t: round(410 - 190 * math.cos(t / 3.82) + rng.uniform(-25, 25)) for t in hours},
        calls_each=rng.randint(12, 14),
        staff=rng.randint(118, 129),
        desks=rng.randint(56, 64),
        night_staff=rng.randint(31, 38),
    )
    m.start = pyo.Var(hours, within=pyo.NonNegativeIntegers)
    m.at_work = pyo.Expression(
        hours, rule=lambda m, t: sum(m.start[(t - k) % 24] for k in range(8))
    )
    m.cover = pyo.Constraint(hours, rule=lambda m, t: m.calls_each * m.at_work[t] >= m.calls[t])
    m.seated = pyo.Constraint(hours, rule=lambda m, t: m.at_work[t] <= m.desks)
    m.night = pyo.Constraint(range(5), rule=lambda m, t: m.at_work[t] <= m.night_staff)
    m.payroll = pyo.Constraint(expr=sum(m.start[:]) <= m.staff)
    return m


def commitment(rng):
    """Units that are on or off, with ramps, a reserve and a contract for fuel."""
    units, hours = range(4), range(12)
    m = _model(
        "commitment",
        ["size", "fuel"],
        demand={t: round(235 + 70 * math.sin(t / 2.5) + rng.uniform(-9, 9)) for t in hours},
        size=_drawn(rng, units, 85, 125),
        stable=_drawn(rng, units, 23, 41),
        ramp=_drawn(rng, units, 42, 59),
        heat_rate=_drawn(rng, units, 1.8, 2.7, 1),
        reserve=0.12,
        fuel=rng.randint(7100, 7900),
    )
    m.on = pyo.Var(units, hours, within=pyo.Binary)
    m.p = pyo.Var(units, hours, within=pyo.NonNegativeReals)
    m.top = pyo.Constraint(units, hours, rule=lambda m, g, t: m.p[g, t] <= m.size[g] * m.on[g, t])
    m.floor = pyo.Constraint(
        units, hours, rule=lambda m, g, t: m.p[g, t] >= m.stable[g] * m.on[g, t]
    )
    m.rise = pyo.Constraint(
        units, hours[1:], rule=lambda m, g, t: m.p[g, t] - m.p[g, t - 1] <= m.ramp[g]
    )
    m.meet = pyo.Constraint(hours, rule=lambda m, t: sum(m.p[:, t]) == m.demand[t])
    m.spare = pyo.Constraint(
        hours,
        rule=lambda m, t: (
            sum(m.size[g] * m.on[g, t] for g in units) >= (1 + m.reserve) * m.demand[t]
        ),
    )
    m.burnt = pyo.Constraint(expr=sum(m.heat_rate[g] * m.p[g, t] for g, t in m.p) <= m.fuel)
    return m


def water(rng):
    """A main with friction, which is nonlinear, and a tap at each node."""
    nodes = range(5)
    m = _model(
        "water",
        ["pump_head", "licence"],
        draw=_drawn(rng, nodes, 12, 19),
        friction=_drawn(rng, nodes, 0.0012, 0.0024, 4),
        ground=_drawn(rng, nodes, 14, 27),
        service=rng.randint(21, 26),
        pump_head=rng.randint(76, 87),
        licence=rng.randint(91, 98),
    )
    m.flow, m.head = pyo.Var(nodes, bounds=(0, None)), pyo.Var(nodes)
    m.lift = pyo.Var(bounds=(0, m.pump_head))

    @m.Constraint(nodes)
    def continuity(m, n):
        return m.flow[n] == m.draw[n] + (m.flow[n + 1] if n + 1 in nodes else 0)

    @m.Constraint(nodes)
    def loss(m, n):
        return m.head[n] == (m.head[n - 1] if n else m.lift) - m.friction[n] * m.flow[n] ** 2

    m.pressure = pyo.Constraint(nodes, rule=lambda m, n: m.head[n] - m.ground[n] >= m.service)
    m.abstraction = pyo.Constraint(expr=m.flow[0] <= m.licence)
    return m


MODELS = {f.__name__: f for f in (power, transport, feed, lots, roster, commitment, water)}
