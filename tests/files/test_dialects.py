"""One model, as each tool really writes it."""

import shutil
import subprocess

import highspy
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from iisframe.config import Settings
from iisframe.readers import read

# Each bound, row side and integrality decides the extreme value of some variable.
BOUNDS = {"a": (None, None), "b": (None, -2), "c": (-3, 4.5), "d": (1.5, 1.5), "n": (0, None)}
EXTREMES = {"a": (-9.5, 0.75), "b": (-7, -2), "c": (-3, 4.5), "d": (1.5, 1.5), "n": (0, 3)}
EXTREMES |= {"k": (0, 1), "q": (2.5, 10)}


def with_pyomo(path):
    m = pyo.ConcreteModel()
    for name, bounds in BOUNDS.items():
        m.add_component(name, pyo.Var(bounds=bounds))
    m.n.domain, m.k, m.q = pyo.Integers, pyo.Var(domain=pyo.Binary), pyo.Var()
    m.band = pyo.Constraint(expr=(-1, m.a - m.b + m.d, 4.25))
    m.rows = pyo.ConstraintList()
    for row in (m.b >= -7, 2 * m.n <= 7, m.q + m.c == 7, m.k + m.n <= 9):
        m.rows.add(row)
    m.cost = pyo.Objective(expr=m.a + 3, sense=pyo.maximize)
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def with_pulp(path):
    m = pulp.LpProblem("plan", pulp.LpMaximize)
    new = getattr(m, "add_variable", pulp.LpVariable)
    a, b, c, d, n = (new(name, *bounds) for name, bounds in BOUNDS.items())
    n.cat, k, q = pulp.LpInteger, new("k", cat=pulp.LpBinary), new("q")
    m += a + 3
    for row in (a - b + d >= -1, a - b + d <= 4.25, b >= -7, 2 * n <= 7, q + c == 7, k + n <= 9):
        m += row
    (m.writeLP if path.suffix == ".lp" else m.writeMPS)(str(path))


SOURCE = """\
NAME plan
ROWS
 N cost
 G band
 G r1
 L r2
 E r3
 L r4
 L empty
COLUMNS
 a cost 1 band 1
 b band -1 r1 1
 c r3 1
 d band 1
 n r2 2 r4 1
 k r4 1
 q r3 1
 idle cost 0
RHS
 R band -1 r1 -7
 R r2 7 r3 7
 R r4 9 empty 1
RANGES
 R band 5.25
BOUNDS
 FR B a
 MI B b
 UP B b -2
 LO B c -3
 UP B c 4.5
 FX B d 1.5
 UI B n 100
 BV B k
 FR B q
ENDATA
"""


def source_beside(path):
    path.with_name("source.mps").write_text(SOURCE)
    return str(path.with_name("source.mps"))


def with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(source_beside(path))
    highs.writeModel(str(path))


def with_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(source_beside(path))
    scip.writeProblem(str(path), verbose=False)


def with_glpk(path, mps="--wfreemps"):
    if not shutil.which("glpsol"):
        pytest.skip("needs glpsol: install glpk-utils")
    flag = "--wlp" if path.suffix == ".lp" else mps
    command = ["glpsol", "--check", "--freemps", source_beside(path), flag, path]
    subprocess.run(command, check=True, capture_output=True)


def with_glpk_fixed(path):
    with_glpk(path, "--wmps")


@pytest.mark.parametrize("extension", [".lp", ".mps"])
@pytest.mark.parametrize(
    "write", [with_pyomo, with_pulp, with_highs, with_scip, with_glpk, with_glpk_fixed]
)
def test_every_writer_gives_the_same_feasible_set(write, extension, tmp_path):
    write(tmp_path / f"m{extension}")
    p = read(tmp_path / f"m{extension}", Settings())
    names = [p.labels.name("column", j) for j in range(p.n_columns)]

    def extreme(name, sign):
        result = milp(
            [sign * (other == name) for other in names],
            constraints=LinearConstraint(p.matrix.toarray(), p.row_lower, p.row_upper),
            bounds=Bounds(p.col_lower, p.col_upper),
            integrality=p.integer,
        )
        return round(sign * result.fun, 6)

    assert {name: (extreme(name, 1), extreme(name, -1)) for name in EXTREMES} == EXTREMES
    assert {name for name, whole in zip(names, p.integer, strict=True) if whole} == {"n", "k"}


@pytest.mark.parametrize("extension", [".lp", ".mps"])
def test_constructs_written_by_pyomo(extension, tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2, 3], bounds=(0, 9))
    m.ball = pyo.Constraint(expr=m.x[1] ** 2 + 3 * m.x[1] * m.x[2] + m.x[3] <= 4)
    m.pick = pyo.SOSConstraint(var=m.x, sos=2)
    m.cost = pyo.Objective(expr=m.x[1] ** 2)
    m.write(str(tmp_path / f"m{extension}"), io_options={"symbolic_solver_labels": True})
    problem = read(tmp_path / f"m{extension}", Settings())
    order = [problem.labels.name("column", j) for j in range(problem.n_columns)]
    point = [{"x(1)": 2, "x(2)": 5}.get(name, 0) for name in order]
    assert problem.nonlinear[0].evaluate(point) == 34
    assert [order[j] for j in problem.sos[0].columns] == ["x(1)", "x(2)", "x(3)"]
    assert problem.objective is None


@pytest.mark.parametrize("extension", [".lp", ".mps"])
def test_constructs_written_by_scip(extension, tmp_path):
    scip = pyscipopt.Model()
    x, y, b = scip.addVar("x", ub=9), scip.addVar("y", ub=9), scip.addVar("b", vtype="B")
    scip.addCons(x * x + 3 * x * y <= 4, name="ball")
    scip.addConsSOS1([x, y], [1, 2], name="pick")
    scip.addConsIndicator(x + y <= 1, b, name="when")
    scip.writeProblem(str(tmp_path / f"m{extension}"), verbose=False)
    problem = read(tmp_path / f"m{extension}", Settings())
    order = [problem.labels.name("column", j) for j in range(problem.n_columns)]
    (ball,), (when,) = problem.nonlinear.values(), problem.conditions.values()
    assert ball.evaluate([{"x": 2, "y": 5}.get(name, 0) for name in order]) == 34
    assert (order[when.column], when.value) == ("b", True)
    assert [order[j] for j in problem.sos[0].columns] == ["x", "y"]
