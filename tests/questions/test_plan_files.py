"""Plans as the solvers really write them, and plans and wishes that must be refused."""

import shutil
import subprocess
import tracemalloc

import highspy
import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.analyses.questions.naming import Variables

LONG = "a_long_name_for_a_variable(1,2)"
MODEL = f"""Minimize
 obj: x + 2 y + z + {LONG}
Subject To
 need: x + y >= 3
 other: z + 2 {LONG} >= 3
Bounds
 z <= 1
"""
BEST = {"x": 3, "y": 0, "z": 0, LONG: 1.5}


@pytest.fixture(params=["", "General\n y\n"], ids=["linear", "integer"])
def model(request, tmp_path):
    (tmp_path / "m.lp").write_text(f"{MODEL}{request.param}End\n")
    return tmp_path / "m.lp"


def by_highs(model, style):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    highs.run()
    highs.writeSolution(str(model.with_suffix(".sol")), style)
    return model.with_suffix(".sol")


def by_cbc(model, style):
    if not shutil.which("cbc"):
        pytest.skip("needs cbc")
    plan = model.with_suffix(".sol")
    command = ["cbc", model, "printingOptions", style, "solve", "solution", plan]
    subprocess.run(command, check=True, capture_output=True)
    return plan


@pytest.mark.parametrize(
    ("write", "style"),
    [(by_highs, k) for k in (0, 1, 3, 4)] + [(by_cbc, s) for s in ("normal", "rows", "all", "csv")],
)
def test_each_style_with_names_is_read(model, write, style):
    plan = write(model, style)
    lines = plan.read_text().split("\n")
    for end in ("\n", "\r\n"):
        plan.write_bytes(end.join(lines).encode())
        assert iisframe.violations(model, plan).point == BEST


@pytest.mark.parametrize(
    ("write", "style", "words"),
    [
        (by_highs, -1, "no names"),
        (by_highs, 2, "no names"),
        (by_cbc, "special", "expected a name"),
        (by_cbc, "rhsranging", "not values"),
        (by_cbc, "fixall", "not values"),
    ],
)
def test_the_other_styles_are_refused(model, write, style, words):
    with pytest.raises(iisframe.UsageError, match=words):
        iisframe.violations(model, write(model, style))


@pytest.mark.parametrize("style", [0, 4])
def test_a_plan_of_zeros_is_read_and_one_cut_short_is_not(tmp_path, style):
    (model := tmp_path / "m.lp").write_text("Minimize\n x + y\nSubject To\n x + y >= 0\nEnd\n")
    assert iisframe.violations(model, by_highs(model, style)).point == {"x": 0, "y": 0}
    model.write_text("Minimize\n x + y\nSubject To\n x >= 1\n y >= 1\nEnd\n")
    plan = by_highs(model, style)
    plan.write_text(plan.read_text().partition("\ny ")[0])
    with pytest.raises(iisframe.UsageError, match="announces"):
        iisframe.violations(model, plan)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x 1 250\n", "expected a name and a value, not 'x 1 250'"),
        ("x 1\nx 2\n", "'x' twice"),
        ('{"x": 1, "x": 2}', "'x' twice"),
        ('{"Vars": [{"VarName": "x", "X": 1}, {"VarName": "x", "X": 2}]}', "'x' twice"),
    ],
)
def test_a_plan_with_two_readings_is_refused(model, text, words):
    (plan := model.with_suffix(".sol")).write_text(text)
    with pytest.raises(iisframe.UsageError, match=words):
        iisframe.violations(model, plan)


def test_a_huge_plan_is_refused_unread(model):
    with (plan := model.with_suffix(".sol")).open("wb") as file:
        file.truncate(1 << 31)
    tracemalloc.start()
    try:
        with pytest.raises(iisframe.UsageError, match="too many for a plan"):
            iisframe.violations(model, plan)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("opening", ["(", "-", "- ("])
def test_a_deep_wish_is_refused_at_its_first_fault(opening, monkeypatch):
    model, tried, find = pyo.ConcreteModel(), [], Variables.find
    model.x = pyo.Var()
    model.cap = pyo.Constraint(expr=model.x <= 1)
    monkeypatch.setattr(Variables, "find", lambda *given: tried.append(1) or find(*given))
    with pytest.raises(iisframe.UsageError, match="nested too deeply") as refusal:
        iisframe.why_not(model, opening * 100_000 + "x >= 1")
    assert len(str(refusal.value)) < 200
    assert len(tried) < 100_000
