"""The checks of verdicts, and the list of all checks with the declarations that call for them."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from math import inf
from time import monotonic
from typing import TypeAlias

import numpy as np

from iisframe.oracle import CONSTRUCTS, EVIDENCE, FeasibilityOracle, Verdict
from iisframe.problem import Problem
from iisframe.testing import evidence, problems
from iisframe.testing.problems import one_row
from iisframe.testing.subject import AMPLE_SECONDS, Subject

Check: TypeAlias = Callable[[Subject], None]

FEASIBLE, INFEASIBLE, UNKNOWN = Verdict.FEASIBLE, Verdict.INFEASIBLE, Verdict.UNKNOWN
_OVERRUN_SECONDS = 10.0  # so generous that only a limit that is ignored can exceed it


def declarations(subject: Subject) -> None:
    kind = subject.kind
    assert "linear" in kind.accepts, 'every oracle must accept "linear"'
    assert kind.accepts <= set(CONSTRUCTS), f"accepts may hold only {CONSTRUCTS}"
    assert kind.gives <= set(EVIDENCE), f"gives may hold only {EVIDENCE}"
    assert isinstance(kind.version(), str), "version() must give a string"
    if "optimum" in kind.gives:
        assert "point" in kind.gives, '"optimum" needs "point"'
    if "duals" in kind.gives:
        assert "optimum" in kind.gives, '"duals" needs "optimum"'


def empty_subsystems(subject: Subject) -> None:
    problem = problems.shortage()
    subject.expect(subject.open(problem), np.zeros(problem.size, bool), FEASIBLE)
    subject.expect_whole(Problem(np.zeros((0, 0)), [], []), FEASIBLE)
    subject.expect_whole(Problem(np.zeros((0, 2)), [], [], [1, -inf], [2, -3]), FEASIBLE)


def constant_rows(subject: Subject) -> None:
    for width in (0, 1):
        subject.expect_iis(Problem(np.zeros((1, width)), 1, inf))
        subject.expect_whole(Problem(np.zeros((1, width)), -1, 1), FEASIBLE)
    subject.expect_whole(Problem([[0], [1]], [-inf, 1], [-1, 2]), INFEASIBLE)


def restored_members(subject: Subject) -> None:
    subject.expect_iis(problems.shortage())


def crossed_bounds(subject: Subject) -> None:
    subject.expect_iis(one_row([1], 5, 3))
    subject.expect_iis(Problem(np.zeros((0, 1)), [], [], 5, 3))
    subject.expect_iis(Problem(np.zeros((0, 1)), [], [], col_upper=5, fixed=7))
    subject.expect_whole(one_row([1, 0], 0, 1, col_lower=[0, 5], col_upper=[1, 3]), INFEASIBLE)


def small_violations(subject: Subject) -> None:
    subject.expect_whole(one_row([1, 1], 2.001, inf, col_upper=1), INFEASIBLE)
    subject.expect_whole(one_row([3, 7], 1e4, 1e4, col_lower=1, col_upper=[1e4, 1]), FEASIBLE)


def warm_agrees_with_cold(subject: Subject) -> None:
    _walk(subject, problems.scattered(1, integer=False))


def _walk(subject: Subject, problem: Problem) -> None:
    """Toggle members at random, and compare one long-lived oracle with a new one each time."""
    random, warm = np.random.default_rng(0), subject.open(problem)
    movable = problem.members.copy()
    if problem.integer.any():
        movable[problem.slots.bounds] = False  # a search of unbounded integers may never end
    for share in np.resize([0.0, 0.8, 0.3, 0.6, 0.1, 0.5], 18):
        active = problem.members & ~(movable & (random.random(problem.size) < share))
        cold = subject.ask(subject.open(problem), active)
        assert cold.verdict is not UNKNOWN, f"no verdict on a small problem: {cold.reason}"
        subject.expect(warm, active, cold.verdict)


def other_routes(subject: Subject) -> None:
    """`screen` and `recheck` may decline, but not err, nor disturb the next check."""
    problem = problems.shortage()
    oracle, fewer = subject.open(problem), problem.members.copy()
    fewer[0] = False
    for route in (oracle.screen, oracle.recheck):
        for active, verdict in ((problem.members, INFEASIBLE), (fewer, FEASIBLE)):
            outcome = route(active.copy(), AMPLE_SECONDS)
            assert outcome.verdict in (verdict, UNKNOWN), f"{route.__name__} gave a false verdict"
            subject.examine(problem, active, outcome)
            subject.expect(oracle, active, verdict)


def another_thread(subject: Subject) -> None:
    problem = problems.shortage()
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(subject.ask, subject.open(problem), problem.members, inf).result()
    assert outcome.verdict is INFEASIBLE, f"no verdict outside the main thread: {outcome.reason}"


def time_limits(subject: Subject) -> None:
    _run_out_of_time(subject, problems.dense(80), (1e-6, 0.005))


def _run_out_of_time(subject: Subject, feasible: Problem, limits: tuple[float, ...]) -> None:
    oracle = subject.open(feasible)
    for seconds in limits:
        began = monotonic()
        outcome = subject.ask(oracle, feasible.members, seconds)
        assert outcome.verdict is not INFEASIBLE, "a solve that times out is UNKNOWN"
        assert monotonic() - began < seconds + _OVERRUN_SECONDS, "the time limit was ignored"
    easy = feasible.members.copy()
    easy[feasible.slots.rows][1:] = False
    subject.expect(oracle, easy, FEASIBLE)


def integer_conflicts(subject: Subject) -> None:
    subject.expect_iis(one_row([2], 1, 1, integer=True))
    # A binary that loses its bounds must become a general integer.
    problem = one_row([1], 2, inf, col_lower=0, col_upper=1, integer=True)
    oracle, unbounded = subject.open(problem), problem.members.copy()
    unbounded[problem.slots.col_upper] = False
    subject.expect(oracle, problem.members, INFEASIBLE)
    subject.expect(oracle, unbounded, FEASIBLE)


def fractional_bounds_on_integers(subject: Subject) -> None:
    subject.expect_iis(Problem(np.zeros((0, 1)), [], [], 0.2, 0.8, integer=True))
    subject.expect_iis(one_row([1], 2.2, inf, col_upper=2.5, integer=True))


def integer_warm_agrees_with_cold(subject: Subject) -> None:
    _walk(subject, problems.scattered(2, integer=True))


def integer_time_limits(subject: Subject) -> None:
    _run_out_of_time(subject, problems.market_split(), (1e-6, 0.1))


def nonlinear_conflicts(subject: Subject) -> None:
    subject.expect_iis(problems.disc_and_line())


def functions(subject: Subject) -> None:
    reached = {"exp": 2.0, "log": -0.1, "sqrt": 0.9, "sin": 0.7, "cos": 0.7, "abs": 0.8}
    for name, value in reached.items():
        subject.expect_whole(problems.function_of_x(name, value, value, (0.5, 1)), FEASIBLE)
    subject.expect_whole(problems.function_of_x("exp", 3, inf, (0.5, 1)), INFEASIBLE)


def domains_leave_with_their_rows(subject: Subject) -> None:
    problem = problems.logarithm_of_a_negative()
    oracle, without = subject.open(problem), problem.members.copy()
    without[0] = False
    whole = subject.ask(oracle, problem.members)
    assert whole.verdict is not FEASIBLE, "it took the logarithm of a negative number"
    subject.expect(oracle, without, FEASIBLE)


def global_verdicts(subject: Subject) -> None:
    problem = problems.far_peak()
    outcome = subject.ask(subject.open(problem), problem.members)
    assert outcome.verdict is not INFEASIBLE, "it missed a distant point: declare `local = True`"


def indicators(subject: Subject) -> None:
    subject.expect_iis(problems.either_or())


def nonlinear_indicators(subject: Subject) -> None:
    subject.expect_iis(problems.conditional_logarithm())


def special_ordered_sets(subject: Subject) -> None:
    subject.expect_iis(problems.too_many_nonzeros(1))
    subject.expect_iis(problems.too_many_nonzeros(2))


_CHECKS: dict[tuple[str, ...], tuple[Check, ...]] = {
    (): (
        *(declarations, empty_subsystems, constant_rows, restored_members, crossed_bounds),
        *(small_violations, warm_agrees_with_cold, other_routes, another_thread, time_limits),
    ),
    ("integer",): (
        *(integer_conflicts, fractional_bounds_on_integers),
        *(integer_warm_agrees_with_cold, integer_time_limits),
    ),
    ("nonlinear",): (nonlinear_conflicts, functions, domains_leave_with_their_rows),
    ("nonlinear", "global"): (global_verdicts,),
    ("indicator",): (indicators,),
    ("indicator", "nonlinear"): (nonlinear_indicators,),
    ("sos",): (special_ordered_sets,),
    ("optimum",): (evidence.optima, evidence.unbounded_costs),
    ("optimum", "integer"): (evidence.integer_optima,),
    ("duals",): (evidence.duals,),
    ("ray",): (evidence.rays,),
    ("core",): (evidence.cores,),
    ("basis",): (evidence.bases,),
    ("warm",): (evidence.warm_starts,),
}


def checks_for(oracle: type[FeasibilityOracle]) -> list[Check]:
    declared = {*oracle.accepts, *oracle.gives, "local" if oracle.local else "global"}
    return [check for needs, some in _CHECKS.items() if declared >= set(needs) for check in some]
