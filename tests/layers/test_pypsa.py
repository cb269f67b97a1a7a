"""PyPSA networks: names, data that are traced wherever they act, repairs and watching."""

import logging

import numpy as np
import pytest

import iisframe

pytestmark = [
    pytest.mark.heavy,
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
]


def empty(hours):
    import pandas as pd
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    return n


def is_recent():
    import pypsa

    return not pypsa.__version__.startswith("0.")


def town(peak=100):
    n = empty(3)
    n.add("Bus", "hill")
    n.add("Bus", "town")
    n.add("Line", "cable", bus0="hill", bus1="town", x=0.1, s_nom=50)
    n.add("Load", "homes", bus="town", p_set=[40, peak, 40])
    n.add("Generator", "dam", bus="hill", p_nom=200, marginal_cost=1)
    n.add("Generator", "gas", bus="town", p_nom=30, marginal_cost=50)
    return n


def solve(n, **keywords):
    return n.optimize(solver_name="highs", output_flag=False, **keywords)[1]


def at_most_ten(n, snapshots):
    n.model.add_constraints(n.model["Generator-p"].sum() <= 10, name="budget")


def region(periods=False):
    """Most kinds of component and constraint, with no two numbers alike."""
    n = empty(3)
    n.snapshot_weightings.loc[:, :] = [1.0, 3.0, 2.0]
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Carrier", "oil", co2_emissions=0.3)
    for bus in ("a", "b", "c", "heat"):
        n.add("Bus", bus)
    n.add("Line", "ab", bus0="a", bus1="b", x=0.1, r=0.01, s_nom=51, s_max_pu=0.7)
    grown = {"s_nom_extendable": True, "s_nom_min": 3, "s_nom_max": 90, "capital_cost": 1}
    n.add("Line", "bc", bus0="b", bus1="c", x=0.2, r=0.01, s_max_pu=[0.8, 0.9, 1], **grown)
    n.add("Transformer", "ca", bus0="c", bus1="a", x=0.3, s_nom=52, s_max_pu=0.95)
    ports = {"bus0": "a", "bus1": "heat", "bus2": "c", "efficiency": 2.5, "efficiency2": -0.15}
    n.add("Link", "pump", p_nom=17, p_min_pu=-0.5, **ports)
    n.add("Load", "city", bus="b", p_set=[41, 42, 43])
    n.add("Load", "works", bus="b", p_set=7)
    n.add("Load", "mill", bus="b", p_set=0)
    n.add("Load", "baths", bus="heat", p_set=4, sign=-2)
    gas = {"bus": "a", "carrier": "gas", "marginal_cost": 5}
    plain = {"p_nom": 61, "p_max_pu": [0, 0.4, 0.5], "efficiency": 0.58, "e_sum_max": 500}
    n.add("Generator", "plain", **plain, **gas)
    n.add("Generator", "slow", p_nom=62, ramp_limit_up=0.3, ramp_limit_down=0.2, **gas)
    times = {"min_up_time": 3, "min_down_time": 2, "committable": True}
    n.add("Generator", "unit", p_nom=63, p_min_pu=0.35, **times, **gas)
    n.add("Generator", "rested", p_nom=67, up_time_before=0, down_time_before=1, **times, **gas)
    ramps = {"ramp_limit_up": 0.45, "ramp_limit_down": 0.4, "ramp_limit_start_up": 0.65}
    n.add("Generator", "slow unit", p_nom=66, committable=True, p_init=20, **ramps, **gas)
    n.add("Generator", "told", p_nom=64, p_set=[11, np.nan, 12], **gas)
    grown = {"p_nom_extendable": True, "p_nom_max": 65, "capital_cost": 2}
    n.add("Generator", "new", p_max_pu=[0.6, 0, 0], ramp_limit_up=0.55, **grown, **gas)
    n.add("Generator", "blocks", p_nom_mod=13, **grown, **gas)
    lake = {"inflow": [1, 2, 3], "p_min_pu": -0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "lake", bus="c", p_nom=21, max_hours=6, standing_loss=0.02, **lake)
    cells = {"state_of_charge_initial": 2, "efficiency_dispatch": 0.85, "inflow": 0.5}
    n.add("StorageUnit", "cells", bus="c", max_hours=3, **cells, **grown)
    n.add("Store", "tank", bus="heat", e_nom=33, e_min_pu=0.1, e_initial=9)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=77)
    if periods:
        n.investment_periods = [2030, 2040]
        n.investment_period_weightings["years"] = [10.0, 5.0]
        n.generators.loc["plain", "build_year"] = 2035
    else:
        n.add("Bus", "depot", carrier="oil")
        n.add("Store", "barrels", bus="depot", e_nom=34, e_initial=8)
    return n


def numbers(problem):
    """Every number by name, since a model that is built anew may differ in its order."""
    name, entries = problem.labels.name, problem.matrix.tocoo()
    found = {
        (name("row", i), name("column", j)): value
        for i, j, value in zip(entries.row, entries.col, entries.data, strict=True)
        if abs(value) > 1e-12
    }
    for what in ("row_lower", "row_upper", "col_lower", "col_upper"):
        part = "row" if what.startswith("row") else "column"
        found |= {(what, name(part, k)): v for k, v in enumerate(getattr(problem, what))}
    return found


TRACED = {
    "loads.p_set[mill]",
    "links.efficiency2[pump]",
    "generators.p_nom[slow]",
    "generators.p_nom_max[new]",
    "generators.ramp_limit_start_up[slow unit]",
    "generators.efficiency[plain]",
    "storage_units.state_of_charge_initial[cells]",
    "storage_units.efficiency_dispatch[cells]",
    "storage_units.standing_loss[lake]",
    "stores.e_initial[tank]",
    "carriers.co2_emissions[gas]",
    "global_constraints.constant.co2",
}
TRACED_IN_PLAIN_MODELS = {
    "generators_t.p_max_pu[2030-01-01 01:00,new]",
    "generators.up_time_before[unit]",
    "generators.min_down_time[rested]",
    "generators.p_init[slow unit]",
    "generators.p_nom_mod[blocks]",
    "lines.s_max_pu[ab]",
    "lines.x[bc]",
    "transformers.s_nom[ca]",
    "stores.e_initial[barrels]",
}


def moved(datum, step):
    if datum.integer:
        return max(datum.lower, datum.value - 1)
    return datum.value + step


@pytest.mark.parametrize(
    "keywords",
    [{}, {"multi_investment_periods": True}, {"transmission_losses": 2}],
    ids=["plain", "periods", "losses"],
)
def test_traced_data_give_the_model_that_pypsa_builds_from_them(keywords):
    n = region("multi_investment_periods" in keywords)
    n.optimize.create_model(**keywords)
    problem = iisframe.load(n)
    data = problem.labels.data(problem)
    assert not problem.labels.notes
    used = np.flatnonzero(data.in_limits.sum(axis=1) + data.in_bodies.sum(axis=1))
    names = {data.datum(k).name for k in used}
    assert names >= TRACED
    assert keywords or not is_recent() or names >= TRACED_IN_PLAIN_MODELS
    steps = np.random.default_rng(0).uniform(0.01, 0.04, len(data))
    values = {k: moved(data.datum(k), steps[k]) for k in used.tolist()}
    expected = numbers(data.at(values))
    with data.assigned(values):
        assert numbers(iisframe.load(n.model)) == pytest.approx(expected)
        n.optimize.create_model(**keywords)
        assert numbers(iisframe.load(n.model)) == pytest.approx(expected)
    assert numbers(iisframe.load(n)) == numbers(problem)


def test_limits_are_bounds_that_name_their_attributes():
    n = town()
    iis = iisframe.find_iis(n)
    at = "2030-01-01 01:00,town" if is_recent() else "town,2030-01-01 01:00"
    assert [(member.kind, member.name) for member in iis.members] == [
        ("constraint", f"Bus-nodal_balance[{at}]"),
        ("bound", "Generator-p[2030-01-01 01:00,gas]"),
        ("bound", "Line-s[2030-01-01 01:00,cable]"),
    ]
    assert "loads_t.p_set[2030-01-01 01:00,homes] = 100" in iis.to_text()
    assert vars(n).get("_model", vars(n).get("model")) is None


def test_a_repair_holds_for_models_built_in_the_block_and_no_longer():
    n = town()
    with iisframe.find_repair(n, hard="@constraints").applied():
        assert solve(n) == "optimal"
    assert solve(n) == "infeasible"


def test_a_fix_that_extra_functionality_may_undo_has_a_note():
    def must_run(n, snapshots):
        least = n.generators.p_nom["gas"] / 2
        n.model.add_constraints(n.model["Generator-p"].loc[:, "gas"] >= least, name="run")

    n = town()
    solve(n, extra_functionality=must_run)
    assert any("Your code added run" in note for note in iisframe.diagnose(n).notes)


def test_a_repair_reaches_the_constraints_of_extra_functionality():
    n = town(60)
    solve(n, extra_functionality=at_most_ten)
    with iisframe.find_repair(n, hard=["@bounds", "Bus-nodal_balance"]).applied():
        assert solve(n, extra_functionality=at_most_ten) == "optimal"


def test_a_model_that_is_older_than_its_network_is_noted():
    n = town()
    n.optimize.create_model()
    n.generators.loc["gas", "p_nom"] = 80
    assert "create_model" in iisframe.find_iis(n).notes[0]


EDITS = {
    "removed": lambda n: n.remove("Generator", "gas"),
    "moved": lambda n: n.generators.__setitem__("bus", "hill"),
    "capped": lambda n: n.add("GlobalConstraint", "co2", sense="<=", constant=0),
    "misspelt": lambda n: n.add("Load", "plant", bus="Town", p_set=500),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_network_that_was_broken_after_its_model_was_built_is_not_called_feasible(edit):
    n = town(60)
    n.add("Carrier", "gas", co2_emissions=1)
    n.generators["carrier"] = "gas"
    n.optimize.create_model()
    EDITS[edit](n)
    logging.disable(logging.CRITICAL)
    try:
        result = iisframe.find_iis(n)
    finally:
        logging.disable(logging.NOTSET)
    assert result.status == "unknown"
    assert ("plant" if edit == "misspelt" else "create_model") in result.notes[0]


def test_the_windows_that_a_rolling_horizon_left_behind_are_noted():
    n = town()
    n.optimize.optimize_with_rolling_horizon(horizon=2, solver_name="highs", output_flag=False)
    [note] = iisframe.find_iis(n).notes
    assert "1 of the network's 3 snapshots" in note


def test_trial_values_touch_neither_the_network_nor_its_model():
    n = town()
    model = n.optimize.create_model()
    problem = iisframe.load(n)
    data = problem.labels.data(problem)
    [k] = (k for k in range(len(data)) if data.datum(k).name == "generators.p_nom[gas]")
    state, held = dict(vars(n)), dict(vars(model.constraints))
    vars(n).clear()  # any use of either would now fail
    vars(model.constraints).clear()
    trial = data.at({k: 50.0})
    vars(n).update(state)
    vars(model.constraints).update(held)
    assert iisframe.find_iis(trial).status == "feasible"


def test_watch_sees_each_solve_once_with_the_users_own_constraints():
    with iisframe.watch(on_diagnosis=lambda diagnosis: None) as found:
        solve(town(60))
        solve(town(60), extra_functionality=at_most_ten)
    [diagnosis] = found
    assert "budget" in [member.name for member in diagnosis.conflicts[0].members]
