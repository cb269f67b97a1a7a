"""Random linopy models and PyPSA networks: our verdict is that of the layer's own solve."""

import logging

import numpy as np
import pytest

import iisframe

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore")]

VERDICTS = {"optimal": "feasible", "infeasible": "infeasible"}


def random_model(rng):
    import linopy
    import pandas as pd
    import xarray as xr

    model = linopy.Model()
    recent = hasattr(model, "freeze_constraints")
    coords = [pd.Index(list("abc"), name="site"), pd.RangeIndex(3, name="hour")]

    def grid(low, high):
        return xr.DataArray(rng.integers(low, high, (3, 3)).astype(float), coords)

    x = model.add_variables(grid(-2, 1), grid(2, 6), name="x", mask=grid(0, 8) > 0)
    y = model.add_variables(0, 4, coords=coords[:1], name="y", integer=bool(rng.integers(2)))
    on = model.add_variables(coords=coords[1:], name="on", binary=True)
    gaps = {"semi_continuous": True} if recent and rng.integers(2) else {}
    z = model.add_variables(2, 5, coords=coords[1:], name="z", **gaps)
    if recent and rng.random() < 0.3:
        (y, z)[rng.integers(2)].fix(3)
    sides = (
        lambda: x * grid(-2, 3) + y,
        lambda: (x * grid(0, 3)).sum("site") - 3 * on,
        lambda: x - x.shift(hour=1) + z,
        lambda: x.roll(hour=1) + x + x - 2 * y,
        lambda: (1 * x).rolling(hour=2).sum() + on,
        lambda: x.where(grid(0, 2) > 0) + z / 2,
        lambda: (1 * x).cumsum("hour") - y + 1,
        lambda: x.sel(site="b", drop=True) + z - 4 * on,
        lambda: (1 * y).groupby(xr.DataArray([0, 0, 1], coords[:1], name="zone")).sum(),
        lambda: 2 * y.sum() + 2 * on.sum() - z.sum(),
    )
    for k in rng.choice(len(sides), 3, replace=False):
        lhs, sign = sides[k](), str(rng.choice(["<=", ">=", "=="], p=[0.45, 0.45, 0.1]))
        rhs = lhs.const.copy(data=rng.integers(-1, 7, lhs.const.shape).astype(float))
        options = {"freeze": bool(rng.integers(2))} if recent else {}
        if rhs.ndim and rng.integers(2):
            options["mask"] = rhs != 3
        model.add_constraints(lhs, sign, rhs, name=f"rule{k}", **options)
    if rng.random() < 0.2:
        model.remove_constraints(f"rule{k}")
    model.add_objective(x.sum() + y.sum() + on.sum() + z.sum())
    return model


def test_random_linopy_models():
    seen = set()
    for seed in range(16):
        model = random_model(np.random.default_rng(seed))
        before = iisframe.find_iis(model).status
        ending = model.solve("highs", io_api=("lp", "direct")[seed % 2], output_flag=False)[1]
        assert before == iisframe.find_iis(model).status == VERDICTS[ending], seed
        seen.add(ending)
    assert seen == set(VERDICTS)


def random_network(rng):
    import pypsa

    def some(**attributes):
        return {name: value for name, value in attributes.items() if rng.random() < 0.4}

    def number(low, high, size=None):
        return np.round(rng.uniform(low, high, size), 2).tolist()

    def bus():
        return str(rng.choice(list("abc")))

    def size(name, high):
        grown = {f"{name}_extendable": True, f"{name}_max": number(1, high), "capital_cost": 1}
        return grown if rng.random() < 0.3 else {name: number(1, high)}

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    n = pypsa.Network()
    n.set_snapshots(range(3))
    n.snapshot_weightings.loc[:, :] = float(rng.integers(1, 4))
    n.add("Carrier", "gas", co2_emissions=0.2)
    for name in "abc":
        n.add("Bus", name)
        n.add("Load", name, bus=name, p_set=number(5, 30, 3))
    for ends in ("ab", "bc", "ca"):
        kind = str(rng.choice(["Line", "Line", "Transformer", "Link"]))
        own = {"p_min_pu": -1, **size("p_nom", 90), **some(efficiency=0.9)}
        if kind != "Link":
            own = {"x": number(0.1, 1), "r": 0.01, "s_nom": number(15, 90), **some(s_max_pu=0.7)}
        n.add(kind, ends, bus0=ends[0], bus1=ends[1], **own)
    ramps = some(ramp_limit_up=0.4, ramp_limit_down=0.4, efficiency=0.5)
    n.add("Generator", "gas", bus=bus(), carrier="gas", marginal_cost=5, p_nom=60, **ramps)
    wind = {"p_max_pu": np.maximum(0, number(-0.3, 1, 3)), **size("p_nom", 60)}
    n.add("Generator", "wind", bus=bus(), **wind)
    times = some(min_up_time=3, min_down_time=2, up_time_before=0, p_min_pu=0.6)
    n.add("Generator", "coal", bus=bus(), p_nom=number(10, 70), committable=True, **times)
    level = some(state_of_charge_initial=number(0, 40), inflow=2, standing_loss=0.05)
    level |= some(cyclic_state_of_charge=True, efficiency_dispatch=0.9)
    n.add("StorageUnit", "lake", bus=bus(), max_hours=2, **size("p_nom", 20), **level)
    level = some(e_initial=number(0, 30), e_cyclic=True, e_min_pu=0.2)
    n.add("Store", "tank", bus=bus(), **size("e_nom", 40), **level)
    if rng.integers(2):
        n.add("GlobalConstraint", "co2", sense="<=", constant=number(0, 40))
    return n


def test_random_pypsa_networks():
    """The first fix of each is also typed into the network, which PyPSA must then solve."""
    seen = set()
    for seed in range(6):
        n = random_network(np.random.default_rng(seed))
        ending = n.optimize(solver_name="highs", output_flag=False)[1]
        diagnosis = iisframe.diagnose(n)
        assert (diagnosis.status, seed) == (VERDICTS[ending], seed)
        seen.add(ending)
        data = diagnosis.problem.labels.data(diagnosis.problem)
        numbers = {data.datum(k).name: k for k in range(len(data))}
        for fix in [fix for fix in diagnosis.fixes if fix.name in numbers][:1]:
            with data.assigned({numbers[fix.name]: fix.new}):
                assert n.optimize(solver_name="highs", output_flag=False)[1] == "optimal", seed
            seen.add("typed")
    assert seen == {*VERDICTS, "typed"}
