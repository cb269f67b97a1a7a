"""Nonlinear models. Each function builds one with a planted mistake, or its feasible twin."""

import logging
from itertools import pairwise

import pyomo.environ as pyo

SOLUTION = {"H2O": 55388, "NaOH": 100, "EthylAcetate": 100, "SodiumAcetate": 1e-8, "Ethanol": 1e-8}


def param(value, index=None):
    return pyo.Param(*([] if index is None else [index]), initialize=value, mutable=True)


def recycle(broken):
    """A reactor, a separator and a purge. The mistake: ten times the inert in the feed."""
    m = pyo.ConcreteModel("recycle")
    m.inert_share, m.feed = param(0.2 if broken else 0.02), param(100)
    m.most_recycle, m.least_product = param(400), param(72)
    m.inlet, m.outlet, m.back = (pyo.Var("ABI", bounds=(0, None), initialize=50) for _ in range(3))
    m.purge, m.volume = (
        pyo.Var(bounds=(0, 1), initialize=0.1),
        pyo.Var(bounds=(1, 60), initialize=30),
    )
    m.made = pyo.Var(bounds=(0, None), initialize=50)
    fresh = {"A": m.feed * (1 - m.inert_share), "B": 0, "I": m.feed * m.inert_share}
    m.mixer = pyo.Constraint("ABI", rule=lambda m, c: m.inlet[c] == fresh[c] + m.back[c])
    gain = {"A": -1, "B": 1, "I": 0}
    m.reactor = pyo.Constraint(
        "ABI", rule=lambda m, c: m.outlet[c] == m.inlet[c] + gain[c] * m.made
    )
    total = sum(m.outlet.values())
    m.kinetics = pyo.Constraint(expr=m.made * total == 2.2 * m.volume * m.outlet["A"])
    kept = {"A": 1, "B": 0.02, "I": 1}
    m.splitter = pyo.Constraint(
        "ABI", rule=lambda m, c: m.back[c] == (1 - m.purge) * kept[c] * m.outlet[c]
    )
    m.compressor = pyo.Constraint(expr=sum(m.back.values()) <= m.most_recycle)
    m.contract = pyo.Constraint(expr=0.98 * m.outlet["B"] >= m.least_product)
    return m


def column(broken):
    """Twenty ideal trays. The mistake: a reflux limit of 0.35 for 3.5."""
    m, trays = pyo.ConcreteModel("column"), range(22)
    m.most_reflux, m.purity, m.loss = param(0.35 if broken else 3.5), param(0.98), param(0.02)
    m.x, m.y = (pyo.Var(trays, bounds=(0, 1), initialize=lambda _, k: 1 - k / 22) for _ in range(2))
    m.reflux, m.top = (
        pyo.Var(bounds=(0, None), initialize=2),
        pyo.Var(bounds=(0, 100), initialize=50),
    )
    down, up = m.reflux * m.top, (m.reflux + 1) * m.top

    def balance(m, k):
        if k == 0:
            return m.x[0] == m.y[1]
        entering = (down + 100 * (k > 11)) * m.x[k - 1] + 100 * 0.5 * (k == 11)
        if k == 21:
            return entering == (100 - m.top) * m.x[k] + up * m.y[k]
        return entering + up * m.y[k + 1] == (down + 100 * (k >= 11)) * m.x[k] + up * m.y[k]

    m.balance = pyo.Constraint(trays, rule=balance)
    m.vle = pyo.Constraint(trays, rule=lambda m, k: m.y[k] * (1 + 1.5 * m.x[k]) == 2.5 * m.x[k])
    m.condenser = pyo.Constraint(expr=m.reflux <= m.most_reflux)
    m.distillate = pyo.Constraint(expr=m.x[0] >= m.purity)
    m.bottoms = pyo.Constraint(expr=m.x[21] <= m.loss)
    return m


def _grid_of_pipes(side):
    nodes = [(i, j) for i in range(side) for j in range(side)]
    name = {node: k for k, node in enumerate(nodes)}
    near = ((a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in name)
    return list(name.values()), [(name[a], name[b]) for a, b in near]


def _net_flow(flow, node):
    return sum(flow[pipe] * (1 if pipe[1] == node else -1) for pipe in flow if node in pipe)


def water(broken):
    """Looped mains, with Hazen and Williams's losses. The mistake: a demand of 50 for 5."""
    m, (nodes, pipes) = pyo.ConcreteModel("water"), _grid_of_pipes(5)
    demands = {k: (4 + k % 3) * (10 if broken and k == 19 else 1) for k in nodes[1:]}
    m.demand, m.least_head = param(demands, nodes[1:]), param(30)
    m.flow, m.head = pyo.Var(pipes, initialize=10), pyo.Var(nodes, initialize=50)
    m.head[0].fix(60)

    def friction(m, a, b):
        loss = 0.0035 * m.flow[a, b] * (m.flow[a, b] ** 2 + 1e-4) ** 0.426
        return m.head[a] - m.head[b] == loss * (1 + (a + b) % 3)

    m.friction = pyo.Constraint(pipes, rule=friction)
    m.balance = pyo.Constraint(nodes[1:], rule=lambda m, k: _net_flow(m.flow, k) == m.demand[k])
    m.service = pyo.Constraint(nodes[1:], rule=lambda m, k: m.head[k] >= m.least_head)
    return m


def gas(broken):
    """A trunk line with two compressors, by Weymouth's law. The mistake: a diameter of 0.09 m."""
    m, nodes, stations = pyo.ConcreteModel("gas"), range(10), (3, 6)
    pipes = list(pairwise(nodes))
    sizes = {pipe: 0.09 if broken and pipe == (4, 5) else 0.9 for pipe in pipes}
    m.diameter, m.offtake = param(sizes, pipes), param(dict.fromkeys(nodes[1:], 12), nodes[1:])
    m.flow = pyo.Var(pipes, bounds=(0, None), initialize=50)
    m.pressure = pyo.Var(nodes, bounds=(35, 70), initialize=55)
    m.ratio = pyo.Var(stations, bounds=(1, 1.4), initialize=1.1)

    def weymouth(m, a, b):
        start = m.pressure[a] * (m.ratio[a] if a in stations else 1)
        drop = 0.05 * m.flow[a, b] ** 2 / m.diameter[a, b] ** 5
        return start**2 - m.pressure[b] ** 2 == drop

    m.weymouth = pyo.Constraint(pipes, rule=weymouth)
    m.balance = pyo.Constraint(nodes[1:], rule=lambda m, k: _net_flow(m.flow, k) == m.offtake[k])
    return m


def synthesis(broken):
    """Which of six reactors to build, a MINLP. The mistake: a budget of 95 for 950."""
    m, units = pyo.ConcreteModel("synthesis"), range(6)
    m.budget, m.order = param(95 if broken else 950), param(60)
    m.built = pyo.Var(units, domain=pyo.Binary)
    m.feed, m.made = (pyo.Var(units, bounds=(0, 80), initialize=10) for _ in range(2))
    m.yields = pyo.Constraint(
        units, rule=lambda m, k: m.made[k] == (8 + k) * pyo.log(1 + m.feed[k] / (3 + k))
    )
    m.switch = pyo.Constraint(units, rule=lambda m, k: m.feed[k] <= 80 * m.built[k])
    costs = ((60 + 15 * k) * m.built[k] + 9 * (m.feed[k] + 1) ** 0.6 - 9 for k in units)
    m.spending = pyo.Constraint(expr=sum(costs) <= m.budget)
    m.sales = pyo.Constraint(expr=sum(m.made.values()) >= m.order)
    return m


def pooling(broken):
    """Haverly's pool, with orders. The mistake: a sulphur limit of 0.15 for 1.5."""
    m = pyo.ConcreteModel("pooling")
    m.most_sulphur = param({"x": 2.5, "y": 0.15 if broken else 1.5}, "xy")
    m.order = param({"x": 100, "y": 200}, "xy")
    m.crude = pyo.Var("ab", bounds=(0, 300), initialize=50)
    m.pooled, m.direct = (pyo.Var("xy", bounds=(0, 200), initialize=50) for _ in range(2))
    m.sulphur = pyo.Var(bounds=(0, None), initialize=2)
    pooled = sum(m.pooled.values())
    m.pool = pyo.Constraint(expr=sum(m.crude.values()) == pooled)
    m.mixing = pyo.Constraint(expr=3 * m.crude["a"] + m.crude["b"] == m.sulphur * pooled)
    sold = {p: m.pooled[p] + m.direct[p] for p in "xy"}
    m.sales = pyo.Constraint("xy", rule=lambda m, p: sold[p] >= m.order[p])
    m.quality = pyo.Constraint(
        "xy",
        rule=lambda m, p: m.sulphur * m.pooled[p] + 2 * m.direct[p] <= m.most_sulphur[p] * sold[p],
    )
    return m


def batch(broken, elements=50):
    """Optimal control by collocation. The mistake: a yield that no control reaches."""
    from pyomo.dae import ContinuousSet, DerivativeVar

    m = pyo.ConcreteModel("batch")
    m.t = ContinuousSet(bounds=(0, 1))
    m.a, m.b = (
        pyo.Var(m.t, bounds=(0, 1), initialize=0.5),
        pyo.Var(m.t, bounds=(0, 1), initialize=0.3),
    )
    m.u, m.da, m.db = (
        pyo.Var(m.t, bounds=(0, 5), initialize=1),
        DerivativeVar(m.a),
        DerivativeVar(m.b),
    )
    m.ode_a = pyo.Constraint(m.t, rule=lambda m, t: m.da[t] == -(m.u[t] + m.u[t] ** 2 / 2) * m.a[t])
    m.ode_b = pyo.Constraint(m.t, rule=lambda m, t: m.db[t] == m.u[t] * m.a[t])
    m.a[0].fix(1)
    m.b[0].fix(0)
    m.end_yield = pyo.Constraint(expr=m.b[1] >= (0.8 if broken else 0.5))
    pyo.TransformationFactory("dae.collocation").apply_to(m, nfe=elements, ncp=3)
    return m


def grid(broken):
    """AC power flow. The mistake: too much load at the end of a line."""
    load = 2.6 if broken else 0.6
    lines = {
        (1, 2): 0.02,
        (1, 3): 0.08,
        (2, 3): 0.06,
        (2, 4): 0.06,
        (2, 5): 0.04,
        (3, 4): 0.01,
        (4, 5): 0.08,
    }
    m, buses = pyo.ConcreteModel("grid"), range(1, 6)
    m.pd = pyo.Param(buses, initialize={1: 0, 2: 0.2, 3: 0.45, 4: 0.4, 5: load}, mutable=True)
    m.v, m.th = (
        pyo.Var(buses, bounds=(0.95, 1.05), initialize=1),
        pyo.Var(buses, bounds=(-1, 1), initialize=0),
    )
    m.pg, m.qg = (
        pyo.Var([1, 2], bounds=(0, 3), initialize=1),
        pyo.Var([1, 2], bounds=(-1, 1), initialize=0),
    )
    m.th[1].fix(0)
    p, q = dict.fromkeys(buses, 0), dict.fromkeys(buses, 0)
    for ends, r in lines.items():
        g, b = 0.1 / r, -0.3 / r
        for i, j in (ends, ends[::-1]):
            both, angle = m.v[i] * m.v[j], m.th[i] - m.th[j]
            p[i] += g * m.v[i] ** 2 - both * (g * pyo.cos(angle) + b * pyo.sin(angle))
            q[i] += -b * m.v[i] ** 2 - both * (g * pyo.sin(angle) - b * pyo.cos(angle))
    m.active_power = pyo.Constraint(
        buses, rule=lambda m, i: (m.pg[i] if i < 3 else 0) - m.pd[i] == p[i]
    )
    m.reactive_power = pyo.Constraint(
        buses, rule=lambda m, i: (m.qg[i] if i < 3 else 0) - 0.1 == q[i]
    )
    return m


def _flowsheet():
    import pyomo_pounce  # noqa: F401 (registers the solver)
    from idaes.core import FlowsheetBlock

    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    return m


def _start(unit):
    unit.initialize(solver="pounce", optarg={"tol": 1e-8}, outlvl=logging.ERROR)


def _aromatics(kind, phases, temperature):
    from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import (
        BTXParameterBlock,
    )

    m = _flowsheet()
    m.fs.props = BTXParameterBlock(
        valid_phase=phases, activity_coeff_model="Ideal", state_vars="FTPz"
    )
    m.fs.unit = kind(property_package=m.fs.props)
    inlet = m.fs.unit.inlet
    for variable, value in (
        (inlet.flow_mol, 1),
        (inlet.temperature, temperature),
        (inlet.pressure, 101325),
        (inlet.mole_frac_comp, 0.5),
    ):
        variable.fix(value)
    return m, m.fs.unit


def _feed(port, flow, temperature):
    for variable, value in (
        (port.flow_vol, flow),
        (port.temperature, temperature),
        (port.pressure, 101325),
    ):
        variable.fix(value)
    for name, value in SOLUTION.items():
        port.conc_mol_comp[0, name].fix(value)


def _reactor():
    from idaes.models.properties.examples.saponification_reactions import (
        SaponificationReactionParameterBlock,
    )
    from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
    from idaes.models.unit_models import CSTR

    m = _flowsheet()
    m.fs.props = SaponificationParameterBlock()
    m.fs.rxn = SaponificationReactionParameterBlock(property_package=m.fs.props)
    m.fs.unit = CSTR(
        property_package=m.fs.props, reaction_package=m.fs.rxn,
        has_equilibrium_reactions=False, has_heat_transfer=True, has_heat_of_reaction=True,
    )  # fmt: skip
    _feed(m.fs.unit.inlet, 1e-3, 303.15)
    m.fs.unit.volume.fix(1.5e-3)
    m.fs.unit.heat_duty.fix(0)
    _start(m.fs.unit)
    return m, m.fs.unit


def heater(broken):
    """The mistake: a duty of 9,000 W for 3,000."""
    from idaes.models.unit_models import Heater

    m, unit = _aromatics(Heater, "Liq", 300)
    unit.heat_duty.fix(3000)
    _start(unit)
    unit.control_volume.properties_out[0].temperature.setub(340)
    unit.heat_duty.fix(9000 if broken else 3000)
    return m


def flash(broken):
    """The mistake: too pure a vapour."""
    from idaes.models.unit_models import Flash

    m, unit = _aromatics(Flash, ("Liq", "Vap"), 368)
    unit.heat_duty.fix(0)
    unit.deltaP.fix(0)
    _start(unit)
    unit.heat_duty.unfix()
    m.wanted = param(0.95 if broken else 0.65)
    m.purity = pyo.Constraint(expr=unit.vap_outlet.mole_frac_comp[0, "benzene"] >= m.wanted)
    m.take = pyo.Constraint(expr=unit.vap_outlet.flow_mol[0] >= 0.1)
    return m


def small_reactor(broken):
    """The mistake: a conversion that the largest vessel does not reach."""
    m, unit = _reactor()
    unit.volume.unfix()
    unit.volume[0].bounds = (1e-4, 5e-3)
    left = unit.outlet.conc_mol_comp[0, "EthylAcetate"]
    m.left = pyo.Constraint(expr=left <= (1 if broken else 15))
    return m


def over_specified(broken):
    """The mistake: both the duty and the outlet temperature are fixed."""
    m, unit = _reactor()
    if broken:
        unit.outlet.temperature.fix(310)
    return m


#: Each model, with the name of what was planted.
PLAIN = {
    recycle: "inert_share",
    column: "most_reflux",
    water: "demand[19]",
    gas: "diameter[4,5]",
    synthesis: "budget",
    pooling: "most_sulphur[y]",
    batch: "end_yield",
    grid: "pd[5]",
}
IDAES = {
    heater: "fs.unit.control_volume.heat[0.0]",
    flash: "wanted",
    small_reactor: "left",
    over_specified: "fs.unit.control_volume.properties_out[0.0].temperature",
}
