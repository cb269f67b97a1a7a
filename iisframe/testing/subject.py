"""The oracle under test, with every answer held to what it declares."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from iisframe.oracle import DEFAULT_TOLERANCE, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Mask, Problem
from iisframe.proof.points import checked_point
from iisframe.proof.rays import checked_ray

AMPLE_SECONDS = 30.0


class Subject(ExitStack):
    def __init__(self, kind: type[FeasibilityOracle], options: Mapping[str, Any]) -> None:
        super().__init__()
        self.kind = kind
        self.options = options

    def open(self, problem: Problem) -> FeasibilityOracle:
        oracle = self.kind(problem, DEFAULT_TOLERANCE, self.options)
        self.callback(oracle.close)
        return oracle

    def ask(
        self, oracle: FeasibilityOracle, active: Mask, seconds: float = AMPLE_SECONDS
    ) -> Outcome:
        """The outcome of a check, once its evidence has been found sound."""
        given = active.copy()
        outcome = oracle.check(given, seconds)
        assert (given == active).all(), "check changed the mask that it was given"
        self.examine(oracle.problem, active, outcome)
        if outcome.verdict is Verdict.FEASIBLE and "point" in self.kind.gives:
            assert outcome.point is not None, 'it declares "point" but gave none'
        return outcome

    def expect(self, oracle: FeasibilityOracle, active: Mask, verdict: Verdict) -> Outcome:
        outcome = self.ask(oracle, active)
        assert outcome.verdict is verdict, (
            f"the subsystem of members {np.flatnonzero(active).tolist()} is {verdict.value}, "
            f"but the verdict was {outcome.verdict.value} {outcome.reason}"
        )
        return outcome

    def expect_whole(self, problem: Problem, verdict: Verdict) -> Outcome:
        return self.expect(self.open(problem), problem.members, verdict)

    def expect_iis(self, problem: Problem) -> None:
        """On one oracle: the whole is infeasible, and feasible without any one member."""
        oracle = self.open(problem)
        self.expect(oracle, problem.members, Verdict.INFEASIBLE)
        for member in np.flatnonzero(problem.members):
            active = problem.members.copy()
            active[member] = False
            self.expect(oracle, active, Verdict.FEASIBLE)
            self.expect(oracle, problem.members, Verdict.INFEASIBLE)

    def examine(self, problem: Problem, active: Mask, outcome: Outcome) -> None:
        """Evidence must be sound whether or not it was promised."""
        assert isinstance(outcome, Outcome), f"expected an Outcome, not {outcome!r}"
        assert isinstance(outcome.verdict, Verdict), f"{outcome.verdict!r} is not a Verdict"
        if outcome.verdict is Verdict.FEASIBLE and outcome.point is not None:
            point = checked_point(problem, active, outcome.point, DEFAULT_TOLERANCE)
            assert point is not None, f"the point {outcome.point} does not satisfy the subsystem"
        if outcome.verdict is not Verdict.INFEASIBLE:
            return
        if outcome.ray is not None:
            assert checked_ray(problem, active, outcome.ray) is not None, (
                f"the ray {outcome.ray} refutes nothing; positive must mean a row's lower side"
            )
        if outcome.core is not None:
            assert not (outcome.core & ~active).any(), "the core has members that are not active"
            alone = self.open(problem).check(outcome.core.copy(), math.inf)
            assert alone.verdict is Verdict.INFEASIBLE, "the core is not infeasible on its own"
