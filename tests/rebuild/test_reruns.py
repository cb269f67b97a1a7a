"""Scripts and functions are run again without harm, and the edits name what was typed."""

import json
import os
import random
import subprocess
import sys
import time
from contextlib import closing

import cloudpickle
import psutil
import pulp
import pytest

import iisframe
from cli_support import iisframe as command
from cli_support import process
from iisframe.rebuild import process as helpers

PLAN = """import csv, os, pathlib, shutil, pulp
from settings import UPTIME
DAYS = 3
here = pathlib.Path({folder!r})
with open(here / "mills.csv") as file:
    tonnes = {{row["mill"]: float(row["tonnes"]) for row in csv.DictReader(file)}}
for path in ("runs.log", here / "runs.log"):
    open(path, "a").write("run\\n")
shutil.rmtree(here / "out", ignore_errors=True)
os.makedirs(here / "out")
(here / "out" / str(os.getpid())).write_text("")
for order in (500, 1800):
    p = pulp.LpProblem("mills")
    for day in range(DAYS):
        made = [p.add_variable(f"{{m}}_{{day}}", 0, tonnes[m] * UPTIME) for m in set(tonnes)]
        p += pulp.lpSum(made) >= order
    p += made[0] * 0
    p.solve(pulp.HiGHS(msg=False))
open("runs.log", "a").write(pulp.LpStatus[p.status])
"""
TABLE = "mill,tonnes\nleeds,600\nhull,0.62\nyork,590\nely,620\n"


def test_a_rerun_stops_at_its_solve_writes_nothing_and_gives_a_patch(tmp_path):
    (tmp_path / "plan.py").write_text(PLAN.format(folder=str(tmp_path)))
    (tmp_path / "settings.py").write_text("UPTIME = 0.8\n")
    (tmp_path / "mills.csv").write_text(TABLE)
    done = process("run", "--rerun", "--json", "--patch", "fix.diff", "plan.py", cwd=tmp_path)
    first, *others = json.loads(done.stdout)[0]["edits"]
    assert (first["name"], first["location"]) == ("tonnes[hull]", "mills.csv:3")
    assert (first["new"], first["checked"]) == (pytest.approx(440, abs=0.5), "rebuild")
    assert all(edit["name"] != "DAYS" for edit in others)
    assert (tmp_path / "runs.log").read_text() == "run\nrun\nInfeasible"
    assert len(os.listdir(tmp_path / "out")) == 1
    assert (tmp_path / "mills.csv").read_text() == TABLE
    subprocess.run(["git", "apply", "fix.diff"], cwd=tmp_path, check=True)
    assert b"none infeasible" in process("run", "plan.py", cwd=tmp_path).stderr


ABSTRACT = """import pyomo.environ as pyo
model = pyo.AbstractModel()
model.n = pyo.Param(within=pyo.PositiveIntegers)
model.I = pyo.RangeSet(model.n)
model.need = pyo.Param(model.I, within=pyo.PositiveIntegers)
model.x = pyo.Var(model.I, bounds=(0, 50))
model.meet = pyo.Constraint(model.I, rule=lambda m, i: m.x[i] >= m.need[i])
"""


def test_a_whole_number_in_the_data_of_a_script_that_does_not_solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(ABSTRACT)
    (tmp_path / "m.dat").write_text("param n := 4;\nparam need :=\n1 40\n2 3500\n3 45\n4 30;\n")
    told = command("diagnose", "m.py", "--data", "m.dat", "--rerun", "--json")
    first = json.loads(told.stdout)["edits"][0]
    assert (first["name"], first["location"], first["new"]) == ("need[2]", "m.dat:4", 50)


def mills(data):
    p = pulp.LpProblem("mills")
    tonnes = data.pop("tonnes")  # it is given a copy
    made = [p.add_variable(m, 0, round(t * data["uptime"], 8)) for m, t in tonnes.items()]
    p += pulp.lpSum(made) >= sum(data["orders"][: data["weeks"]])
    return p


def inputs():
    tonnes = {"leeds": 600, "hull": 0.62, "york": 590, "ely": 620}
    return {"tonnes": tonnes, "uptime": 0.8, "orders": [500, 650, 650, 700], "weeks": 3}


@pytest.mark.parametrize("forks", sorted({helpers.FORKS, False}))
def test_a_function_is_diagnosed_in_its_inputs(monkeypatch, forks):
    monkeypatch.setattr(helpers, "FORKS", forks)
    cloudpickle.register_pickle_by_value(sys.modules[__name__])  # no other process can import it
    given, children = inputs(), psutil.Process().children()
    first = iisframe.diagnose(mills, inputs=given).edits[0]
    assert (first.name, first.checked) == ("tonnes[hull]", "rebuild")
    assert first.new == pytest.approx(440, abs=0.5)
    assert given == inputs()
    assert psutil.Process().children() == children


def test_a_function_of_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.json").write_text(json.dumps(inputs(), indent=1))
    report = iisframe.diagnose(
        lambda path: mills(json.loads(path.read_text())), inputs=tmp_path / "study.json"
    )
    assert (report.edits[0].name, report.edits[0].location) == ("tonnes.hull", "study.json:4")
    assert '-  "hull": 0.62,' in report.edits[0].patch


def test_builds_that_differ_are_not_trusted():
    report = iisframe.diagnose(
        lambda data: mills(data | {"uptime": random.uniform(0.5, 0.8)}), inputs=inputs()
    )
    assert any("Two builds" in note for note in report.notes)
    assert all(edit.checked == "model" for edit in report.edits)


def test_a_build_that_hangs_or_crashes_is_an_error_and_the_next_one_runs():
    def work(job, _):
        return {"hang": lambda: time.sleep(60), "crash": lambda: os._exit(3)}.get(job, str)()

    with closing(helpers.Helper(work)) as helper:
        for job in ("hang", "crash"):
            with pytest.raises(iisframe.ModelError, match="crashed, or took over"):
                helper.do(job, 1)
        assert helper.do("fine", 60) == ""


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        ("model.lp", {"rerun": True}, "only a script"),
        (pulp.LpProblem("p"), {"inputs": {}}, "for a function"),
        (mills, {"inputs": "nowhere"}, "no file or folder nowhere"),
        (lambda data: None, {"inputs": {}}, "must return its model"),
    ],
)
def test_misuse_is_named(source, keywords, message):
    with pytest.raises(iisframe.IISFrameError, match=message):
        iisframe.diagnose(source, **keywords)
