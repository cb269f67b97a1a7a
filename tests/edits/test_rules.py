"""Where the data are right and a rule is wrong, the first edit is to that rule, and its patch works."""
# ruff: noqa: E501 (a rule of these scripts is one line)

import runpy
import subprocess

import pyomo.environ as pyo
import pytest

import iisframe
import iisframe.plugin
from fix_models import solves

HEAD = "import pyomo.environ as pyo\nm = pyo.ConcreteModel()\n"
TRUCKS = """
load, need = {"a": 40, "b": 55, "c": 70}, [230, 310, 180]
m.trips = pyo.Var(list(load), range(3), within=pyo.NonNegativeIntegers)
m.carry = pyo.Constraint(range(3), rule=lambda m, d: sum(load[k] * m.trips[k, d] for k in load) >= need[d])
m.cost = pyo.Objective(expr=sum(m.trips.values()))
"""
DEPOTS = """
supply, orders = {"n": 90, "s": 70, "w": 65}, {"a": 40, "b": 55, "c": 45}
m.x = pyo.Var(list(supply), list(orders), within=pyo.NonNegativeReals)
m.out = pyo.Constraint(list(supply), rule=lambda m, s: sum(m.x[s, c] for c in orders) <= supply[s])
m.into = pyo.Constraint(list(orders), rule=lambda m, c: sum(m.x[s, c] for s in supply) == orders[c])
m.cost = pyo.Objective(expr=sum(m.x.values()))
"""
OVENS = """
most, least, heat = [50, 60, 45], [10, 15, 12], [70, 95, 120, 60]
m.on = pyo.Var(range(3), range(4), within=pyo.Binary)
m.q = pyo.Var(range(3), range(4), within=pyo.NonNegativeReals)
m.top = pyo.Constraint(range(3), range(4), rule=lambda m, k, t: m.q[k, t] <= most[k] * m.on[k, t])
m.floor = pyo.Constraint(range(3), range(4), rule=lambda m, k, t: m.q[k, t] >= least[k] * m.on[k, t])
m.meet = pyo.Constraint(range(4), rule=lambda m, t: sum(m.q[:, t]) == heat[t])
m.cost = pyo.Objective(expr=sum(m.on.values()))
"""
TANK = """
use = [30, 80, 95, 20, 90]
m.fill, m.level = pyo.Var(range(5), bounds=(0, 70)), pyo.Var(range(5), bounds=(0, 200))
m.first = pyo.Constraint(expr=m.level[0] == m.fill[0] - use[0])
m.next = pyo.Constraint(range(1, 5), rule=lambda m, t: m.level[t] == m.level[t - 1] + m.fill[t] - use[t])
m.cost = pyo.Objective(expr=sum(m.level.values()))
"""
PRESS = """
hours = {"a": 7, "b": 9, "c": 6, "d": 8}
pairs = [(i, j) for i in hours for j in hours if i < j]
m.start, m.first = pyo.Var(list(hours), bounds=(0, 60)), pyo.Var(pairs, within=pyo.Binary)
m.ahead = pyo.Constraint(pairs, rule=lambda m, i, j: m.start[i] + hours[i] <= m.start[j] + 99 * (1 - m.first[i, j]))
m.behind = pyo.Constraint(pairs, rule=lambda m, i, j: m.start[j] + hours[j] <= m.start[i] + 99 * m.first[i, j])
m.cost = pyo.Objective(expr=sum(m.start.values()))
"""


@pytest.fixture
def planted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def plant(script, right, wrong, **options):
        (tmp_path / "right.py").write_text(HEAD + script)
        assert solves(runpy.run_path("right.py")["m"])
        (tmp_path / "plan.py").write_text(text := HEAD + script.replace(right, wrong))
        line = text[: text.index(wrong)].count("\n") + 1
        return iisframe.diagnose("plan.py", **options), f"plan.py:{line}"

    return plant


def patch_works(edit):
    subprocess.run(["git", "apply", "-"], input=edit.patch, text=True, check=True)
    return solves(runpy.run_path("plan.py")["m"])


@pytest.mark.parametrize("rerun", [False, True])
@pytest.mark.parametrize(
    ("script", "right", "wrong", "kind", "name"),
    [
        (TRUCKS, "pyo.NonNegativeIntegers", "pyo.Binary", "domain", "trips"),
        (DEPOTS, "<= supply", "== supply", "sense", "out"),
        (DEPOTS, "<= supply", ">= supply", "sense", "out"),
        (OVENS, "] >= least", "] <= least", "sense", "floor"),
    ],
    ids=["binary", "equation", "turned", "least"],
)
def test_the_wrong_word_is_first_and_is_patched(planted, script, right, wrong, kind, name, rerun):
    report, place = planted(script, right, wrong, rerun=rerun)
    first = report.edits[0]
    assert (first.kind, first.name, first.location) == (kind, name, place)
    assert first.checked == ("rebuild" if rerun else "model")
    assert first.excerpt.line[first.excerpt.start : first.excerpt.end] in wrong
    assert patch_works(first)


def test_an_equation_that_is_written_backwards_gets_no_wrong_patch(planted):
    rule = "sum(m.x[s, c] for c in orders) <= supply[s]"
    report, place = planted(DEPOTS, rule, "supply[s] == sum(m.x[s, c] for c in orders)")
    first = report.edits[0]
    assert (first.kind, first.location, first.patch) == ("sense", place, None)
    assert "x[n,c] <= 90" in first.text or "x[n,a]" in first.text
    assert ">= in out" in iisframe.diagnose("plan.py", rerun=True).edits[0].text


def test_a_lost_offset_is_found_in_the_source(planted):
    report, place = planted(TANK, "== m.level[t - 1]", "== m.level[t]", rerun=True)
    edit = next(edit for edit in report.edits[:3] if edit.location == place)
    assert edit.checked == "rebuild"
    assert patch_works(edit)


def test_the_diagonal_is_left_out(planted):
    report, _ = planted(PRESS, "if i < j", "if i <= j")
    assert (report.edits[0].kind, "diagonal" in report.edits[0].text) == ("index", True)


def test_a_slip_in_the_data_is_not_cured_by_a_rule(planted):
    report, place = planted(DEPOTS, '"b": 55', '"b": 5500')
    first = report.edits[0]
    assert (first.name, first.new, first.likely, first.location) == ("orders[b]", 140, 55, place)
    assert report.tied == 1
    assert any(edit.kind == "sense" for edit in report.edits)
    assert patch_works(first)


def test_a_hard_family_is_not_edited(planted):
    report, _ = planted(DEPOTS, "<= supply", "== supply", hard="out")
    assert report.edits
    assert "out" not in {edit.name for edit in report.edits}


def test_one_plain_big_m_in_two_families_is_one_value():
    m, hours = pyo.ConcreteModel(), [7, 9, 6]
    pairs = [(0, 1), (0, 2), (1, 2)]
    m.start, m.first = pyo.Var(range(3), bounds=(0, 60)), pyo.Var(pairs, within=pyo.Binary)
    m.ahead, m.behind = pyo.Constraint(pairs), pyo.Constraint(pairs)
    for i, j in pairs:
        m.ahead[i, j] = m.start[i] + hours[i] <= m.start[j] + 4 * (1 - m.first[i, j])
        m.behind[i, j] = m.start[j] + hours[j] <= m.start[i] + 4 * m.first[i, j]
    problem = iisframe.load(m)
    names = [problem.labels.name(p, k) for p, n in (("row", 6), ("column", 6)) for k in range(n)]
    bare = problem.replace(labels=iisframe.plugin.Labels("press", names[:6], names[6:]))
    [fix] = [fix for fix in iisframe.diagnose(bare).fixes if fix.variable == "first"]
    assert (fix.old, fix.new) == (4, pytest.approx(sum(hours), rel=1e-4))


def test_the_verdict_and_the_first_edit_are_told_before_the_reasons(planted):
    seen = []
    report, place = planted(DEPOTS, '"b": 55', '"b": 5500', progress=seen.append)
    news = [each.news for each in seen if each.news]
    assert news == ["The model is infeasible.", f"{place}: {report.edits[0].text}"]
    assert [each.stage for each in seen].index("looking for prime suspects") > max(
        k for k, each in enumerate(seen) if each.news
    )


def test_two_mistakes_are_one_edit_of_two_parts(planted):
    report, _ = planted(TANK, "[30, 80, 95, 20, 90]", "[30, 8000, 95, 20, 9000]")
    first = report.edits[0]
    assert (first.kind, [part.name for part in first.parts]) == ("together", ["use[1]", "use[4]"])
    assert report.fixes == ()
