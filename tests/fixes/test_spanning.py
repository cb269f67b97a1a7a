"""A cap on the whole horizon is found in about one solve, and time is spent on the fix first."""

import re

import pyomo.environ as pyo
import pytest

import iisframe
from fix_models import data, offered, town
from iisframe.analyses.diagnosis import spanning, verdict
from iisframe.engine import Exhausted

HOURS = 2000


@pytest.fixture(scope="module")
def solved():
    m = town(HOURS)
    pyo.SolverFactory("appsi_highs").solve(m)
    least = pyo.value(m.emitted)
    for variable in m.component_data_objects(pyo.Var):
        variable.value = None
    return m, least


@pytest.mark.parametrize("share", [0.5, 0.999])
def test_the_cap_is_fixed_in_a_few_solves(solved, share):
    m, least = solved
    m.co2_cap = share * least
    report = iisframe.diagnose(m)
    assert offered(report) == pytest.approx({"co2_cap": least}, rel=1e-5)
    assert report.stats.solves <= 3
    assert report.complete
    assert report.conflicts[0].members
    assert [fix.name for fix in report.repair.data] == ["co2_cap"]
    rows = [each for each in report.conflicts[0].members if each.name.startswith("balance")]
    least, most = (pick(each.lower for each in rows) for pick in (min, max))
    assert re.search(rf"from demand\S+ = {least:g} to demand\S+ = {most:g}", str(report))


def test_a_cap_that_holds_is_feasible(solved):
    m, least = solved
    m.co2_cap = 1.001 * least
    report = iisframe.diagnose(m)
    assert (report.status, report.fixes) == ("feasible", ())


def test_the_one_tight_cap_among_several_is_found(solved):
    m, least = solved[0].clone(), solved[1]
    m.co2_cap, m.cycles = 0.999 * least, data(1e6)
    m.wear = pyo.Constraint(expr=sum(m.draw.values()) <= m.cycles)
    report = iisframe.diagnose(m)
    assert offered(report) == pytest.approx({"co2_cap": least}, rel=1e-5)
    assert report.stats.solves <= 3


def test_an_outlier_outranks_the_cap_that_it_breaks(solved):
    m, least = solved[0].clone(), solved[1]
    m.gas.setub(None)
    m.co2_cap, m.demand[100] = least, 7000
    assert iisframe.diagnose(m).fixes[0].name == "demand[100]"


def out_of_time(*arguments):
    raise Exhausted


def test_the_verdict_of_presolve_outlasts_a_search_that_is_cut(solved, monkeypatch):
    m, least = solved
    m.co2_cap = 0.1 * least
    monkeypatch.setattr(spanning, "propagate", lambda *arguments: None)
    monkeypatch.setattr(spanning, "light_check", lambda *arguments: None)
    monkeypatch.setattr(spanning, "minimised", out_of_time)
    monkeypatch.setattr(verdict, "among_specifications", out_of_time)
    report = iisframe.diagnose(m)
    assert (report.status, report.complete) == ("infeasible", False)
    assert "presolve alone" in str(report)


def test_an_interrupt_keeps_the_fixes_and_says_what_it_cut():
    def interrupt(progress):
        if progress.stage == "looking for the smallest repair":
            raise KeyboardInterrupt

    report = iisframe.diagnose(town(cap=400), progress=interrupt)
    assert "co2_cap" in offered(report)
    assert report.cut == ("the smallest repair", "prime suspects")
    assert "Cut short: the smallest repair and prime suspects." in str(report)
