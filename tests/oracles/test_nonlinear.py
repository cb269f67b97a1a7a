"""Nonlinear models from end to end, on SCIP and on a local solver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import iisframe
from iisframe.local.starts import consensus, initial_point
from iisframe.plugin import Problem, Rows, System, Verdict
from iisframe.testing import problems
from oracle_helpers import check, needs, oracle_class

LOCAL = "pyomo:pounce"
local = needs(LOCAL)


def model_of(*rules, x=(None, None), y=(None, None), start=None):
    """The rows are `c[1]`, `c[2]`, ...; `spare` plays no part in any conflict."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=x, initialize=start), pyo.Var(bounds=y)
    m.z = pyo.Var(bounds=(0, 9))
    m.c = pyo.ConstraintList()
    for rule in rules:
        m.c.add(rule(m.x, m.y))
    m.spare = pyo.Constraint(expr=m.z**2 <= 16)
    return m


def names(iis):
    return {member.name for member in iis.members}


#: A row, an upper limit on x that defeats it, and one that does not. Always x >= 0.5.
ROWS = {
    "polynomial": (lambda x, y: x**3 - 2 * x * x + x >= 2, 1.9, 2.1),
    "power": (lambda x, y: x**1.5 >= 8, 3.9, 4.1),
    "exponent": (lambda x, y: 2**x >= 8, 2.9, 3.1),
    "division": (lambda x, y: 6 / x <= 2, 2.9, 3.1),
    "exp": (lambda x, y: pyo.exp(x) >= 10, 2.2, 2.4),
    "log": (lambda x, y: pyo.log(x) >= 1, 2.6, 2.8),
    "sqrt": (lambda x, y: pyo.sqrt(x) >= 2, 3.9, 4.1),
    "sin": (lambda x, y: pyo.sin(x) <= -0.5, 3.6, 3.8),
    "cos": (lambda x, y: pyo.cos(x) <= -0.5, 2.0, 2.2),
    "abs": (lambda x, y: abs(x - 1) >= 2, 2.9, 3.1),
}


@pytest.mark.parametrize(("rule", "short", "enough"), ROWS.values(), ids=ROWS)
def test_scip_decides_each_function(rule, short, enough):
    iis = iisframe.find_iis(model_of(rule, lambda x, y: x <= short, x=(0.5, None)))
    assert (iis.stats.oracle, iis.proof, iis.irreducible) == ("scip", "numerical", True)
    assert {"c[1]", "c[2]"} <= names(iis) <= {"c[1]", "c[2]", "x"}
    mended = model_of(rule, lambda x, y: x <= enough, x=(0.5, None))
    assert iisframe.find_iis(mended).status == "feasible"


@pytest.mark.parametrize("oracle", ["scip", pytest.param(LOCAL, marks=local)])
def test_a_bound_that_keeps_a_logarithm_defined_is_a_guard(oracle):
    m = model_of(lambda x, y: pyo.log(x) >= 2, x=(0.01, 3))
    iis = iisframe.find_iis(m, oracle=oracle)
    assert iis.irreducible
    assert {(k.name, k.side, k.guard) for k in iis.members} == {
        ("c[1]", "lower", False),
        ("x", "upper", False),
        ("x", "lower", True),
    }


@pytest.mark.parametrize("oracle", ["scip", pytest.param(LOCAL, marks=local)])
def test_a_linear_conflict_in_a_nonlinear_model_is_proven_exactly(oracle):
    m = model_of(lambda x, y: x * y >= 1, lambda x, y: x + y <= 1, lambda x, y: x + y >= 3)
    iis = iisframe.find_iis(m, oracle=oracle)
    assert (names(iis), iis.proof) == ({"c[2]", "c[3]"}, "exact")


@pytest.mark.parametrize(
    "rules",
    [
        [lambda x, y: pyo.sqrt(x**-2) >= 0.25, lambda x, y: x <= -1],
        [lambda x, y: (1 / x**2) ** 0.5 >= 0.25, lambda x, y: x <= -1],
        [lambda x, y: pyo.log(pyo.exp(x)) <= -2.39, lambda x, y: x + 2 * y <= -3],
        [lambda x, y: pyo.log(pyo.sqrt(x) * 2**x) <= 0.76],
    ],
)
def test_scip_never_refutes_what_its_simplifications_would(rules):
    problem = iisframe.load(model_of(*rules))
    assert check("scip", problem, 2).verdict is not Verdict.INFEASIBLE


def test_a_second_opinion_corrects_scip_on_curvature():
    m = model_of(
        lambda x, y: (-3.2709, abs(x) * x - 3, -3.1709),
        lambda x, y: -(y**2) + pyo.exp(pyo.cos(y)) <= -15.05,
        x=(None, -0.24),
        y=(None, 5.87),
    )
    problem = iisframe.load(m)
    assert oracle_class("scip")(problem).recheck(problem.members, 30).verdict is Verdict.FEASIBLE
    assert iisframe.find_iis(m).status == "feasible"


def test_scip_solves_nonlinear_problems_in_many_threads():
    def verdicts(_):
        return [
            check("scip", make()).verdict for make in (problems.far_peak, problems.disc_and_line)
        ]

    # More threads in all than SCIP's differentiation allows for.
    for _ in range(18):
        with ThreadPoolExecutor(2) as pool:
            assert (
                list(pool.map(verdicts, range(2))) == [[Verdict.FEASIBLE, Verdict.INFEASIBLE]] * 2
            )


def test_scip_takes_a_deeply_nested_expression():
    def nested(x, y):
        for _ in range(250):
            x = pyo.sin(x)
        return x >= 2

    assert check("scip", iisframe.load(model_of(nested))).verdict is Verdict.INFEASIBLE


@local
def test_a_local_solver_gives_a_local_proof_and_the_report_says_so():
    m = model_of(lambda x, y: x**2 + y**2 <= 1, lambda x, y: x + y >= 2, start=0.25)
    iis = iisframe.find_iis(m, oracle=LOCAL)
    assert (names(iis), iis.proof, iis.irreducible) == ({"c[1]", "c[2]"}, "local", True)
    assert "local" in str(iis)
    assert (m.x.value, m.y.value) == (0.25, None)


@local
def test_a_local_solver_is_restarted_before_it_is_believed():
    # From the model's own value, the solver runs into the lower bound.
    problem = iisframe.load(model_of(lambda x, y: x**2 >= 16, x=(-1, 11), start=-0.9))
    oracle = oracle_class(LOCAL)(problem)
    stuck = oracle._driver.solve(problem.members, np.inf, np.nan_to_num(problem.start))
    assert stuck.status.name == "INFEASIBLE"
    assert oracle.check(problem.members, 30).verdict is Verdict.FEASIBLE


@local
def test_a_local_answer_does_not_depend_on_earlier_tests():
    problem = problems.disc_and_line()
    disc, line = problem.members.copy(), problem.members.copy()
    disc[problem.slots.row_lower] = line[problem.slots.row_upper] = False
    oracle = oracle_class(LOCAL)(problem)
    first = oracle.check(disc, 30).point
    oracle.check(line, 30)
    assert np.array_equal(oracle.check(disc, 30).point, first)


def test_the_initial_point_is_near_the_middle_or_just_inside_a_lone_bound():
    problem = Problem(np.zeros((0, 4)), [], [], [2, 5, -np.inf, -np.inf], [4, np.inf, -5, np.inf])
    point = initial_point(problem.limits(problem.members), np.random.default_rng(0))
    assert point == pytest.approx([3, 5, -5, 0], abs=0.1)
    assert point[1] > 5
    assert point[2] < -5


def test_constraint_consensus_comes_near_the_feasible_set():
    problem = problems.disc_and_line().replace(row_lower=[-np.inf, 1])
    x, y = consensus(System(Rows(problem), problem.members), np.array([40.0, -90.0]))
    assert np.hypot(x, y) < 1.2
    assert x + y > 0.8
