"""A diagnosis says which number to change, and to what."""

import json
import math

import pyomo.environ as pyo
import pytest

import iisframe
from fix_models import DISPATCH, burner, data, offered, solves, solves_with, town, two_units
from oracle_helpers import needs
from pyomo_support import snapshot
from systems import INF, BareHighs, system


@pytest.mark.parametrize("oracle", ["highs", "scip", pytest.param("glpk", marks=needs("glpk"))])
def test_limits_and_coefficients_are_fixed_in_the_users_data(oracle):
    m = two_units()
    before = snapshot(m)
    report = iisframe.diagnose(m, oracle=oracle)
    assert offered(report) == pytest.approx({"demand": 200, "size[1]": 130, "size[2]": 130})
    assert report.fixes[0].component is m.demand
    assert not any(change.member.name.startswith("on[") for change in report.repair.changes)
    assert snapshot(m) == before


@pytest.mark.parametrize(
    "model", [two_units, burner, lambda: town(cap=400), lambda: town(least=0.9)]
)
def test_each_fix_works_and_no_nearer_value_does(model):
    m = model()
    fixes = [fix for fix in iisframe.diagnose(m).fixes if not fix.members]
    assert fixes
    for fix in fixes[:3]:
        assert solves_with(m, fix.component, fix.new)
        assert not solves_with(m, fix.component, fix.new + 1e-3 * (fix.old - fix.new))


def test_a_value_is_short_and_rounded_to_the_side_that_works():
    m = pyo.ConcreteModel()
    m.top = data(1, units=pyo.units.MW)
    m.x = pyo.Var(bounds=(0, m.top), units=pyo.units.MW)
    m.need = pyo.Constraint(expr=3 * m.x >= 10)
    report = iisframe.diagnose(m)
    assert offered(report) == {"top": 3.33334, "need": 3}
    assert "set top to 3.33334 MW or more (now 1 MW)" in str(report)


@pytest.mark.parametrize("fuel", [118.4338, 118.4339, 47.30616, 1.0000003])
def test_a_fix_does_not_lean_on_the_tolerance(fuel):
    """A miss of 1e-8 in the first row would pass, and be 2,300 times as large in the second."""
    m = pyo.ConcreteModel()
    m.stable, m.on, m.p = data(32), pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, None))
    m.floor = pyo.Constraint(expr=m.p >= m.stable * m.on)
    m.burnt = pyo.Constraint(expr=2300 * m.p <= fuel)
    m.spare = pyo.Constraint(expr=100 * m.on >= 7)
    assert fuel * (1 - 2e-4) <= 2300 * offered(iisframe.diagnose(m))["stable"] <= fuel


def test_a_window_of_values_is_not_told_as_open_ended():
    m = pyo.ConcreteModel()
    m.use, m.p = data(150), pyo.Var(bounds=(30, 100))
    m.meet = pyo.Constraint(expr=m.p == m.use)
    assert "set use to 100 or less, down to 30 (now 150)" in str(iisframe.diagnose(m))


@pytest.mark.parametrize(
    ("factor", "words"), [(1000, "times the median of"), (-1, "the median of")]
)
def test_a_value_out_of_line_with_its_family_comes_first(factor, words):
    m = town()
    m.demand[30] = factor * m.demand[30].value
    report = iisframe.diagnose(m)
    assert report.fixes[0].name == "demand[30]"
    assert "The likeliest mistake is in demand[30]" in str(report).splitlines()[0]
    assert f"{words} demand" in str(report)


def test_data_keep_their_sign():
    m = pyo.ConcreteModel()
    m.use, m.least = data(10), data(60)
    m.p = pyo.Var(bounds=(m.least, 100))
    m.export = pyo.Var(bounds=(0, 5))
    m.balance = pyo.Constraint(expr=m.p - m.export + m.use == 0)
    report = iisframe.diagnose(m)
    assert "use" not in offered(report)
    assert "least" not in offered(report)
    assert all(change.new * change.old >= 0 for change in report.repair.changes)


def test_a_fixed_value_is_a_datum_and_is_counted_with_the_need():
    m = pyo.ConcreteModel()
    m.use, m.p = pyo.Var(), pyo.Var(bounds=(0, 130))
    m.use.fix(908)
    m.bus = pyo.Constraint(expr=m.p - m.use == 0)
    report = iisframe.diagnose(m)
    assert offered(report) == {"use": 130, "p": 908}
    assert "with the fixed value, needs at least 908, but the bound allows at most 130" in str(
        report
    )


def test_hard_members_rule_their_data_out():
    m = two_units()
    assert offered(iisframe.diagnose(m, hard=m.cap)) == {"demand": 200}


@pytest.mark.parametrize("oracle", [None, pytest.param("pounce", marks=needs("pounce"))])
def test_a_parameter_inside_a_function_is_fixed(oracle):
    m = pyo.ConcreteModel()
    m.rate, m.target = data(0.1), data(0.5)
    m.t = pyo.Var(bounds=(0, 2), initialize=1)
    m.decayed = pyo.Constraint(expr=pyo.exp(-m.rate * m.t) <= m.target)
    expected = {"rate": math.log(2) / 2, "target": math.exp(-0.2), "t": 10 * math.log(2)}
    assert offered(iisframe.diagnose(m, oracle=oracle)) == pytest.approx(expected, rel=1e-4)


def test_two_mistakes_get_the_smallest_set_of_data():
    m = town()
    m.demand[5], m.co2_cap = 7000, 100
    report = iisframe.diagnose(m)
    assert report.fixes == ()
    assert {fix.name for fix in report.repair.data} == {"demand[5]", "co2_cap"}
    assert report.repair.data[0].new == 140
    assert (report.edits[0].kind, report.edits[0].name) == ("together", "demand[5] and co2_cap")
    assert "Smallest repair (2 changes" in report.to_text(verbose=True)
    with report.repair.applied():
        assert solves(m)
    assert m.demand[5].value == 7000


def test_structure_moves_only_when_nothing_else_can_and_that_is_said():
    problem = system({"balance": (0, [1, 1], 0), "need": (1, [1, 0], INF)}, 0)
    assert [c.member.name for c in iisframe.diagnose(problem).repair.changes] == ["need"]
    report = iisframe.diagnose(problem, hard="need")
    assert (report.fixes, report.repair.cost) == ((), 1)
    assert "keeps every sign, balance and definition" in report.to_text(verbose=True)


def test_an_oracle_that_cannot_minimise_says_why_there_is_no_fix():
    report = iisframe.diagnose(two_units(), oracle=BareHighs)
    assert (report.fixes, report.repair, len(report.conflicts)) == ((), None, 1)
    assert "'bare' cannot minimise" in str(report)


def test_a_mistake_that_repeats_is_one_finding_with_its_hours():
    report = iisframe.diagnose(town(24 * 3, least=0.9))
    text = str(report)
    assert list(offered(report)) == ["min_share"]
    assert "It repeats: the first fix is needed at must_run[0..71]." in text
    assert "Conflict 2" not in text
    assert len(text.splitlines()) <= 30
    assert report.to_html().count('<section class="summary">') == 1


def hourly(scale, least):
    """As a framework builds it: no Param, and the user's numbers in every hour."""
    m, T = pyo.ConcreteModel(), range(24)
    m.use, m.heat = pyo.Var(T), pyo.Var(T, bounds=(0, 60))
    m.size = pyo.Var(bounds=(60, 60))
    for t in T:
        m.use[t].fix(scale * (1 + t / 23))
    m.bus = pyo.Constraint(T, rule=lambda m, t: m.heat[t] == m.use[t])
    m.floor = pyo.Constraint(T, rule=lambda m, t: m.heat[t] >= least * m.size)
    return m


def test_one_number_behind_a_whole_series_is_one_fix():
    report = iisframe.diagnose(hourly(200, 0.1))
    assert offered(report) == {"use[*]": 0.15, "heat[*]": 400}
    assert "multiply use[*] by 0.15 or less" in str(report)
    report = iisframe.diagnose(hourly(24, 0.9), hard="size")
    assert offered(report) == {"least": 0.4}


def test_the_gap_of_one_conflict_does_not_read_as_the_fix():
    caveat = "not the size of a fix"
    assert caveat in str(iisframe.diagnose(town(cap=400)))
    assert caveat in str(iisframe.find_iis(town(cap=400)))
    assert caveat not in str(iisframe.diagnose(DISPATCH))


def test_bounds_fixings_and_data_are_never_only_counted():
    m = pyo.ConcreteModel()
    names = [f"a_long_name_for_the_stream_{letter}" for letter in "abcdefghi"]
    for k, name in enumerate(names):
        m.add_component(f"{name}_top", data(k + 1))
        m.add_component(name, pyo.Var(bounds=(0, m.component(f"{name}_top"))))
    m.component(names[-1]).fix(0)
    m.total = pyo.Constraint(expr=sum(map(m.component, names)) >= 99)
    summary = str(iisframe.diagnose(m)).partition("Conflict:")[2].partition("Conflict in detail")[0]
    assert all(name in summary.partition(".\n")[0] for name in names)
    assert all(f"{name}_top = " in summary for name in names[:-1])
    assert " more" not in summary


def test_a_rule_in_an_installed_library_is_no_place_to_look():
    scope = {}
    source = "def rule(m):\n    return m.x >= 2"
    exec(compile(source, "/env/lib/site-packages/framework/rules.py", "exec"), scope)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=lambda m: (0, 1))
    m.need = pyo.Constraint(rule=scope["rule"])
    text = iisframe.diagnose(m).to_text(verbose=True)
    assert "test_fixes.py" in text
    assert "rules.py" not in text


def test_the_page_leads_with_the_fixes_and_plots_the_data():
    m = town()
    m.demand[30] = 5000
    report = iisframe.diagnose(m)
    page = report.to_html()
    assert page.index("it works with 140 or less") < page.index('<section class="summary">')
    assert "demand: 1 of 48 in the conflict" in page
    assert page.count("<title>30: 5000</title></circle>") == 1
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["fixes"][0]["new"] == 140


def test_a_feasible_verdict_follows_the_readers_doubts(tmp_path):
    path = tmp_path / "slip.lp"
    path.write_text("min\n x\nst\n need: x >= 0\nBounds\n x <= -2\n x Free\nend\n")
    result = iisframe.diagnose(path)
    assert result.status == "feasible"
    assert " ".join(str(result).split()).startswith(result.notes[0])
