"""The checks of what an oracle declares that it gives."""

from __future__ import annotations

from math import inf, isclose

import numpy as np

from iisframe.oracle import Outcome, Verdict
from iisframe.problem import Problem
from iisframe.testing import problems
from iisframe.testing.subject import Subject

_CLOSE = 1e-6


def optima(subject: Subject) -> None:
    _expect_optimum(subject, problems.production(), -37 / 3)
    _expect_optimum(subject, Problem(np.zeros((0, 2)), [], [], 1, 4, cost=[1, -1]), -3)
    subject.expect_whole(problems.shortage().replace(cost=1.0), Verdict.INFEASIBLE)


def integer_optima(subject: Subject) -> None:
    knapsack = Problem([[5, 4, 3]], -inf, 7, 0, 1, integer=True, cost=[-9, -6, -4])
    _expect_optimum(subject, knapsack, -10)


def _expect_optimum(subject: Subject, problem: Problem, least: float) -> Outcome:
    outcome = subject.expect_whole(problem, Verdict.FEASIBLE)
    assert outcome.objective is not None, 'it declares "optimum" but gave no objective'
    assert outcome.point is not None, "an optimum comes with its point"
    for cost in (outcome.objective, float(problem.cost @ outcome.point)):
        assert isclose(cost, least, abs_tol=_CLOSE), f"the least cost is {least}, not {cost}"
    return outcome


def unbounded_costs(subject: Subject) -> None:
    problem = problems.one_row([1, -1], 1, inf, col_lower=0, cost=[-1, 0])
    outcome = subject.ask(subject.open(problem), problem.members)
    assert outcome.verdict is not Verdict.INFEASIBLE, "an unbounded problem is feasible"
    assert outcome.objective in (None, -inf), "an unbounded cost has no least value"


def duals(subject: Subject) -> None:
    given = _expect_optimum(subject, problems.production(), -37 / 3).duals
    assert given is not None, 'it declares "duals" but gave none'
    right = [-7 / 6, -2 / 3, 0, 1]
    assert np.allclose(given, right, atol=_CLOSE), f"the duals are {right}, not {given}"


def rays(subject: Subject) -> None:
    for problem in (problems.shortage(), problems.scattered(1, integer=False)):
        outcome = subject.expect_whole(problem, Verdict.INFEASIBLE)
        assert outcome.ray is not None, 'it declares "ray" but gave none'


def cores(subject: Subject) -> None:
    outcome = subject.expect_whole(problems.shortage(), Verdict.INFEASIBLE)
    assert outcome.core is not None, 'it declares "core" but gave none'


def bases(subject: Subject) -> None:
    problem = problems.production()
    if "optimum" not in subject.kind.gives:
        problem = problem.replace(cost=0.0)
    oracle = subject.open(problem)
    point = subject.expect(oracle, problem.members, Verdict.FEASIBLE).point
    basis = oracle.basis()
    assert basis is not None, 'it declares "basis" but gave none'
    square = problem.matrix.toarray()[~basis.rows][:, basis.columns]
    assert square.shape[0] == square.shape[1], "a basis has as many members as there are rows"
    assert not square.size or abs(np.linalg.det(square)) > _CLOSE, "the basis is singular"
    if point is not None:
        values = np.concatenate([problem.matrix @ point, point])
        lower = np.concatenate([problem.row_lower, problem.col_lower])
        upper = np.concatenate([problem.row_upper, problem.col_upper])
        tight = np.minimum(abs(values - lower), abs(values - upper)) < _CLOSE
        assert (tight | np.concatenate(basis)).all(), "what is not basic must be at a limit"


def warm_starts(subject: Subject) -> None:
    problem = problems.dense(20)
    oracle = subject.open(problem)
    subject.expect(oracle, problem.members, Verdict.FEASIBLE)
    warm = cold = 0
    for member in range(4):
        active = problem.members.copy()
        active[member] = False
        warm += subject.expect(oracle, active, Verdict.FEASIBLE).iterations
        cold += subject.expect(subject.open(problem), active, Verdict.FEASIBLE).iterations
    assert 2 * warm < cold, f'it declares "warm" but took {warm} iterations, against {cold} cold'
