"""CP-SAT as the oracle for the models that were written in it."""

from __future__ import annotations

from functools import cache, cached_property
from importlib import metadata, util
from typing import TYPE_CHECKING

from iisframe.plugin import FeasibilityOracle, Mask, Outcome, Problem
from iisframe_ortools.rows import Enforcement

if TYPE_CHECKING:
    from iisframe_ortools.solving import Solver


class CpSatOracle(FeasibilityOracle):
    """A branch and bound learns little from conditional rows, where CP-SAT is at its best."""

    name = "cpsat"
    accepts = frozenset({"linear", "integer", "indicator"})
    gives = frozenset({"point", "optimum", "core"})
    priority = 160

    @classmethod
    def version(cls) -> str:
        return metadata.version("ortools")

    @classmethod
    @cache
    def unavailable(cls) -> str | None:
        if util.find_spec("ortools") and tuple(map(int, cls.version().split(".")[:2])) >= (9, 15):
            return None
        return "it needs pip install 'ortools>=9.15'"

    @classmethod
    def refuses(cls, problem: Problem) -> str | None:
        # Having OR-Tools installed must neither slow nor change the answers for other layers.
        if not isinstance(next(iter(problem.conditions.values()), None), Enforcement):
            return "it takes only models of CP-SAT that are more than linear rows"
        return "it takes only whole coefficients" if (problem.matrix.data % 1).any() else None

    @cached_property
    def _solver(self) -> Solver:
        from iisframe_ortools.solving import Solver

        return Solver(self.problem, self.tolerance)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        return self._solver.solve(active, time_limit, self.options)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return self._solver.solve(active, time_limit, self.options | {"cp_model_presolve": False})
