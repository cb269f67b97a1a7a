"""Verdicts from a solver that Pyomo drives, where that solver's word is final."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from pkgutil import resolve_name
from time import monotonic
from typing import TYPE_CHECKING, ClassVar

from iisframe.plugin import Basis, FeasibilityOracle, Mask, Outcome, Problem, Verdict
from iisframe_pyomo.answer import Answer, Status, satisfies
from iisframe_pyomo.profiles import Profile
from iisframe_pyomo.trivial import settle

if TYPE_CHECKING:
    from iisframe_pyomo.driver import Driver


class PyomoOracle(FeasibilityOracle):
    #: The name that Pyomo's SolverFactory knows it by.
    solver: ClassVar[str]
    profile: ClassVar[Profile]

    _last: Driver | None = None

    @classmethod
    def version(cls) -> str:
        from iisframe_pyomo import factory

        name = factory.interface(cls.solver, cls.profile.persistent)
        numbers = factory.create(name).version() if name else None
        return ".".join(map(str, (numbers or ())[:3]))

    @classmethod
    def unavailable(cls) -> str | None:
        from iisframe_pyomo import factory

        if factory.interface(cls.solver, cls.profile.persistent):
            return None
        return factory.why_missing(cls.solver, cls.profile)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        self._last = None
        deadline = monotonic() + time_limit
        if (outcome := settle(self.problem, self.problem.limits(active), self.tolerance)) is None:
            self._last = self._driver
            outcome = self._decide(self._driver, active, deadline)
        return outcome

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        deadline = monotonic() + time_limit
        if (outcome := settle(self.problem, self.problem.limits(active), self.tolerance)) is None:
            outcome = self._decide(self._new_driver(self.problem, True), active, deadline)
        return outcome

    def basis(self) -> Basis | None:
        return None if self._last is None else self._last.basis

    def close(self) -> None:
        self._last = None
        vars(self).pop("_driver", None)

    @cached_property
    def _driver(self) -> Driver:
        return self._new_driver(self.problem, False)

    def _new_driver(self, problem: Problem, second_opinion: bool) -> Driver:
        kind: type[Driver] = resolve_name(self.profile.driver)
        arguments = self.solver, self.profile, problem, self.tolerance, self.options
        return kind(*arguments, second_opinion=second_opinion)

    def _decide(self, driver: Driver, active: Mask, deadline: float) -> Outcome:
        answer = driver.solve(active, deadline)
        if answer.status is Status.UNBOUNDED and self.problem.cost.any():
            costless = self._new_driver(self.problem.replace(cost=0.0), driver.second_opinion)
            outcome = self._outcome(costless.solve(active, deadline), active)
            feasible = outcome.verdict is Verdict.FEASIBLE
            return replace(outcome, duals=None, objective=-math.inf if feasible else None)
        outcome = self._outcome(answer, active)
        false_point = answer.status is Status.OPTIMAL and outcome.verdict is Verdict.UNKNOWN
        if false_point and not driver.second_opinion:  # presolve lets small violations through
            self._last = self._new_driver(self.problem, True)
            return self._decide(self._last, active, deadline)
        return outcome

    def _outcome(self, answer: Answer, active: Mask) -> Outcome:
        status, point, duals, iterations, reason = answer
        if status is Status.INFEASIBLE:
            return Outcome(Verdict.INFEASIBLE, iterations=iterations)
        if status is Status.OPTIMAL and "point" not in self.gives:
            return Outcome(Verdict.FEASIBLE, iterations=iterations)
        limits = self.problem.limits(active)
        if point is None or not satisfies(self.problem, limits, answer, self.tolerance):
            if status is Status.OPTIMAL:
                reason = f"the point from {self.solver} does not satisfy the subsystem"
            return Outcome(Verdict.UNKNOWN, iterations=iterations, reason=reason)
        if status is not Status.OPTIMAL or "optimum" not in self.gives:
            return Outcome(Verdict.FEASIBLE, point, iterations=iterations)
        objective = float(self.problem.cost @ point)
        return Outcome(
            Verdict.FEASIBLE, point, duals=duals, objective=objective, iterations=iterations
        )
