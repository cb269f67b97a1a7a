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


def town(peak=100):
    n = empty(3)
    n.add("Bus", ["hill", "town"])
    n.add("Line", "cable", bus0="hill", bus1="town", x=0.1, s_nom=50)
    n.add("Load", "homes", bus="town", p_set=[40, peak, 40])
    n.add("Generator", "dam", bus="hill", p_nom=200, marginal_cost=1)
    n.add("Generator", "gas", bus="town", p_nom=30, marginal_cost=50)
    return n


def solve(n, **keywords):
    return n.optimize(solver_name="highs", output_flag=False, **keywords)[1]


def region(periods=False):
    """Most kinds of component and constraint, with no two numbers alike."""
    n = empty(2)
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", ["a", "b", "c", "heat"])
    n.add("Line", "ab", bus0="a", bus1="b", x=0.1, r=0.01, s_nom=51, s_max_pu=0.7)
    grown = {"s_nom_extendable": True, "s_nom_min": 3, "s_nom_max": 90, "capital_cost": 1}
    n.add("Line", "bc", bus0="b", bus1="c", x=0.2, r=0.01, s_max_pu=[0.8, 0.9], **grown)
    n.add("Transformer", "ca", bus0="c", bus1="a", x=0.3, s_nom=52, s_max_pu=0.95)
    n.add("Link", "pump", bus0="a", bus1="heat", p_nom=17, p_min_pu=-0.5, efficiency=2.5)
    n.add("Load", "city", bus="b", p_set=[41, 42])
    n.add("Load", ["works", "mill"], bus="b", p_set=[7, 0])
    n.add("Load", "baths", bus="heat", p_set=4, sign=-2)
    gas = {"bus": "a", "carrier": "gas", "marginal_cost": 5}
    n.add("Generator", "plain", p_nom=61, p_max_pu=[0, 0.4], e_sum_max=500, **gas)
    n.add("Generator", "slow", p_nom=62, ramp_limit_up=0.3, ramp_limit_down=0.2, **gas)
    n.add("Generator", "unit", p_nom=63, committable=True, p_min_pu=0.35, min_up_time=2, **gas)
    n.add("Generator", "slow unit", p_nom=66, committable=True, ramp_limit_up=0.45, **gas)
    n.add("Generator", "told", p_nom=64, p_set=[11, np.nan], **gas)
    grown = {"p_nom_extendable": True, "p_nom_max": 65, "capital_cost": 2}
    n.add("Generator", "new", p_max_pu=[0.6, 0], ramp_limit_up=0.55, **grown, **gas)
    n.add("StorageUnit", "lake", bus="c", p_nom=21, max_hours=6, inflow=[1, 2], p_min_pu=-0.9)
    n.add("StorageUnit", "cells", bus="c", max_hours=3, state_of_charge_initial=2, **grown)
    n.add("Store", "tank", bus="heat", e_nom=33, e_min_pu=0.1, e_initial=9)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=77)
    if periods:
        n.investment_periods = [2030, 2040]
        n.generators.loc["plain", "build_year"] = 2035
    return n


def numbers(problem):
    """Every number by name, since a model that is built anew may differ in its order."""
    name, entries = problem.labels.name, problem.matrix.tocoo()
    found = {
        (name("row", i), name("column", j)): value
        for i, j, value in zip(entries.row, entries.col, entries.data, strict=True)
    }
    for what in ("row_lower", "row_upper", "col_lower", "col_upper"):
        part = "row" if what.startswith("row") else "column"
        found |= {(what, name(part, k)): v for k, v in enumerate(getattr(problem, what))}
    return found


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
    families = {data.datum(k).family for k in used}
    assert families >= {"loads_t.p_set", "generators.p_nom", "generators_t.p_max_pu"}
    steps = np.random.default_rng(0).uniform(0.01, 0.04, len(used))
    values = dict(zip(used.tolist(), data.values[used] + steps, strict=True))
    expected = numbers(data.at(values))
    with data.assigned(values):
        assert numbers(iisframe.load(n.model)) == pytest.approx(expected)
        n.optimize.create_model(**keywords)
        assert numbers(iisframe.load(n.model)) == pytest.approx(expected)
    assert numbers(iisframe.load(n)) == numbers(problem)


def test_limits_are_bounds_that_name_their_attributes():
    n = town()
    iis = iisframe.find_iis(n)
    assert [(member.kind, member.name) for member in iis.members] == [
        ("constraint", "Bus-nodal_balance[2030-01-01 01:00,town]"),
        ("bound", "Generator-p[2030-01-01 01:00,gas]"),
        ("bound", "Line-s[2030-01-01 01:00,cable]"),
    ]
    assert "loads_t.p_set[2030-01-01 01:00,homes] = 100" in iis.to_text()
    assert vars(n).get("_model") is None


def test_a_repair_holds_for_models_built_in_the_block_and_no_longer():
    n = town()
    with iisframe.find_repair(n, hard="@constraints").applied():
        assert solve(n) == "optimal"
    assert solve(n) == "infeasible"


def test_a_model_that_is_older_than_its_network_is_noted():
    n = town()
    n.optimize.create_model()
    n.generators.loc["gas", "p_nom"] = 80
    assert "create_model" in iisframe.find_iis(n).notes[0]


def test_watch_sees_each_solve_once_with_the_users_own_constraints():
    def at_most_ten(n, snapshots):
        n.model.add_constraints(n.model["Generator-p"].sum() <= 10, name="budget")

    with iisframe.watch(on_diagnosis=lambda diagnosis: None) as found:
        solve(town(60))
        solve(town(60), extra_functionality=at_most_ten)
    [diagnosis] = found
    assert "budget" in [member.name for member in diagnosis.conflicts[0].members]
