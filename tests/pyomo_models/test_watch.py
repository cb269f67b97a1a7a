"""Diagnosing the solves of code that does not call iisframe."""

import contextlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError
from pyomo.opt import OptSolver, SolverResults, TerminationCondition

import iisframe
from iisframe.watching import run_script
from pyomo_support import example, names, shortage, solver, solves

SHORTAGE = {"need", "cap", "y"}


def conflicts(found):
    return [names(diagnosis.conflicts[0]) for diagnosis in found]


def ending(opt, model, **keywords):
    """How a solve ends, in a form that can be compared."""
    try:
        results = opt.solve(model, **keywords)
    except Exception as error:
        return type(error)
    return str(
        getattr(results, "termination_condition", "") or results.solver.termination_condition
    )


@pytest.mark.parametrize(
    ("make", "keywords"),
    [
        (lambda: solver("glpk"), {}),
        (lambda: solver("glpk"), {"options": {"nopresol": ""}}),
        (lambda: solver("cbc"), {}),
        (lambda: solver("highs"), {}),
        (lambda: solver("highs"), {"load_solutions": False}),
        (lambda: solver("appsi_highs"), {}),
        (lambda: solver("appsi_highs"), {"load_solutions": False}),
        (lambda: solver("pounce"), {}),
        (appsi.solvers.Highs, {}),
        (lambda: NewFactory("highs"), {}),
        (lambda: NewFactory("highs"), {"raise_exception_on_nonoptimal_result": False}),
    ],
)
def test_each_interface_is_diagnosed_once_and_ends_as_it_would_have(make, keywords, capsys):
    opt, model = make(), shortage()
    unwatched = ending(make(), shortage(), **keywords)
    with iisframe.watch() as found:
        assert ending(opt, model, **keywords) == unwatched
        model.demand = 5
        ending(opt, model, **keywords)
    assert conflicts(found) == [SHORTAGE]
    assert capsys.readouterr().out.count("shortage is infeasible") == 1


def test_each_diagnosis_is_of_the_model_as_it_stood():
    model, opt, shown = shortage(), solver("highs"), []
    with iisframe.watch(on_diagnosis=shown.append, hard="cap") as found:
        for model.demand in (8, 6, 12):
            solves(model, opt)
        model.demand = 0
    assert shown == found
    assert conflicts(found) == [{"need", "y"}] * 2
    assert [diagnosis.conflicts[0].gap for diagnosis in found] == [1, 5]


def test_a_row_that_the_writer_refuses():
    model = shortage()
    model.x.fix(5)
    model.demand = 0
    with iisframe.watch() as found:
        ending(solver("glpk"), model, skip_trivial_constraints=True)
    assert conflicts(found) == [{"cap", "x"}]


def test_a_time_limit_is_not_taken_for_infeasibility(monkeypatch):
    monkeypatch.setattr("iisframe.watching.watcher.diagnose", pytest.fail)
    limits = {"timelimit": 1e-9, "options": {"presolve": "off"}}
    with iisframe.watch() as found:
        ended = ending(solver("highs"), example("dispatch"), **limits)
    assert ended in (NoFeasibleSolutionError, "maxTimeLimit")  # by the version of Pyomo
    assert found == []


def saying(condition):
    """A solver class that is defined late and, as old persistent ones do, holds its model."""

    class Persistent(OptSolver):
        def __init__(self, model):
            super().__init__(type="persistent")
            self._pyomo_model = model

        def solve(self):
            results = SolverResults()
            results.solver.termination_condition = condition
            return results

    return Persistent


def test_a_doubtful_ending_is_reported_only_if_the_model_is_infeasible():
    model = shortage()
    with iisframe.watch() as found:
        for model.demand in (10, 5):
            saying(TerminationCondition.other)(model).solve()
    assert conflicts(found) == [SHORTAGE]


def test_infeasible_or_unbounded_is_settled():
    model = shortage()
    model.cap.deactivate()
    model.cost.sense = pyo.maximize
    with iisframe.watch() as found:
        saying(TerminationCondition.infeasibleOrUnbounded)(model).solve()
    assert [(each.status, each.unbounded) for each in found] == [("feasible", True)]


def test_the_steps_of_a_decomposition_are_not_diagnosed():
    solver("cbc")
    with iisframe.watch() as found:
        pyo.SolverFactory("gdpopt.enumerate").solve(example("disjunctive"), mip_solver="cbc")
    assert len(found) == 1
    assert {"grid", "boiler"} < conflicts(found)[0]


def test_our_own_solves_are_not_diagnosed():
    solver("cbc")
    with iisframe.watch(oracle="pyomo:cbc") as found:
        iis = iisframe.find_iis(example("scheduling"), oracle="pyomo:cbc")
        assert (iis.stats.solves > 0, found) == (True, [])
        solves(shortage())
    assert conflicts(found) == [SHORTAGE]


def test_a_callback_may_solve_again():
    model, endings = shortage(), []
    with iisframe.watch(on_diagnosis=lambda _: endings.append(solves(model))):
        solves(model)
    assert endings == [False]


def test_nested_watches_and_worker_threads():
    opt = solver("highs")
    with iisframe.watch() as outer:
        with iisframe.watch() as inner:
            solves(shortage())
        assert (len(outer), len(inner)) == (0, 1)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solves, shortage(), opt).result()
    assert (len(outer), len(inner)) == (1, 1)


def test_everything_is_restored_even_after_an_error():
    opts = [pyo.SolverFactory(name) for name in ("highs", "appsi_highs", "gdpopt")]
    classes = [OptSolver, SolverBase, *(cls for opt in opts for cls in type(opt).__mro__)]
    before = [dict(vars(cls)) for cls in classes]
    with contextlib.suppress(ZeroDivisionError), iisframe.watch() as found:
        late, kept = saying(TerminationCondition.infeasible), opts[0].solve
        raise ZeroDivisionError
    assert [dict(vars(cls)) for cls in classes] == before
    assert not hasattr(late.solve, "__wrapped__")
    kept(shortage(), load_solutions=False)
    assert found == []


def test_a_model_that_cannot_be_analysed_does_not_stop_the_program(capsys):
    model = shortage()
    model.odd = pyo.Constraint(expr=float("nan") * model.x <= 3)
    with iisframe.watch() as found:
        saying(TerminationCondition.infeasible)(model).solve()
    assert found == []
    assert "cannot diagnose shortage: the coefficient of x in odd" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"time_limt": 5}, "Did you mean 'time_limit'"), ({"oracle": "higs"}, "Did you mean 'highs'")],
)
def test_a_wrong_setting_is_refused_before_the_program_runs(keywords, message):
    with pytest.raises(iisframe.IISFrameError, match=message), iisframe.watch(**keywords):
        pytest.fail("the block ran")


SCRIPT = """\
import os, sys
import pyomo.environ as pyo
from pyomo_support import shortage
if __name__ == "__main__":
    os.chdir(os.path.dirname(__file__))
    model = shortage()
    model.demand = float(sys.argv[1])
    pyo.SolverFactory("highs").solve(model, load_solutions=sys.argv[2] == "load")
"""


@pytest.fixture
def script(tmp_path):
    def write(ending=""):
        (tmp_path / "plan.py").write_text(SCRIPT + ending)
        return tmp_path / "plan.py"

    return write


@pytest.mark.parametrize(
    ("last", "status"),
    [("", 0), ("sys.exit(4)", 4), ("sys.exit('stop')", 1), ("raise KeyboardInterrupt", 130)],
)
def test_a_script_runs_as_main_and_keeps_its_status(script, last, status):
    before = list(sys.argv), list(sys.path), os.getcwd(), sys.modules["__main__"]
    code, found = run_script(script(last), ["10", "keep"])
    assert (code, conflicts(found)) == (status, [SHORTAGE])
    assert (sys.argv, sys.path, os.getcwd(), sys.modules["__main__"]) == before


def test_a_script_whose_solver_raises_gets_one_line_after_the_diagnosis(script, capsys):
    code, found = run_script(script(), ["10", "load"])
    assert (code, conflicts(found)) == (1, [SHORTAGE])
    (line,) = capsys.readouterr().err.splitlines()
    assert "plan.py, line 8: NoFeasibleSolutionError" in line


def test_a_script_with_nothing_to_diagnose(script):
    assert run_script(script(), ["5", "load"]) == (0, [])


def test_a_script_that_cannot_be_run_or_diagnosed(script, tmp_path):
    with pytest.raises(iisframe.IISFrameError, match="cannot read"):
        run_script(tmp_path / "absent.py")
    with pytest.raises(iisframe.IISFrameError, match="line 9: SyntaxError"):
        run_script(script("def"))
    with pytest.raises(iisframe.IISFrameError, match="could not be diagnosed"):
        run_script(script(), ["10", "keep"], hard="absent*")
