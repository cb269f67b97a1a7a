"""`baseline=` and `zero=`, in `diagnose`, `watch` and the command."""

import json
import math
import random
import textwrap

import pyomo.environ as pyo
import pytest
import scipy.sparse
from pyomo.gdp import Disjunction

import iisframe
from cli_support import iisframe as run_command
from iisframe.problem import Problem

SIZES = {"coal": 120, "gas": 110, "hydro": 90, "oil": 100, "wood": 80}


def day(seed=1, *, growth=1.0, unmet=False, mutable=False, first=0, **changed):
    """Each seed moves every hour's demand by up to 1%. The peak is about 470."""
    rng, m, hours = random.Random(seed), pyo.ConcreteModel("day"), range(first, first + 12)
    size = {unit: x for unit, x in (SIZES | changed).items() if x is not None}
    shape = [400 + 70 * math.sin(t / 3.82) for t in range(12)]
    demand = [growth * round(x * rng.uniform(0.99, 1.01), 1) for x in shape]
    m.size = pyo.Param(list(size), initialize=size, mutable=mutable)
    m.demand = pyo.Param(hours, initialize=dict(zip(hours, demand, strict=True)))
    m.made = pyo.Var(list(size), hours, domain=pyo.NonNegativeReals)
    m.unmet = pyo.Var(hours, bounds=(0, None if unmet else 0))
    m.cap = pyo.Constraint(list(size), hours, rule=lambda m, u, t: m.made[u, t] <= m.size[u])
    m.meet = pyo.Constraint(hours, rule=lambda m, t: sum(m.made[:, t]) + m.unmet[t] == m.demand[t])
    m.cost = pyo.Objective(expr=sum(m.made.values()) + 1e4 * sum(m.unmet.values()))
    return m


@pytest.fixture(autouse=True)
def only_the_baselines_edits(request, monkeypatch):
    """The search for other edits takes longer than all that is tested here."""
    if "in_full" not in request.node.name:
        monkeypatch.setattr("iisframe.analyses.baseline.comparison.is_costly", lambda task: True)


def facts(report):
    return [culprit.text for culprit in report.culprits]


def solve(model):
    solver = pyo.SolverFactory("highs")
    results = solver.solve(model, load_solutions=False)
    if pyo.check_optimal_termination(results):
        solver.solve(model)


def watched(**keywords):
    return iisframe.watch(on_diagnosis=lambda _: None, **keywords)


def test_one_change_among_harmless_ones_in_full():
    model = day(2, coal=80)
    report = iisframe.diagnose(model, baseline=day())
    edit, peak = report.edits[0], max(model.demand.values())
    assert (edit.kind, edit.name, edit.old, edit.likely) == ("value", "size[coal]", 80, 120)
    assert edit.new == pytest.approx(peak - 380)
    assert [each.name for each in report.edits].count("size[coal]") == 1
    opening = "\n".join(report.to_text().splitlines()[:3])
    assert "size[coal] was 120 and is 80" in opening
    assert "The other 12 changes are harmless" in opening
    assert iisframe.verify(model, json.loads(json.dumps(report.to_dict())))


def test_two_changes_that_break_it_only_together():
    report = iisframe.diagnose(day(gas=90, oil=80, wood=81), baseline=day())
    assert {culprit.name for culprit in report.culprits} == {"size[gas]", "size[oil]"}
    assert (report.tied, report.harmless) == (2, 1)


def test_two_changes_that_each_break_it():
    model = day(2, gas=9, oil=8)
    report = iisframe.diagnose(model, baseline=day())
    assert len(report.culprits) == 1
    assert report.harmless is None
    assert {part.name for part in report.edits[0].parts} == {"size[gas]", "size[oil]"}
    assert iisframe.verify(model, report.to_dict())


def test_a_series_that_was_scaled_is_one_change():
    report = iisframe.diagnose(day(growth=1000), baseline=day())
    assert facts(report) == ["demand[0..11] is 1000 times what it was"]


def test_a_series_that_moved_unevenly_is_undone_as_a_whole():
    report = iisframe.diagnose(day(2, growth=1.3), baseline=day())
    assert (report.edits[0].kind, report.edits[0].name) == ("restore", "demand[0..11]")


def test_a_dropped_plant_comes_back_with_its_limits():
    report = iisframe.diagnose(day(2, hydro=None), baseline=day())
    assert facts(report) == ["hydro is gone: made[hydro,0..11], cap[hydro,0..11]"]
    # With no limits on it, hydro would make up for the coal as well.
    report = iisframe.diagnose(day(hydro=None, coal=1), baseline=day())
    assert {part.name for part in report.edits[0].parts} == {"hydro", "size[coal]"}


def test_differences_that_miss_the_conflict_cost_no_solves():
    def build(tops):
        rows = scipy.sparse.csr_array(([1.0, 1.0], ([0, 0], [0, 1])), (1, len(tops)))
        return Problem(rows, [15], [math.inf], 0, tops)

    def solves(others):
        moved = [10 + random.Random(k).random() for k in range(others)]
        report = iisframe.diagnose(build([10, 4, *moved]), baseline=build([10] * (others + 2)))
        assert report.harmless == others
        return report.stats.solves

    assert solves(2000) <= solves(0)


def test_what_is_hard_is_not_undone():
    model = day(gas=90, oil=80)
    report = iisframe.diagnose(model, baseline=day(), hard="cap[oil,*]")
    assert [edit.name for edit in report.edits] == ["size[gas]"]


@pytest.mark.parametrize(
    ("baseline", "words"), [({"coal": 80}, "infeasible too"), ({"first": 12}, "only 0 of")]
)
def test_a_baseline_that_cannot_help_is_set_aside(baseline, words):
    report = iisframe.diagnose(day(2, coal=70), baseline=day(**baseline))
    assert report.edits
    assert not report.culprits
    assert any(words in note for note in report.notes)


def test_a_row_put_before_numbered_ones_is_the_only_change():
    def build(extra):
        m = pyo.ConcreteModel()
        m.x, m.rows = pyo.Var(range(8), bounds=(0, None)), pyo.ConstraintList()
        for row in [m.x[0] + m.x[1] <= 1] if extra else []:
            m.rows.add(row)
        for k in range(8):
            m.rows.add(m.x[k] <= 10 + k)
        m.rows.add(sum(m.x.values()) >= 100)
        return m

    report = iisframe.diagnose(build(True), baseline=build(False))
    assert (facts(report), report.harmless) == (["rows[1] is new"], 0)


def small(change=None):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.total = pyo.Constraint(expr=m.x + m.y == 12.5)
    m.half = pyo.Constraint(expr=m.y == 5)
    m.gap = pyo.Constraint(expr=m.x - m.y >= 1)
    if change:
        change(m)
    return m


def either(least):
    return lambda m: m.add_component("either", Disjunction(expr=[[m.x <= 1], [m.x >= least]]))


def curve(top):
    return lambda m: m.add_component("disc", pyo.Constraint(expr=m.x**2 + top * m.y**2 <= 100))


@pytest.mark.parametrize(
    ("before", "after", "fact"),
    [
        (None, lambda m: m.x.fix(3), "x is now fixed at 3"),
        (None, lambda m: setattr(m.x, "domain", pyo.Integers), "x is now integer"),
        (None, lambda m: m.gap.set_value(m.x - m.y <= 1), "gap was >= 1 and is <= 1"),
        (None, lambda m: m.x.setub(7), "the upper bound of x was 10 and is 7"),
        (None, lambda m: m.gap.set_value(m.x - 2 * m.y >= 1), "of y in gap was -1 and is -2"),
        (None, either(9), "either is new"),
        (either(7), either(9), "either"),
        (curve(1), curve(3), "the nonlinear part of disc changed"),
    ],
)
def test_each_kind_of_difference(before, after, fact):
    report = iisframe.diagnose(small(after), baseline=small(before))
    [found] = facts(report)
    assert fact in found
    assert report.edits[0].name == report.culprits[0].name


def test_with_inputs_the_baseline_is_the_earlier_inputs():
    def build(inputs):
        return day(unmet=True, coal=inputs["coal_kw"] / 1000, gas=inputs["gas"])

    earlier, inputs = {"coal_kw": 120_000, "gas": 110}, {"coal_kw": 80_000, "gas": 111}
    report = iisframe.diagnose(build, inputs=inputs, baseline=earlier, zero="unmet")
    assert "coal_kw" in facts(report)[0]
    assert (report.edits[0].checked, report.harmless) == ("rebuild", 1)


def test_the_last_solve_is_kept_although_its_model_is_changed():
    model = day(mutable=True)
    with watched(baseline="last") as found:
        for unit, size in ("coal", 130), ("wood", 75), ("hydro", 20), ("hydro", 30):
            model.size[unit] = size
            solve(model)
    assert list(map(facts, found)) == [[f"size[hydro] was 90 and is {x}"] for x in (20, 30)]


def test_a_row_that_was_replaced_between_solves_keeps_its_name():
    model = small()
    model.cost = pyo.Objective(expr=model.x)
    with watched(baseline="last") as found:
        solve(model)
        model.del_component("gap")
        model.gap = pyo.Constraint(expr=model.x - model.y >= 4)
        solve(model)
    assert facts(found[0]) == ["the lower limit of gap was 1 and is 4"]


def test_a_solve_that_uses_its_slack_is_diagnosed_in_full():
    model = day(unmet=True, gas=0.11)
    with watched(zero="unmet[*]") as found:
        for each in day(unmet=True), model:
            pyo.SolverFactory("highs").solve(each)
    [report] = found
    assert report.edits[0].name == "size[gas]"
    assert report.in_use == pytest.approx(
        {x.name: x.value for x in model.unmet.values() if x.value}
    )
    assert iisframe.verify(model, report.to_dict())
    assert not model.unmet[6].fixed


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"zero": "meet"}, "takes variables"),
        ({"zero": "unmett"}, "Did you mean"),
        ({"baseline": "last"}, "watch and run"),
        ({"baseline": "missing.lp"}, "baseline: cannot read"),
    ],
)
def test_bad_input_names_its_cause(keywords, words):
    with pytest.raises(iisframe.IISFrameError, match=words):
        iisframe.diagnose(day(), **keywords)


@pytest.mark.parametrize(
    ("penalty", "pattern", "status", "words"),
    [
        (100, "short", 0, ""),
        (0.5, "short", 1, "uses 4 of short"),
        (100, "shrot", 2, "matches nothing"),
    ],
)
def test_check_fails_on_slack_that_was_used(tmp_path, penalty, pattern, status, words):
    script = f"""
        import pyomo.environ as pyo
        m = pyo.ConcreteModel()
        m.made, m.short = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, None))
        m.meet = pyo.Constraint(expr=m.made + m.short == 4)
        m.cost = pyo.Objective(expr=m.made + {penalty} * m.short)
        pyo.SolverFactory("highs").solve(m)
    """
    (path := tmp_path / "plan.py").write_text(textwrap.dedent(script))
    result = run_command("run", "--check", "--zero", pattern, str(path))
    assert result.exit_code == status
    assert words in result.output
