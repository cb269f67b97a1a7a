"""`run` starts modules and installed commands as it starts scripts."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from cli_support import iisframe as command
from cli_support import process

PLAN = """import sys, pulp
SIZE = 5
def main():
    open("runs.log", "a").write(repr(sys.argv[1:]))
    p = pulp.LpProblem("order")
    x = p.add_variable("x", 0, SIZE)
    p += x
    p += x >= sum(range(11)), "demand"
    p.solve(pulp.HiGHS(msg=False))
    return 7
"""
ARGS = ["--json", "-m", "--", "-h", "a b"]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.mark.parametrize(("home", "words"), [(".", ["-m", "planner"]), ("src", ["plan-it"])])
def test_arguments_and_status_pass_through_and_a_rerun_patches_the_package(
    home, words, folder, monkeypatch
):
    write(
        {
            f"{home}/planner/__init__.py": "",
            f"{home}/planner/model.py": PLAN,
            f"{home}/planner/__main__.py": "from .model import main\nraise SystemExit(main())",
            "src/planner-1.dist-info/METADATA": "Name: planner\nVersion: 1\n",
            "src/planner-1.dist-info/entry_points.txt": "[console_scripts]\n"
            "plan-it = planner.model:main\n",
        }
    )
    monkeypatch.syspath_prepend(folder / "src")
    try:
        done = command("run", "--rerun", "--json", *words, *ARGS)
    finally:
        for name in ("planner", "planner.model"):
            sys.modules.pop(name, None)
    assert done.exit_code == 7
    assert Path("runs.log").read_text() == repr(ARGS)
    edit = json.loads(done.stdout)[0]["edits"][0]
    assert (edit["name"], edit["checked"]) == ("SIZE", "rebuild")
    subprocess.run(["git", "apply"], input=edit["patch"].encode(), check=True)
    assert Path(home, "planner/model.py").read_text() == PLAN.replace("SIZE = 5", "SIZE = 55")


ABSTRACT = """from pyomo.environ import *
model = AbstractModel()
model.I = Set()
model.need = Param(model.I)
model.x = Var(model.I, bounds=(0, 16))
model.meet = Constraint(model.I, rule=lambda m, i: m.x[i] >= m.need[i])
model.cost = Objective(rule=lambda m: sum(m.x.values()))
"""


@pytest.mark.heavy
def test_the_command_of_pyomo_is_traced_to_its_data_file():
    write({"plan.py": ABSTRACT, "plan.dat": "param: I: need :=\na 12\nb 130\nc 14\nd 13;\n"})
    words = "pyomo", "solve", "plan.py", "plan.dat", "--solver=highs"
    edit = json.loads(process("run", "--rerun", "--json", *words).stdout)[0]["edits"][0]
    assert (edit["name"], edit["location"], edit["likely"]) == ("need[b]", "plan.dat:3", 13)


@pytest.mark.parametrize(
    ("words", "status", "told"),
    [
        (["-m", "absent"], 2, "there is no module absent"),
        (["-m", "kit.absent"], 1, "No module named kit.absent"),
        (["-m", "kit"], 1, "__main__.py, line 2: ZeroDivisionError"),
        (["kit"], 2, "iisframe run -m kit"),
        (["absent"], 2, "no such file, and no such installed command"),
        (["git", "status"], 2, "is not a Python command"),
        (["python3", "quiet.py"], 2, "leave out python3, as in: iisframe run quiet.py"),
        (["quiet.py", "--rerun"], 0, "put it before quiet.py"),
        (["--patch", "fine.lp", "quiet.py"], 0, "The file that is there is an older one"),
    ],
)
def test_what_cannot_be_done_is_explained(words, status, told):
    write({"kit/__main__.py": "\n1 / 0", "quiet.py": ""})
    done = command("run", *words)
    assert done.exit_code == status
    assert told in done.stderr
