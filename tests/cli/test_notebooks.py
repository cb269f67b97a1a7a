"""A notebook is a model file, with locations by cell and patches to its JSON."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import iisframe
from cli_support import iisframe as command
from iisframe.notebook import script_of

DATA = 'note, need = "Köln \U0001f600\\t", {"mon": 12, "tue": 14, "wed": 130, "thu": 13}'
MODEL = """m = pyo.ConcreteModel()
m.x = pyo.Var(list(need), bounds=(0, 16))
m.cover = pyo.Constraint(list(need), rule=lambda m, d: m.x[d] >= need[d])"""
IMPORT = "import pyomo.environ as pyo"
PULP = """%%time
p = pulp.LpProblem("order")
x = p.add_variable("x", 0, size)
p += x
p += x >= sum(range(11))
%time p.solve(pulp.HiGHS(msg=False))"""


def save(path, *cells, split=True, **style):
    """Save as Jupyter does, with a cell of text first."""
    code = [{"cell_type": "code", "source": x.splitlines(True) if split else x} for x in cells]
    book = {"cells": [{"cell_type": "markdown", "source": ["need = 130"]}, *code], "nbformat": 4}
    text = json.dumps(book, **({"indent": 1, "ensure_ascii": False} | style))
    Path(path).write_bytes(text.encode())


@pytest.mark.parametrize("style", [{}, {"split": False, "indent": None, "ensure_ascii": True}])
def test_an_edit_has_its_cell_its_line_and_a_patch_that_changes_nothing_else(style):
    save("plan.ipynb", IMPORT, f"  !touch ran\n  %time {DATA}", MODEL, **style)
    report = iisframe.diagnose("plan.ipynb:m")
    edit, before = report.edits[0], Path("plan.ipynb").read_bytes()
    assert (edit.name, edit.location) == ("need[wed]", "plan.ipynb#cell3:2")
    assert edit.excerpt[0][edit.excerpt[1] : edit.excerpt[2]] == "130"
    assert "plan.ipynb#cell4:3 (cover)" in str(report)
    assert "3 | m.cover = " in str(report)
    subprocess.run(["git", "apply"], input=edit.patch.encode(), check=True)
    assert Path("plan.ipynb").read_bytes() == before.replace(b": 130,", b": 13,")
    assert iisframe.diagnose("plan.ipynb").status is iisframe.Status.FEASIBLE
    assert not Path("ran").exists()


def test_a_notebook_runs_in_its_folder_and_is_patched_from_ours(folder):
    os.mkdir("work")
    Path("work/size.json").write_text('{"size": 5}')
    load = "import json, pulp\nsize = json.load(open('size.json'))['size']\ndisplay(size)"
    save("work/plan.ipynb", load, "from __future__ import annotations\nn: later = None", PULP)
    done = command("run", "--rerun", "--patch", "fix.diff", "work/plan.ipynb")
    assert "work/plan.ipynb#cell4:5" in done.stdout
    assert "cell 4 line 5" in done.stdout
    assert "_C1" not in done.stdout
    assert "then run: git apply fix.diff" in done.stderr
    assert Path.cwd() == folder
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert json.loads(Path("work/size.json").read_text()) == {"size": 55}


def test_a_rerun_finds_a_number_in_a_cell_and_a_notebook_is_a_baseline():
    save("old.ipynb", "import pulp\nsize = 55", PULP)
    save("new.ipynb", "import pulp\nsize = 5", PULP)
    edit = iisframe.diagnose("new.ipynb", rerun=True).edits[0]
    assert (edit.name, edit.location, edit.checked) == ("size", "new.ipynb#cell2:2", "rebuild")
    [culprit] = iisframe.diagnose("new.ipynb", baseline="old.ipynb").culprits
    assert (culprit.old, culprit.new) == (5, 55)


@pytest.mark.parametrize("name", ["plan.ipynb", "plan.py"])
def test_a_failure_to_read_the_solution_does_not_hide_the_model(name):
    for size, status in ((5, 0), (55, 2)):
        cells = f"import pulp\nsize = {size}", PULP, "raise ValueError('no value')"
        save("plan.ipynb", *cells)
        Path("plan.py").write_text("\n".join(cells).replace("%%time", "").replace("%time ", ""))
        done = command("diagnose", name)
        assert (done.exit_code, "order is infeasible" in done.stdout) == (status, not status)
        assert "ValueError: no value" in done.stderr


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        ("if x:\n    !pip install \\\n  y\nz", "if x:\n    pass\n\nz"),
        ("files = !ls\npip?", "pass\npass"),
        ("pip install pulp", "pass"),
        ("%%bash\nrm x", "pass"),
        ("%%capture out\n%%time\nx = %time f()", "\n\nx =       f()"),
        ("x = (a\n % b\n != c)", "x = (a\n % b\n != c)"),
        ("x = '''\n%a\n!b'''", "x = '''\n%a\n!b'''"),
        ("x = a % b  # why?\nls = 1", "x = a % b  # why?\nls = 1"),
        ("%env A=b c", "__import__('os').environ['A'] = 'b c'"),
        ("%cd 'a b'", "__import__('os').chdir(__import__('os').path.expanduser('a b'))"),
    ],
)
def test_magics_are_told_from_python(cell, code):
    save("plan.ipynb", cell)
    assert "".join(line.code for line in script_of(Path("plan.ipynb").read_text())) == code + "\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ('{"cells": [', "it is not JSON"),
        ("{\n<<<<<<< HEAD\n", "merge conflict"),
        ("[]", "no list of cells"),
        ('{"worksheets": []}', "Save it again"),
        ('{"cells": []}', "has no code"),
        ('{"cells": [{"cell_type": "code", "source": [1]}]}', "its source is not text"),
        ('{"cells": [{"cell_type": "Code", "source": ""}]}', "cell 1 is of no known type"),
        ('{"metadata": {"kernelspec": {"language": "julia"}}}', "written in julia"),
        (["x = 1", "\ny = (", "2)"], "plan.ipynb, cell 3, line 2: SyntaxError"),
        (
            ["%run setup.py", "x = 1\nneed", "!ls"],
            "plan.ipynb, cell 3, line 2: NameError: name 'need' is not defined. "
            "These were skipped, as only IPython runs them: %run setup.py (cell 2)\n",
        ),
    ],
)
def test_a_bad_notebook_is_refused_with_the_cause(content, words):
    if isinstance(content, str):
        Path("plan.ipynb").write_text(content)
    else:
        save("plan.ipynb", *content)
    done = command("diagnose", "plan.ipynb")
    assert done.exit_code == 2
    assert words in done.stderr


@pytest.mark.heavy
def test_a_running_notebook_has_locations_and_source_lines(folder):
    pytest.importorskip("IPython")
    model = MODEL + "\nm.rest = pyo.Constraint(expr=m.x['mon'] <= 15)"
    watched = "with iisframe.watch():" + PULP.replace("%time ", "").replace("\n", "\n    ")[6:]
    diagnose = "print(iisframe.diagnose(m))"
    cells = [f"{IMPORT}, iisframe, pulp", DATA, model, f"# again\n{model}", diagnose]
    cells += ["size = 5", watched, "m.late = pyo.Constraint(expr=m.x['tue'] <= need['wed'])"]
    driver = f"""from IPython.core.interactiveshell import InteractiveShell
for cell in {[*cells, diagnose]!a}:
    InteractiveShell.instance().run_cell(cell, store_history=True).raise_error()"""
    environment = os.environ | {"IPYTHONDIR": str(folder), "PYTHONUTF8": "1"}
    shown = subprocess.check_output([sys.executable, "-c", driver], env=environment).decode()
    assert "need[wed], at In[2]:1" in shown
    assert "1 | note, need = " in shown
    assert "Look at In[4]:4 (cover)" in shown
    assert "In[7]:5" in shown
    assert "5 | p += x >= sum(range(11))" in shown
    assert "need is also read at In[8]:1" in shown
    assert "--patch" not in shown
