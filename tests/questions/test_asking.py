"""The questions as a user asks them: text, files, commands and what the reports say."""

import json
import runpy
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest
from click.testing import CliRunner

import iisframe
from iisframe.cli import main

WORKSHOP = Path(__file__).parents[2] / "docs" / "examples" / "workshop.py"
SHOP = "Maximize\n o: x + y\nSubject To\n room: x + y <= {}\nBounds\n x <= 3\nEnd\n"


@pytest.fixture
def model():
    return runpy.run_path(WORKSHOP)["model"]


def test_a_wish_gets_its_reach_and_a_fix_in_the_data(model):
    answer = iisframe.why_not(model, model.tables >= 30)
    assert [(fix.name, fix.new) for fix in answer.fixes] == [("stock", 150)]
    assert answer.to_text().startswith("workshop cannot have tables >= 30.")
    assert "set stock to 150 or more" in answer.to_html()
    assert len(list(model.component_objects(pyo.Constraint))) == 2


@pytest.mark.parametrize(
    ("wish", "best"),
    [
        ("2 tables >= 60", 40),
        ("30 <= tables <= 90", 20),
        ("(tables + 1) / 2 >= 30", 10.5),
        ("profit \u2265 5e3", 1500),
        ("sum(*) >= 70", 50),
    ],
)
def test_a_wish_in_text(model, wish, best):
    assert iisframe.why_not(model, wish).reach[0].best == pytest.approx(best)


@pytest.mark.parametrize(
    ("wish", "cause"),
    [
        ("tabels >= 3", "tables"),
        ("tables > 3", "strict"),
        ("tables * chairs >= 3", "must be linear"),
        ("tables", "needs <="),
        ("__import__('os').getcwd() >= 1", "__import__"),
        (True, "already True"),
    ],
)
def test_a_wish_that_cannot_be_read(model, wish, cause):
    with pytest.raises(iisframe.UsageError, match=cause):
        iisframe.why_not(model, wish)


def with_highs(source, target):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(source))
    highs.run()
    highs.writeSolution(str(target), 0)


def with_scip(source, target):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(source))
    scip.optimize()
    scip.writeBestSol(str(target))


def writing(text):
    return lambda source, target: target.write_text(text)


PLANS = {
    "highs": with_highs,
    "scip": with_scip,
    "json": writing('{"x": 0, "y": 9}'),
    "cbc": writing("Optimal - objective value 9\n      1 y    9    0\n"),
    "gurobi": writing("# Objective value = 9\ny 9\n"),
    "cplex": writing('<?xml version="1.0"?><variables><variable name="y" value="9"/></variables>'),
}


@pytest.mark.parametrize("writer", PLANS)
def test_a_plan_in_a_file(writer, tmp_path):
    for name, room in ("old.lp", 9), ("new.lp", 7):
        (tmp_path / name).write_text(SHOP.format(room))
    PLANS[writer](tmp_path / "old.lp", tmp_path / "plan.sol")
    [broken] = iisframe.violations(tmp_path / "new.lp", tmp_path / "plan.sol")
    assert (broken.member.name, broken.amount) == ("room", 2)


def test_many_violations_are_folded_by_family():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(30), initialize=lambda _, t: t)
    m.cap = pyo.Constraint(range(30), rule=lambda m, t: m.x[t] <= 9)
    assert "cap[10..29]: 20 broken, by 1 to 20" in iisframe.violations(m).to_text()


def network(gain):
    m, size = pyo.ConcreteModel(), {("s", "a"): 20, ("a", "b"): 50, ("s", "b"): 5}
    m.f = pyo.Var(list(size), bounds=lambda _, *arc: (0, size[arc]))
    m.a = pyo.Constraint(expr=gain * m.f["s", "a"] - m.f["a", "b"] == 10)
    m.b = pyo.Constraint(expr=m.f["a", "b"] + m.f["s", "b"] == 30)
    return iisframe.find_iis(m)


def test_balance_rows_are_told_as_a_cut_unless_an_arc_has_a_gain():
    for report in network(1).to_text(), network(1).to_html():
        assert "2 nodes need a net flow of 40" in report
        assert "2 arcs carry at most 25" in report
    assert "nodes need" not in network(0.9).to_text()


@pytest.mark.parametrize(
    ("arguments", "first"),
    [
        (["why-not", "tables >= 30"], "cannot have tables >= 30"),
        (["violations", "plan.json"], "breaks 1 constraint"),
        (["blocked"], "has no variable that can only be zero"),
        (["tradeoffs"], "clashes among its 3 objectives"),
        (["involved"], "nothing is in a conflict"),
        (["point"], "is feasible"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_command_gives_text_json_and_a_page(arguments, first, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.json").write_text('{"chairs": 10, "tables": 20}')
    command = [arguments[0], str(WORKSHOP), *arguments[1:]]
    done = CliRunner().invoke(main, [*command, "--html", "page.html"])
    assert done.exit_code == 0, done.output
    assert first in done.stdout.splitlines()[0]
    assert first.split()[-1] in Path("page.html").read_text("utf-8")
    assert json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)["format"] == 1
