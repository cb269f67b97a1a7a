"""One model, written in each layer, gives one answer: in place, from a script and under `run`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import iisframe
import layer_builders
from iisframe.testing.readers.samples import Constraint, workshop

HEAVY = ("linopy", "cvxpy")
SOLVES = {
    "pyomo": "import pyomo.environ as pyo; "
    "name = 'highs' if 'highs' in pyo.SolverFactory else 'appsi_highs'; "
    "pyo.SolverFactory(name).solve(model, load_solutions=False)",
    "pulp": "solve_pulp(model)",
    "highspy": "model.solve()",
    "scip": None,
    "linopy": "model.solve('highs', output_flag=False)",
    "cvxpy": "model.solve(solver='HIGHS')",
}


def each(layers):
    cases = [pytest.param(x, marks=[pytest.mark.heavy] * (x in HEAVY)) for x in layers]
    return pytest.mark.parametrize("layer", cases)


def script(folder, layer, last=""):
    start = "from layer_builders import *\nfrom iisframe.testing.readers.samples import workshop\n"
    (folder / "s.py").write_text(f"{start}model = in_{layer}(workshop())\n{last}\n", "utf-8")
    return folder / "s.py"


def python(*arguments, **variables):
    path = os.pathsep.join([str(Path(layer_builders.__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONPATH": path} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="latin-1", env=environment)


@each(SOLVES)
def test_the_conflict_and_the_fixes_are_the_same(layer):
    sample = workshop()
    rows = tuple(Constraint(*row[:4]) for row in sample.constraints)
    model = getattr(layer_builders, f"in_{layer}")(sample._replace(constraints=rows))
    diagnosis = iisframe.diagnose(model)
    assert [member.name for member in diagnosis.conflicts[0].members] == [
        "order",
        "capacity",
        "bought",
    ]
    fixes = [(fix.name, fix.old, fix.new) for fix in diagnosis.fixes]
    assert fixes == [("bought", 3, 6), ("order", 10, 7), ("capacity", 8, 14)]


@each(SOLVES)
def test_the_model_of_a_script_is_found(layer, tmp_path):
    assert iisframe.find_iis(script(tmp_path, layer)).members[0].name == "order"


@each(name for name, solve in SOLVES.items() if solve)
def test_run_diagnoses_a_solve_once(layer, tmp_path):
    done = python("-m", "iisframe", "run", "--check", script(tmp_path, layer, SOLVES[layer]))
    assert done.returncode == 1, done.stderr
    assert (done.stdout + done.stderr).count(" is infeasible") == 1


def test_run_says_when_it_saw_no_solve(tmp_path):
    done = python("-m", "iisframe", "run", "--check", script(tmp_path, "scip", "model.optimize()"))
    assert "saw no solve" in done.stderr


def test_run_waits_for_a_thread_that_outlives_the_script(tmp_path):
    last = "import threading\nthreading.Timer(0.3, model.run).start()"
    path = script(tmp_path, "highspy", last)
    assert python("-m", "iisframe", "run", "--check", path).returncode == 1


def test_watch_prints_any_name_on_any_console(tmp_path):
    last = "import iisframe\nmodel.passRowName(0, '\u0141\u00f3d\u017a')\n"
    path = script(tmp_path, "highspy", last + "with iisframe.watch():\n    model.run()")
    done = python(path, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "\\u0141\u00f3d\\u017a" in done.stdout


def test_no_layer_is_imported_unless_the_program_imports_it(tmp_path):
    (tmp_path / "m.lp").write_text("Minimize\nSubject To\n a: x <= -1\nEnd\n")
    code = (
        "import sys, iisframe\nwith iisframe.watch():\n    iisframe.diagnose(sys.argv[1])\n"
        "print(sorted({'linopy', 'pypsa', 'pulp', 'cvxpy', 'pandas'} & sys.modules.keys()))"
    )
    assert python("-c", code, tmp_path / "m.lp").stdout.strip() == "[]"


def test_an_object_that_no_reader_takes_is_told_how_to_export_itself():
    class Model:
        def write_mps(self, path): ...

    with pytest.raises(iisframe.ModelError, match=r"try its method write_mps\(\)"):
        iisframe.load(Model())
