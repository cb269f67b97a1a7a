"""Verdicts and cores from a SAT solver that keeps what it learns between checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from importlib import metadata, util
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from iisframe.plugin import (
    FeasibilityOracle,
    Floats,
    Limits,
    Mask,
    Outcome,
    Problem,
    UsageError,
    Verdict,
)
from iisframe_sat.domains import WIDEST, Domains, whole_bounds

if TYPE_CHECKING:
    from iisframe_sat.formula import Formula

_ENGINES = ("gluecard4", "minicard")  # those that count for themselves
_LOGICAL = 0.95  # the share of coefficients of size one, from which it goes first
_DECLINED = Outcome(Verdict.UNKNOWN, declined=True, reason="the SAT solver cannot encode every row")


class SatOracle(FeasibilityOracle):
    """Rows are switched by assumptions (Eén and Sörensson 2003), and those that fail are a core.

    A row with a continuous or a wide column is left out. That keeps "infeasible" true, and a
    point counts only if it happens to satisfy such rows too.
    """

    name = "sat"
    accepts = frozenset({"linear", "integer", "indicator"})
    gives = frozenset({"point", "core", "incremental"})
    priority = 150

    @classmethod
    def version(cls) -> str:
        return metadata.version("python-sat")

    @classmethod
    @cache
    def unavailable(cls) -> str | None:
        return None if util.find_spec("pysat") else "it needs pip install 'iisframe[sat]'"

    @classmethod
    def refuses(cls, problem: Problem) -> str | None:
        if "integer" in problem.needs:
            domains = Domains(problem)
            if (domains.incidence @ domains.span)[domains.rows_within(domains.encoded)].any():
                return None
        return f"it has no row of integer variables alone, each with at most {WIDEST + 1} values"

    @classmethod
    def tactics(cls, problem: Problem) -> Sequence[type[FeasibilityOracle]]:
        sizes = problem.magnitudes.data
        return (cls if np.count_nonzero(sizes == 1) >= _LOGICAL * len(sizes) else _OnSums,)

    @cached_property
    def _engines(self) -> list[str]:
        """The engine for checks, and then the one for second opinions."""
        chosen = self.options.get("engine", _ENGINES[0])
        if self.options.keys() - {"engine"} or chosen not in _ENGINES:
            raise UsageError(
                f"the SAT oracle's only option is engine, {' or '.join(_ENGINES)}, "
                f"not {self.options}"
            )
        return sorted(_ENGINES, key=lambda engine: engine != chosen)

    @cached_property
    def _domains(self) -> Domains:
        return Domains(self.problem)

    @cached_property
    def _formula(self) -> Formula:
        return self._new_formula(self._engines[0])

    def _new_formula(self, engine: str) -> Formula:
        from iisframe_sat.formula import Formula

        return Formula(self._domains, self.tolerance, engine)

    def check(self, active: Mask, time_limit: float) -> Outcome:
        return self._timed(self._formula, active, time_limit)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        return self._timed(self._new_formula(self._engines[1]), active, time_limit)

    def close(self) -> None:
        vars(self).pop("_formula", None)

    def _timed(self, formula: Formula, active: Mask, time_limit: float) -> Outcome:
        before = formula.conflicts
        try:
            outcome = self._decide(formula, active, monotonic() + time_limit)
        except TimeoutError:
            outcome = Outcome(Verdict.UNKNOWN, reason="the SAT solver reached its time limit")
        return replace(outcome, iterations=formula.conflicts - before)

    def _decide(self, formula: Formula, active: Mask, deadline: float) -> Outcome:
        domains, limits, at = self._domains, self.problem.limits(active), self.problem.slots
        covered, fixed = domains.covering(limits)
        wanted = np.isfinite(np.append(limits.row_lower, limits.row_upper))
        whole = covered.all()
        sides = wanted
        if not whole:
            sides = wanted & at.spread(domains.rows_within(covered))[at.rows]
        formula.add(sides, deadline)
        sides = sides & formula.held
        if not formula.solve(np.flatnonzero(sides), fixed, deadline):
            return Outcome(Verdict.INFEASIBLE, core=self._core(formula, active, limits))
        point = domains.point(formula.solver.get_model())
        if not whole:
            lower, upper = whole_bounds(limits)
            if (lower > upper).any():
                return _DECLINED
            point = np.where(covered, point, np.clip(0.0, lower, upper))
        if (left_out := wanted & ~sides).any() and (left_out & self._missed(point)).any():
            return _DECLINED
        return Outcome(Verdict.FEASIBLE, point)

    def _missed(self, point: Floats) -> Mask:
        values = self.problem.matrix @ point
        return np.append(values < self.problem.row_lower, values > self.problem.row_upper)

    def _core(self, formula: Formula, active: Mask, limits: Limits) -> Mask | None:
        """The sides that failed, with all that restricts their columns."""
        problem, at = self.problem, self.problem.slots
        sides = np.zeros(2 * problem.n_rows, bool)
        sides[formula.core()] = True
        lower, upper = np.split(sides, 2)
        columns = (lower | upper) @ self._domains.incidence > 0
        specials = [
            (lower | upper)[list(each.rows)].any()
            or columns[[*each.binaries, *each.integers]].any()
            for each in problem.specials
        ]
        core = at.spread(columns=columns, specials=np.array(specials, bool))
        core[at.row_lower], core[at.row_upper] = lower, upper
        core &= active
        if problem.conditions:
            # A column can be binary only because it is the condition of some other row.
            pairs = zip(problem.limits(core)[2:5], limits[2:5], strict=True)
            if any((within != before)[columns].any() for within, before in pairs):
                return None
        return core


class _OnSums(SatOracle):
    """Where rows add up weights, solvers that have a relaxation usually win."""

    priority = 10
