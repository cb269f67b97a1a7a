"""The choice between SoPlex and SCIP."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from importlib import util
from typing import TYPE_CHECKING

from iisframe.plugin import Basis, FeasibilityOracle, Mask, Outcome, Problem, Verdict
from iisframe_scip.aimed import AimedSolver, budget_row

if TYPE_CHECKING:
    from iisframe_scip.branching import ScipSolver
    from iisframe_scip.soplex import SoplexAdaptor

_LEAN_UP_TO = 50_000  # nonzeros; a larger model takes too long to build for a quick try


class ScipOracle(FeasibilityOracle):
    name = "scip"
    accepts = frozenset({"linear", "integer", "nonlinear", "indicator", "sos"})
    gives = frozenset({"point", "optimum", "duals", "ray", "basis", "warm"})
    priority = 50
    lean = False

    @classmethod
    def tactics(cls, problem: Problem) -> Sequence[type[FeasibilityOracle]]:
        plain = "integer" in problem.needs and not (problem.nonlinear or problem.cost.any())
        small = problem.matrix.nnz <= _LEAN_UP_TO
        if cls is not ScipOracle or not (plain and small):
            return (cls,)
        aimed = budget_row(problem) is not None
        return (_LeanAimedScip, _LeanScip, _AimedScip) if aimed else (_LeanScip, cls)

    @classmethod
    def version(cls) -> str:
        from pyscipopt import Model

        scip = Model()
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    @classmethod
    def unavailable(cls) -> str | None:
        found = util.find_spec("pyscipopt")
        return None if found else "PySCIPOpt is missing: pip install pyscipopt"

    @property
    def _is_lp(self) -> bool:
        return self.problem.needs == {"linear"}

    @cached_property
    def _soplex(self) -> SoplexAdaptor:
        from iisframe_scip.soplex import SoplexAdaptor

        return SoplexAdaptor(self.problem, self.tolerance, self.options)

    @cached_property
    def _scip(self) -> ScipSolver:
        from iisframe_scip.branching import ScipSolver

        return ScipSolver(self.problem, self.tolerance, self.options, self.lean)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        return (self._soplex if self._is_lp else self._scip).check(active, time_limit)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return (self._soplex if self._is_lp else self._scip).recheck(active, time_limit)

    def screen(self, active: Mask, time_limit: float) -> Outcome:
        # Building a SCIP model for an LP costs more than SoPlex takes to solve it.
        return Outcome(Verdict.UNKNOWN) if self._is_lp else self._scip.screen(active, time_limit)

    def basis(self) -> Basis | None:
        return self._soplex.basis() if self._is_lp else None

    def close(self) -> None:
        for solver in ("_soplex", "_scip", "_aimed"):
            vars(self).pop(solver, None)


class _LeanScip(ScipOracle):
    """Plain branch and bound, which is several times quicker on most small tests."""

    priority = 120
    lean = True


class _AimedScip(ScipOracle):
    """Guided by a budget row."""

    @cached_property
    def _aimed(self) -> AimedSolver:
        return AimedSolver(self.problem, self.tolerance, self.options, self.lean)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        solver = self._aimed if self._aimed.applies(active) else self._scip
        return solver.check(active, time_limit)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        solver = self._aimed if self._aimed.applies(active) else self._scip
        return solver.recheck(active, time_limit)


class _LeanAimedScip(_AimedScip):
    priority = 130
    lean = True
