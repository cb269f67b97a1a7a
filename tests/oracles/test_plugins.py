"""Plugins as a third party meets them: the tutorial, entry points, and imports."""

import os
import re
import subprocess
import sys
import tomllib

import pytest

from oracle_helpers import EXAMPLE

TUTORIAL = (EXAMPLE.parent.parent / "docs" / "plugins.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```\w+\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL)
READER = """
from iisframe.plugin import Labels, Problem, Reader

class Ranges(Reader):
    def accepts(self, source):
        return isinstance(source, range)

    def read(self, source):
        sides = [source.start, -1e9], [1e9, source.stop]
        return Problem([[1.0], [1.0]], *sides, labels=Labels("range", ["low", "high"]))

@hookimpl
def iisframe_readers():
    return [Ranges()]
"""


def install(folder, entry, module, code):
    """Lay a plugin out as pip would."""
    (folder / f"{module}.py").write_text(code)
    record = folder / f"{module}-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[iisframe]\n{entry} = {module}\n")


def python(folder, code):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.parametrize(
    "name", ["iisframe_scipy.py", "pyproject.toml", "tests/test_conformance.py"]
)
def test_the_tutorial_builds_the_example(name):
    assert (EXAMPLE / name).read_text(encoding="utf-8") in BLOCKS


def test_the_tutorials_hooks_are_found_by_entry_point(tmp_path):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    [(entry, module)] = project["entry-points"]["iisframe"].items()
    install(tmp_path, entry, module, (EXAMPLE / f"{module}.py").read_text() + READER)
    # The distribution's name hides a copy of the example that is installed already.
    code = f"""
import iisframe, {module}
iis = iisframe.find_iis(range(3, 1), oracle="scipy")
print(iis.stats.oracle, iis.irreducible, *sorted(member.name for member in iis.members))
"""
    assert python(tmp_path, code) == ["scipy True high low"]


def test_plugins_that_fail_break_nothing_else(tmp_path):
    install(tmp_path, "missing", "plugin_a", "import no_such_solver")
    install(tmp_path, "exits", "plugin_b", "raise SystemExit('no licence')")
    hook = "from iisframe.plugin import hookimpl\n@hookimpl\ndef iisframe_oracles(): return 1 / 0"
    install(tmp_path, "raises", "plugin_c", hook)
    code = """
import iisframe
problem = iisframe.Problem([[1]], 2, 3, 0, 1)
print(iisframe.find_iis(problem).proof)
for name in ("missing", "exits", "raises"):
    try:
        iisframe.find_iis(problem, oracle=name)
    except iisframe.OracleError as error:
        print(error)
"""
    proof, missing, exits, raises = python(tmp_path, code)
    assert proof == "exact"
    assert "failed to load" in missing
    assert "no_such_solver" in missing
    assert "no licence" in exits
    assert "ZeroDivisionError" in raises


def test_solvers_are_imported_only_when_used(tmp_path):
    code = """
import sys, iisframe
from iisframe.oracle import installed_plugins
def show(): print(sorted({"highspy", "pyscipopt", "pyomo"} & set(sys.modules)))
for oracle in installed_plugins().oracles.values():
    oracle.unavailable()
show()
iisframe.find_iis(iisframe.Problem([[1, 1], [1, 1]], [0, 2], [1, 3]), oracle="scip")
show()
"""
    assert python(tmp_path, code) == ["[]", "['pyscipopt']"]
