"""Models that come from a Python file."""

import os
import sys

import pytest

from iisframe.errors import ModelError
from iisframe.readers.script import load_script

HEAD = "import pyomo.environ as pyo\n"


@pytest.fixture
def script(tmp_path):
    def write(body, encoding="utf-8"):
        path = tmp_path / "modèle 1.py"
        path.write_text(HEAD + body, encoding=encoding)
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_only_model_is_taken_and_the_main_block_is_not_run(script, encoding):
    body = "m = alias = pyo.ConcreteModel('café')\nm.b = b = pyo.Block()\n"
    body += "if __name__ == '__main__':\n    raise SystemExit(3)\n"
    assert load_script(script(body, encoding)).name == "café"


def test_a_model_or_a_function_is_chosen_by_name(script):
    path = script("a = pyo.ConcreteModel('A')\ndef build(n=1):\n    return pyo.ConcreteModel('B')")
    assert load_script(f"{path}:a").name == "A"
    assert load_script(f"{path}:build").name == "B"


def test_an_abstract_model_takes_data(script, tmp_path):
    (tmp_path / "p.dat").write_text("param p := 4;")
    path = script("m = pyo.AbstractModel()\nm.p = pyo.Param()")
    assert load_script(path, str(tmp_path / "p.dat")).p.value == 4


@pytest.mark.parametrize(
    ("body", "name", "message"),
    [
        ("x = 1\ny = x / 0", "", r"1\.py, line 3: ZeroDivisionError"),
        ("x = (", "", r"1\.py, line 2: SyntaxError"),
        ("raise SystemExit(1)", "", "the script exited"),
        ("def build():\n    return {}['k']", ":build", "line 3: KeyError"),
        ("x = 1", "", "no top-level model of .*Pyomo"),
        ("def build():\n    pass", "", r"try: .*1\.py:build"),
        ("def build():\n    pass", ":build", r"build\(\) returned a NoneType"),
        ("a, b = pyo.ConcreteModel(), pyo.ConcreteModel()", "", r"several models.*\.py:b"),
        ("model = pyo.ConcreteModel()", ":modle", "Did you mean 'model'"),
    ],
)
def test_faults_name_the_file_and_the_cause(script, body, name, message):
    with pytest.raises(ModelError, match=message):
        load_script(f"{script(body)}{name}")


def test_a_missing_file(tmp_path):
    with pytest.raises(ModelError, match=r"cannot read .*absent\.py"):
        load_script(tmp_path / "absent.py")


def test_the_script_sees_its_neighbours_and_leaves_no_trace(script, tmp_path, capfd):
    (tmp_path / "plant_data.py").write_text("NAME = 'plant'")
    body = "import os, plant_data\nos.chdir(os.path.dirname(__file__))\nprint('building')\n"
    path = script(body + "m = pyo.ConcreteModel(plant_data.NAME)")
    before = list(sys.path), list(sys.argv), os.getcwd()
    assert load_script(path).name == "plant"
    assert (sys.path, sys.argv, os.getcwd()) == before
    assert "plant_data" not in sys.modules
    assert capfd.readouterr() == ("", "building\n")
