"""oemof.solph builds Pyomo models that have no Params, so fixes are in its flows and limits."""

import numpy as np
import pytest

import iisframe

pytestmark = pytest.mark.heavy

HOURS = 48
DEMAND = 60 + 20 * np.sin(np.arange(HOURS) / 24 * 2 * np.pi)


@pytest.fixture
def solph():
    return pytest.importorskip("oemof.solph")


def town(solph, demand, **supply):
    import pandas as pd

    hours = pd.date_range("2030-01-01", periods=HOURS + 1, freq="h")
    system = solph.EnergySystem(timeindex=hours, infer_last_interval=False)
    bus, parts = solph.Bus(label="grid"), solph.components
    system.add(
        bus,
        parts.Sink(label="homes", inputs={bus: solph.Flow(fix=demand, nominal_capacity=1)}),
        parts.Source(label="gas", outputs={bus: solph.Flow(nominal_capacity=100, **supply)}),
    )
    return solph.Model(system)


def test_a_spike_in_a_profile_is_the_first_fix(solph):
    demand = DEMAND.copy()
    demand[30] *= 10
    fix = iisframe.diagnose(town(solph, demand)).fixes[0]
    assert (fix.name, fix.new) == ("flows[grid,homes].fix[30]", 100)


def test_an_emission_limit_rises_to_the_least_emission(solph):
    model = town(solph, DEMAND, custom_properties={"emission_factor": 0.4})
    solph.constraints.emission_limit(model, limit=500)
    fix = iisframe.diagnose(model).fixes[0]
    assert "emission_factor" in fix.name
    assert fix.new == pytest.approx(0.4 * DEMAND.sum(), rel=1e-5)


def test_a_minimum_load_that_bites_every_night_is_one_fix(solph):
    report = iisframe.diagnose(town(solph, DEMAND, minimum=0.5, nonconvex=solph.NonConvex()))
    assert report.to_text().count("Conflict in detail") == 1
    assert len(report.repeats) == np.sum(DEMAND < 50 - 1e-9)
    assert "set flows[gas,grid].minimum to 0.4 or less (now 0.5)" in report.to_text()
    assert {edit.kind for edit in report.edits} == {"value"}  # the rules are oemof's own
