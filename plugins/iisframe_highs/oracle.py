"""Verdicts and evidence from HiGHS."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from functools import cached_property
from importlib import metadata, util
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

from iisframe.plugin import Basis, FeasibilityOracle, Floats, Limits, Mask, Outcome, Verdict
from iisframe_highs.library import clash

if TYPE_CHECKING:
    from iisframe_highs.adaptor import HighsAdaptor

_TIGHTEST_TOLERANCE = 1e-10  # HiGHS refuses less
_PERTURBATION = 1000.0
_PRESOLVE_FROM = 5000  # rows
_DROPPED = 1e-9  # the size of coefficient that HiGHS ignores by default
_BIG_M, _WIDEST = 1e5, 1e14


class HighsOracle(FeasibilityOracle):
    name = "highs"
    accepts = frozenset({"linear", "integer"})
    gives = frozenset({"point", "optimum", "duals", "ray", "basis", "warm"})
    priority = 100
    _asked = False
    _screened: tuple[Mask, Any] | None = None  # kept for a first check of the same subsystem

    @classmethod
    def version(cls) -> str:
        return metadata.version("highspy")

    @classmethod
    def unavailable(cls) -> str | None:
        if not util.find_spec("highspy"):
            return "highspy is missing: pip install highspy"
        # Even where our import would work, it would break the program's later one of OR-Tools.
        return None if "highspy" in sys.modules else clash()

    @cached_property
    def _adaptor(self) -> HighsAdaptor:
        """For a linear problem it has no presolve, which would leave no basis to go on from."""
        if not self.problem.is_linear:
            return self._new_adaptor(presolve="on")
        # With no costs, the usual perturbation is within the dual tolerance and the solve stalls.
        perturbation = 1.0 if self._has_cost else _PERTURBATION
        return self._new_adaptor(
            presolve="off", dual_simplex_cost_perturbation_multiplier=perturbation
        )

    def _new_adaptor(self, **options: Any) -> HighsAdaptor:
        from iisframe_highs.adaptor import HighsAdaptor

        tolerance = max(self.tolerance, _TIGHTEST_TOLERANCE)
        defaults = {
            "output_flag": False,
            "primal_feasibility_tolerance": tolerance,
            "mip_feasibility_tolerance": tolerance,
            "mip_rel_gap": 0.0,
        }
        if np.abs(self.problem.matrix.data).min(initial=1.0) <= _DROPPED:
            # Not always: HiGHS then rejects its own rays for their noise, and ends "unknown".
            defaults["small_matrix_value"] = 1e-12
        return HighsAdaptor(self.problem, defaults | options | self.options)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        deadline, first, self._asked = monotonic() + time_limit, not self._asked, True
        if first and self._starts_with_presolve:
            with suppress(TimeoutError):
                if (outcome := self._through_presolve(active, deadline)) is not None:
                    return outcome
        return self._solve(self._adaptor, active, max(deadline - monotonic(), 0.0))

    @property
    def _starts_with_presolve(self) -> bool:
        large = self.problem.is_linear and self.problem.n_rows >= _PRESOLVE_FROM
        return large and not self._has_cost and self.options.get("presolve") != "off"

    def _through_presolve(self, active: Mask, deadline: float) -> Outcome | None:
        """Often the first check is the only one, and then it needs to leave no basis."""
        from iisframe_highs.presolved import postsolved, reduced_problem

        (screened, highs), self._screened = self._screened or (~active, None), None
        if (screened != active).any():
            highs = self._presolved(active, max(deadline - monotonic(), 0.0))
        if _is_refuted(highs):
            return Outcome(Verdict.INFEASIBLE)  # whoever needs a ray asks again
        if (reduced := reduced_problem(highs)) is None:
            return None
        inner = HighsOracle(reduced, self.tolerance, self.options)
        outcome = inner._solve(inner._adaptor, reduced.members, max(deadline - monotonic(), 0.0))
        if outcome.verdict is Verdict.UNKNOWN:
            return None
        return postsolved(highs, reduced, inner._adaptor.highs.getSolution(), outcome)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        other = self._new_adaptor(presolve="on" if self.problem.is_linear else "off")
        return self._solve(other, active, time_limit)

    def _presolved(self, active: Mask, time_limit: float) -> Any:
        adaptor = self._new_adaptor(presolve="on")
        limits = adaptor.move_to(active)
        adaptor.presolve(time_limit, integer=bool(limits.integer.any()))
        return adaptor.highs

    def screen(self, active: Mask, time_limit: float) -> Outcome:
        highs = self._presolved(active, time_limit)
        if not self._asked and self._starts_with_presolve:
            self._screened = active, highs
        return Outcome(Verdict.INFEASIBLE if _is_refuted(highs) else Verdict.UNKNOWN)

    def basis(self) -> Basis | None:
        highs = self._adaptor.highs
        if highs is None or not self.problem.matrix.nnz:
            return None
        if "solver" in self.options or "presolve" in self.options:
            return _basis_by_status(highs.getBasis())
        status, basic = highs.getBasicVariables()
        if status.name != "kOk":
            return None
        basis = Basis(np.zeros(self.problem.n_rows, bool), np.zeros(self.problem.n_columns, bool))
        basis.rows[-1 - basic[basic < 0]] = True
        basis.columns[basic[basic >= 0]] = True
        return basis

    def _solve(self, adaptor: HighsAdaptor, active: Mask, time_limit: float) -> Outcome:
        limits = adaptor.move_to(active)
        if self.problem.n_columns == 0:
            return self._without_columns(limits)
        integer = bool(limits.integer.any())
        deadline = monotonic() + time_limit
        try:
            if integer and self._may_crash(adaptor, limits, time_limit):
                reason = f"HiGHS cannot branch on a row whose coefficients span {_WIDEST:g}"
                return Outcome(Verdict.UNKNOWN, reason=reason)
            adaptor.solve(max(deadline - monotonic(), 0.0), integer=integer)
        except TimeoutError as error:
            return Outcome(Verdict.UNKNOWN, reason=str(error))
        outcome = self._outcome(adaptor.highs, integer)
        adaptor.iterations = outcome.iterations
        return outcome

    def _may_crash(self, adaptor: HighsAdaptor, limits: Limits, time_limit: float) -> bool:
        """Whether branching would meet a row that HiGHS's own LP solver refuses."""
        if adaptor.options.get("presolve") == "off":  # rows that are off then stay in
            return bool(self._spans.max(initial=1.0) >= _WIDEST)
        widest = self._spans[_live(limits)].max(initial=1.0)
        if _BIG_M <= widest < _WIDEST:  # substitution multiplies one big M by another
            adaptor.presolve(time_limit, integer=True)
            reduced = adaptor.highs.getPresolvedLp().a_matrix_.value_
            widest = np.abs(reduced).max(initial=1.0)
        return bool(widest >= _WIDEST)

    @cached_property
    def _spans(self) -> Floats:
        """For each row, the largest coefficient that HiGHS's scaling may give it."""
        a, spans = self.problem.magnitudes, np.ones(self.problem.n_rows)
        rows = np.flatnonzero(np.diff(a.indptr))
        least, most = (f.reduceat(a.data, a.indptr[rows]) for f in (np.minimum, np.maximum))
        spans[rows] = np.minimum(most / least, most**2)
        return spans

    def _without_columns(self, limits: Limits) -> Outcome:
        """HiGHS calls such a model empty even where a row is impossible."""
        if (limits.row_lower > self.tolerance).any() or (limits.row_upper < -self.tolerance).any():
            return Outcome(Verdict.INFEASIBLE)
        duals = np.zeros(self.problem.n_rows)
        return Outcome(Verdict.FEASIBLE, point=np.zeros(0), duals=duals, objective=0.0)

    @cached_property
    def _has_cost(self) -> bool:
        return bool(self.problem.cost.any())

    def _outcome(self, highs: Any, integer: bool) -> Outcome:
        status = highs.getModelStatus().name
        iterations = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        if status == "kInfeasible" or (status == "kUnboundedOrInfeasible" and not self._has_cost):
            # getDualRay alone would solve again where no ray is stored.
            stored = not integer and highs.getDualRayExist()[1]
            ray = highs.getDualRay()[2] if stored else None
            return Outcome(Verdict.INFEASIBLE, ray=ray, iterations=iterations)
        if status == "kOptimal":
            solution = highs.getSolution()
            priced = self._has_cost and not integer
            return Outcome(
                Verdict.FEASIBLE,
                point=np.array(solution.col_value),
                duals=np.array(solution.row_dual) if priced else np.zeros(self.problem.n_rows),
                objective=highs.getObjectiveValue(),
                iterations=iterations,
            )
        if highs.getInfoValue("primal_solution_status")[1] == 2:  # a feasible point
            return Outcome(
                Verdict.FEASIBLE,
                point=np.array(highs.getSolution().col_value),
                objective=-math.inf if status == "kUnbounded" else None,
                iterations=iterations,
            )
        return Outcome(Verdict.UNKNOWN, iterations=iterations, reason=f"HiGHS ended {status}")


def _live(limits: Limits) -> Mask:
    live: Mask = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
    return live


def _is_refuted(highs: Any) -> bool:
    return bool(highs.getModelPresolveStatus().name == "kInfeasible")


def _basis_by_status(basis: Any) -> Basis | None:
    """The slow way. The quick one crashes HiGHS where the simplex method did not run last."""
    if not basis.valid:
        return None
    statuses = basis.row_status, basis.col_status
    return Basis(*(np.array([each.name == "kBasic" for each in part], bool) for part in statuses))
