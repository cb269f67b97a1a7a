"""A script behaves under iisframe as it does alone."""

import pytest
from click.testing import CliRunner

from cli_support import process
from iisframe.cli import main

APPSI = """import pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var(bounds=(0, 5))
m.need, m.cost = pyo.Constraint(expr=m.x >= 7), pyo.Objective(expr=m.x)
pyo.SolverFactory("appsi_highs").solve(m, load_solutions=False)
print("carried on")
"""


@pytest.mark.parametrize("command", [["diagnose"], ["run", "--json"]])
def test_a_solver_may_capture_the_output_that_we_divert(tmp_path, command):
    (tmp_path / "plan.py").write_text(APPSI)
    done = process(*command, "plan.py", cwd=tmp_path)
    assert b"infeasible" in done.stdout
    assert b"carried on" in done.stderr
    # A patch may quote the line of the script that prints it.
    assert b"carried on" not in done.stdout.replace(rb"print(\"carried on\")", b"")


@pytest.mark.parametrize(
    "broken", ["iisframe.watching.watcher.diagnose", "iisframe.results.Diagnosis.to_text"]
)
def test_no_fault_of_ours_ends_the_script_or_blames_it(tmp_path, monkeypatch, broken):
    def fail(*_, **__):
        raise NotImplementedError("an atom")

    monkeypatch.setattr(broken, fail)
    (tmp_path / "plan.py").write_text(APPSI)
    told = CliRunner().invoke(main, ["run", str(tmp_path / "plan.py")])
    assert "carried on" in told.stdout
    assert "not in your program" in told.stderr
    assert "line 5" not in told.stderr
    assert told.exit_code
