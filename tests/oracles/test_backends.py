"""What is particular to one backend."""

import shutil
from math import inf

import numpy as np
import pytest

import iisframe
from iisframe.plugin import OracleError, Problem, UsageError, Verdict
from iisframe.testing import problems
from iisframe_glpk import GlpkOracle
from iisframe_pyomo.answer import Answer, Status, satisfies
from oracle_helpers import check, each, needs, oracle_class

LINEAR = ("scip", "glpk", "pyomo:cbc", "pyomo:highs")


def overdemanding():
    problem = problems.dense(30)
    matrix = np.vstack([problem.matrix.toarray(), problem.matrix[:6].sum(axis=0)])
    lower = np.append(problem.row_lower, problem.row_upper[:6].sum() + 1)
    return Problem(matrix, lower, np.append(problem.row_upper, inf), 0, 10)


@each(*LINEAR)
def test_a_linear_conflict_is_proven_exactly_in_a_few_solves(name):
    iis = iisframe.find_iis(overdemanding(), oracle=name, method="fast")
    assert (iis.proof, iis.irreducible, iis.stats.oracle) == ("exact", True, name)
    assert iis.stats.solves <= 4


@each(*LINEAR)
def test_a_violation_that_presolve_would_pass_is_seen(name):
    problem = problems.one_row([1, 1, 1], 51_000.00001, inf, col_upper=17_000)
    assert check(name, problem).verdict is Verdict.INFEASIBLE


@each(*LINEAR)
def test_a_big_m_does_not_make_a_fraction_pass_for_whole(name):
    # x <= 1e8 b, x >= 1 and b <= 0.5: only b = 1e-8 would do.
    problem = Problem([[1, -1e8], [0, 2]], -inf, [0, 1], [1, 0], [inf, 1], integer=[False, True])
    assert check(name, problem).verdict is not Verdict.FEASIBLE


@each(*LINEAR)
def test_parity_on_free_integers_is_decided(name):
    odd, even = (problems.one_row([2, -2], side, side, integer=True) for side in (1, 4))
    assert check(name, odd, 5).verdict is Verdict.INFEASIBLE
    assert check(name, even, 5).verdict is Verdict.FEASIBLE


@each(*LINEAR)
def test_points_come_in_full_precision(name):
    assert check(name, problems.one_row([3], 1e6, 1e6)).point[0] == pytest.approx(1e6 / 3, 1e-13)


def test_scip_does_not_refute_a_row_by_dropping_its_tiny_coefficient():
    problem = problems.one_row([1, 1e-10], 2, inf, col_upper=[1, inf], integer=[True, False])
    assert check("scip", problem).verdict is not Verdict.INFEASIBLE


def test_scip_options_reach_both_of_its_solvers():
    lp = check("scip", problems.dense(20), options={"lp/iterlim": 1})
    mip = check("scip", problems.market_split(), options={"limits/nodes": 1})
    assert lp.verdict is mip.verdict is Verdict.UNKNOWN
    assert "nodelimit" in mip.reason
    with pytest.raises(UsageError, match="Did you mean 'limits/nodes'"):
        check("scip", problems.dense(3), options={"limits/node": 1})


def test_scip_is_chosen_for_what_highs_cannot_take():
    for problem in (problems.either_or(), problems.too_many_nonzeros(2)):
        iis = iisframe.find_iis(problem)
        assert (iis.stats.oracle, iis.irreducible) == ("scip", True)


def test_without_glpsol_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with pytest.raises(OracleError, match="glpk-utils"):
        iisframe.find_iis(problems.shortage(), oracle="glpk")


@needs("glpk")
def test_glpk_under_its_pyomo_name_is_the_same_oracle():
    assert oracle_class("pyomo:glpk") is GlpkOracle


@needs("glpk")
def test_glpk_takes_flags_as_options():
    assert check("glpk", problems.shortage(), options={"exact": True}).verdict is Verdict.INFEASIBLE


@each("glpk", "pyomo:cbc")
def test_an_oracle_that_cannot_take_a_construct_names_one_that_can(name):
    with pytest.raises(OracleError, match=r"cannot take nonlinear constraints.*'scip' can"):
        iisframe.find_iis(problems.disc_and_line(), oracle=name)


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("pyomo", "name the solver"), ("pyomo:", "name the solver"), ("pyomo:gurobbi", "'gurobi'")],
)
def test_a_pyomo_solver_must_be_named_rightly(name, complaint, capfd):
    with pytest.raises(iisframe.IISFrameError, match=complaint):
        iisframe.find_iis(problems.shortage(), oracle=name)
    assert capfd.readouterr() == ("", "")


def test_pyomo_keeps_one_persistent_solver_for_all_checks():
    problem = problems.shortage()
    oracle, fewer = oracle_class("pyomo:highs")(problem), problem.members.copy()
    fewer[0] = False
    oracle.check(problem.members, inf)
    highs = oracle._driver.solver._solver_model
    assert oracle.check(fewer, inf).verdict is Verdict.FEASIBLE
    assert oracle._driver.solver._solver_model is highs


def test_the_end_of_a_diverging_solve_is_not_taken_for_a_point():
    problem = problems.one_row([1, -1], 1, inf)
    gave_up = Answer(Status.INFEASIBLE, np.array([1e11, 1e11]))
    assert not satisfies(problem, problem.limits(problem.members), gave_up, 1e-7)


@pytest.mark.corpus
@each("scip", "glpk", "pyomo:cbc")
def test_the_netlib_models_get_exact_answers(name, corpus):
    paths = sorted((corpus / "netlib").iterdir())
    answers = [iisframe.find_iis(path, oracle=name, time_limit=60) for path in paths]
    assert sum(iis.proof == "exact" for iis in answers) >= len(paths) - (0 if name == "scip" else 2)


@pytest.mark.parametrize(
    "options",
    [{"solver": "ipm"}, {"solver": "ipm", "run_crossover": "off"}, {"presolve": "on"}],
    ids=str,
)
def test_highs_proves_a_conflict_by_its_other_algorithms(options):
    assert iisframe.find_iis(overdemanding(), oracle="highs", options=options).proof == "exact"
