"""A reader's fault is told as one, and never passes for a feasible model or the user's slip."""

import pytest

import iisframe
from iisframe.oracle import installed_plugins
from iisframe.plugin import Reader
from iisframe.watching import run_script

LAYER = "class Model:\n    def solve(self): ...\n"


class Faulty(Reader):
    solver_modules = ("toy_faulty",)

    def accepts(self, source):
        raise KeyError("oops")

    def read(self, source): ...

    def solve_methods(self, module):
        return [(module.Model, "solve")]

    def ending(self, solve):
        return solve.result.status


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setattr(installed_plugins(), "readers", [Faulty(), *installed_plugins().readers])
    (tmp_path / "toy_faulty.py").write_text(LAYER)
    (tmp_path / "s.py").write_text("import toy_faulty\nmodel = toy_faulty.Model()\nmodel.solve()\n")
    return tmp_path / "s.py"


def test_other_models_are_still_read(script):
    assert iisframe.find_iis("docs/examples/dispatch.py").irreducible


@pytest.mark.parametrize("choice", ["", ":model"])
def test_a_script_with_no_model_names_the_plugins_that_failed(script, choice, monkeypatch):
    monkeypatch.setattr(installed_plugins(), "failures", {"toy": "ImportError: gone"})
    with pytest.raises(iisframe.ModelError, match=r"toy failed to load.*Faulty raised KeyError"):
        iisframe.load(f"{script}{choice}")


def test_a_solve_whose_ending_is_not_known_fails_a_run(script, capsys):
    with pytest.raises(iisframe.ModelError, match="could not be diagnosed"):
        run_script(script)
    assert "Faulty cannot tell how a solve ended" in capsys.readouterr().err
