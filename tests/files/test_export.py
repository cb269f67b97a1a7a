"""A conflict that is handed on must be infeasible for whoever reads it, and for the same reason."""

import math
import runpy
import shutil
import subprocess

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
import scipy.sparse as sp
from pyomo.gdp import Disjunction

from iisframe import find_iis
from iisframe.config import Settings
from iisframe.errors import UsageError
from iisframe.problem import (
    SOS,
    Condition,
    Expression,
    Labels,
    Node,
    Problem,
    Special,
    describe,
)
from iisframe.readers import read
from iisframe.results import IIS, Stats, Status

INF = math.inf
AWKWARD = [
    *("x[a-b]", "x[a_b]", "x(a_b)", "inflow", "nanny", "e1", "E", "free", "st", "End", "bin", "2x"),
    *(
        "a b",
        "a\nEnd",
        "größe",
        "数量",
        "重量",
        "obj",
        "RHS",
        "BND",
        "MARKER",
        "$x",
        "*x",
        "",
        "S1",
    ),
    *("x" * 1200, "x" * 1200 + "y", "a:b", "a\\b", "class", "name", "'\"", "b[1].x[2]", "-", "x(1"),
]


def problem(matrix, *limits, rows=None, columns=None, **more):
    labels = Labels("coding: a\nmodel", rows, columns)
    return Problem(sp.csr_array(np.array(matrix, float)), *limits, labels=labels, **more)


def chain(names):
    """Each variable is at least the one before; the first is at least 1 and the last at most 0."""
    n = len(names)
    matrix = np.eye(n) - np.eye(n, k=-1)
    upper = [INF] * (n - 1) + [0]
    return problem(matrix, [1] + [0] * (n - 1), INF, -INF, upper, rows=names, columns=names)


def function(*steps):
    return Expression((Node("column", value=0), *steps))


# Each is irreducible as it stands.
LINEAR = {
    "negative bounds": problem([[1, 1]], -2, INF, -INF, [-1, -2]),
    "free variable": problem([[1], [1]], [-3, -INF], [INF, -4]),
    "crossed bounds": problem(np.zeros((0, 1)), [], [], 5, 3),
    "crossed row": problem([[1, 1]], 5, 3),
    "empty row": problem(np.zeros((1, 0)), 1, INF),
    "fixed outside its bound": problem(np.zeros((0, 1)), [], [], -INF, 5, fixed=7),
    "fixed in a row": problem([[1, 1]], 4, INF, -INF, [INF, 2], fixed=[1, np.nan]),
    "integer in a narrow range": problem([[1]], 7.25, 7.75, integer=True),
    "integer with fractional bounds": problem(np.zeros((0, 1)), [], [], 2.2, 2.8, integer=True),
    "integer fixed at a half": problem(np.zeros((0, 1)), [], [], fixed=0.5, integer=True),
    "integer above one": problem([[2]], -INF, 7, 3.25, integer=True),
    "awkward names": chain(AWKWARD),
    "tiny coefficient": problem([[1, 2e-11]], -INF, 1, [0, 1e11]),
    "tiny row": problem([[1e-12, 3e-12]], 5e-12, INF, -INF, 1),
    "huge coefficient": problem([[1e16, 1e9]], 3e16, INF, -INF, 1),
    "long row": problem([[1] * 300], -INF, -1, 0),
}
SQUARE = Node("constant", value=2), Node("power", (0, 1))
CONSTRUCTS = {
    "sos": problem(
        np.zeros((0, 3)),
        *([], [], [1, -INF, 1]),
        specials=[Special("sos", sets=(SOS(2, (0, 1, 2)),))],
    ),
    "indicator": problem([[1, 0]], 5, INF, [-INF, 1], [3, INF], conditions={0: Condition(1)}),
    "disjunction": problem(
        [[1, 0], [1, 0]],
        *([5, -INF], [INF, -5], [-1, -INF], [1, INF]),
        conditions={0: Condition(1), 1: Condition(1, False)},
        specials=[Special("disjunction", (0, 1), binaries=(1,))],
    ),
    "square": problem([[0, 1]], -INF, -1, [-INF, 0], nonlinear={0: function(*SQUARE)}),
    "tiny square": problem(
        [[0]],
        *(-INF, 1e-12, 2),
        nonlinear={0: function(*SQUARE, Node("constant", value=1e-12), Node("product", (2, 3)))},
    ),
    "product": problem(
        [[0, 0]],
        *(-INF, 5, [2, 3]),
        nonlinear={0: function(Node("column", value=1), Node("product", (0, 1)))},
    ),
}


def conflict(model, mask=None, **more):
    members = describe(model, model.members if mask is None else mask)
    stats = Stats("", "", 0, 0, 0.0)
    return IIS(status=Status.INFEASIBLE, stats=stats, problem=model, members=members, **more)


def highs_says(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return {"kInfeasible": "infeasible", "kOptimal": "feasible"}[highs.getModelStatus().name]


def scip_says(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return {"infeasible": "infeasible", "optimal": "feasible"}[scip.getStatus()]


def output_of(program, package, *arguments):
    if not shutil.which(program):
        pytest.skip(f"needs {program}: install {package}")
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout


def glpk_says(path):
    log = output_of("glpsol", "glpk-utils", "--lp" if path.suffix == ".lp" else "--freemps", path)
    assert "HAS NO" in log or "OPTIMAL" in log, log
    return "infeasible" if "HAS NO" in log else "feasible"


def cbc_says(path):
    log = output_of("cbc", "coinor-cbc", path, "solve").lower().partition("command line")[2]
    log = log.partition("\n")[2]
    assert "infeasible" in log or "optimal" in log, log
    assert "invalid" not in log
    return "infeasible" if "infeasible" in log else "feasible"


@pytest.mark.parametrize("says", [highs_says, scip_says, glpk_says, cbc_says])
@pytest.mark.parametrize("extension", [".lp", ".mps"])
@pytest.mark.parametrize("case", LINEAR)
def test_solvers_read_it_as_infeasible(case, extension, says, tmp_path):
    path = tmp_path / f"conflict{extension}"
    conflict(LINEAR[case]).write(path)
    assert says(path) == "infeasible"


@pytest.mark.parametrize("extension", [".lp", ".mps"])
@pytest.mark.parametrize("case", CONSTRUCTS)
def test_scip_reads_constructs_as_infeasible(case, extension, tmp_path):
    path = tmp_path / f"conflict{extension}"
    conflict(CONSTRUCTS[case]).write(path)
    assert scip_says(path) == "infeasible"
    assert read(path, Settings()).needs == CONSTRUCTS[case].needs


@pytest.mark.parametrize("extension", [".lp", ".mps"])
@pytest.mark.parametrize("case", [*LINEAR, *CONSTRUCTS])
def test_no_default_of_the_format_adds_a_restriction(case, extension, tmp_path):
    model, path = (LINEAR | CONSTRUCTS)[case], tmp_path / f"part{extension}"
    numbers = np.flatnonzero(model.members)
    for number in numbers[:4] if len(numbers) > 1 else ():
        mask = model.members.copy()
        mask[number] = False
        conflict(model, mask).write(path)
        assert scip_says(path) == "feasible"
        assert case in CONSTRUCTS or highs_says(path) == "feasible"


@pytest.mark.parametrize("extension", [".lp", ".ILP", ".mps"])
def test_numbers_keep_every_digit(extension, tmp_path):
    model = problem([[0.1 + 0.2, -1 / 3, 1e-8]], math.pi, INF, -INF, [1e19, 2 / 7, -1e-300])
    conflict(model).write(tmp_path / f"c{extension}")
    back = read(tmp_path / f"c{extension}", Settings())
    assert (back.matrix != model.matrix).nnz == 0
    for limits in ("row_lower", "row_upper", "col_lower", "col_upper"):
        assert getattr(back, limits).tolist() == getattr(model, limits).tolist()


@pytest.mark.parametrize("extension", [".lp", ".mps"])
def test_awkward_names_stay_distinct_and_are_explained(extension, tmp_path):
    path = tmp_path / f"c{extension}"
    conflict(LINEAR["awkward names"]).write(path)
    back, text = read(path, Settings()), path.read_text("utf-8")
    assert (back.matrix != LINEAR["awkward names"].matrix).nnz == 0
    assert back.labels.name("row", AWKWARD.index("x(a_b)")) == "x(a_b)"
    assert "a_b stands for a b\n" in text
    assert "stands for 数量\n" in text


def test_a_row_that_a_solver_would_thin_is_scaled_and_says_so(tmp_path):
    conflict(LINEAR["tiny coefficient"]).write(tmp_path / "c.lp")
    text = (tmp_path / "c.lp").read_text()
    assert "row0 is multiplied by 1e5" in text
    assert "row0: + 100000 column0 + 2e-06 column1 <= 100000" in text


def test_a_row_that_no_scaling_saves_is_written_as_it_is_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="row0 has coefficients from 1e-30 to 1,") as said:
        conflict(problem([[1, 1e-30]], -INF, -1, 0)).write(tmp_path / "c.lp")
    assert said[0].filename == __file__
    assert read(tmp_path / "c.lp", Settings()).matrix.data.tolist() == [1, 1e-30]


def pyomo_sos(m):
    m.pick = pyo.SOSConstraint(var=m.x, sos=1)


def pyomo_disjunction(m):
    m.either = Disjunction(expr=[[m.x[1] <= 0], [m.x[2] >= 6]])


def pyomo_piecewise(m):
    m.curve = pyo.Piecewise(m.x[2], m.x[1], pw_pts=[1, 2, 5], f_rule=[9, 6, 8], pw_constr_type="EQ")


def pyomo_logic(m):
    m.a = pyo.BooleanVar()
    m.both = pyo.LogicalConstraint(expr=pyo.land(m.a, ~m.a))


@pytest.mark.parametrize("add", [pyomo_sos, pyomo_disjunction, pyomo_piecewise, pyomo_logic])
def test_the_constructs_of_a_pyomo_model_are_exported(add, tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(1, 5))
    add(m)
    iis = find_iis(m)
    for name in ("c.lp", "c.mps"):
        iis.write(tmp_path / name)
        assert scip_says(tmp_path / name) == "infeasible"
    assert find_iis(iis.to_pyomo()).status == "infeasible"


def test_hard_members_are_written_and_bystanders_are_not(tmp_path):
    model = problem([[1, 0], [1, 1]], [2, 0], INF, -INF, 1, rows=["need", "spare"], columns="xy")
    need, _, bound, _ = describe(model, model.members)
    stats = Stats("", "", 0, 0, 0.0)
    iis = IIS(
        status=Status.INFEASIBLE, stats=stats, problem=model, members=(need,), hard_members=(bound,)
    )
    iis.write(tmp_path / "c.lp")
    back = read(tmp_path / "c.lp", Settings())
    assert describe(back, back.members) == (need, bound)


@pytest.mark.parametrize("case", LINEAR)
def test_the_pyomo_model_is_infeasible(case, tmp_path):
    conflict(LINEAR[case]).to_pyomo().write(str(tmp_path / "c.lp"))
    assert highs_says(tmp_path / "c.lp") == "infeasible"


def test_the_script_keeps_families_and_indices(tmp_path):
    (tmp_path / "m.lp").write_text(
        "min\nst\n need[a,1]: x[a] + 2 x[b] >= 9\nbounds\n x[a] <= 1\n x[b] <= 2\ngen\n x[b]\nend"
    )
    conflict(read(tmp_path / "m.lp", Settings())).write(tmp_path / "c.py")
    model = runpy.run_path(str(tmp_path / "c.py"))["model"]
    assert str(model.need["a", 1].expr) == "9  <=  x[a] + 2*x[b]"
    assert (model.x["b"].bounds, model.x["b"].is_integer()) == ((0, 2), True)


def test_the_pyomo_model_holds_sets_and_disjunctions(tmp_path):
    (sos,) = conflict(CONSTRUCTS["sos"]).to_pyomo().component_data_objects(pyo.SOSConstraint)
    assert (sos.level, [v.name for v in sos.get_variables()]) == (2, [f"column{j}" for j in "012"])
    model = conflict(CONSTRUCTS["disjunction"]).to_pyomo()
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    model.write(str(tmp_path / "c.lp"))
    assert highs_says(tmp_path / "c.lp") == "infeasible"


def test_a_deep_expression_keeps_its_value():
    steps = [Node("constant", value=-2), Node("power", (1, 0))]
    for k in range(2, 1500, 3):
        steps += [Node("sin", (k,)), Node("negate", (k + 1,)), Node("sum", (k + 2, 0))]
    deep = function(*steps)
    model = conflict(problem([[3]], 9, INF, nonlinear={0: deep})).to_pyomo()
    model.column0.value = 2
    assert pyo.value(model.row0.body) == pytest.approx(6 + deep.evaluate([2]))


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        (
            problem([[0]], -INF, -1, nonlinear={0: function(Node("exp", (0,)))}),
            "c.lp",
            r"row0.*\.py",
        ),
        (problem([[1]], 1e25, INF, -INF, 0), "c.mps", "row0 .* infinite"),
        (LINEAR["crossed row"], "c.txt", r"one of \.lp, \.ilp, \.mps, \.py"),
        (LINEAR["crossed row"], "missing/c.lp", "no folder"),
        (problem([[1]], -INF, INF), "c.lp", "no conflict"),
    ],
)
def test_what_cannot_be_written_is_refused(model, name, message, tmp_path):
    with pytest.raises(UsageError, match=message):
        conflict(model).write(tmp_path / name)
    assert not list(tmp_path.iterdir())
