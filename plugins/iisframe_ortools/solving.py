"""A subsystem in CP-SAT's text format, which is the quickest way in, and what its solve shows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from time import monotonic
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from iisframe.plugin import (
    Floats,
    Limits,
    Mask,
    Outcome,
    Problem,
    UsageError,
    Verdict,
    interruptible,
)
from iisframe_ortools.patterns import Pattern

_LARGEST = 2**63 - 1  # stands for no limit of a row
#: Every variable needs bounds. One that has none gets this many times the model's largest numbers.
_ROOM = 2**24
_EXACT = 2.0**52
_COST_DIGITS = 1e5
_CORE_SECONDS, _CORE_TIMES = 0.1, 4  # a core may take this, and so many times the verdict
# Most tests are easy, and a full presolve would be the greater part of each.
_PARAMETERS = {
    "num_workers": 1,
    "catch_sigint_signal": False,
    "max_presolve_iterations": 1,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}
_DECLINED = Outcome(Verdict.UNKNOWN, declined=True, reason="CP-SAT takes only whole numbers")

#: Those of each column, and the size of the ones that stand in for none.
Bounds = tuple[Floats, Floats, float]


class Solver:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._patterns = {
            k: special
            for k, special in enumerate(problem.specials)
            if isinstance(special, Pattern) and special.is_intact(problem)
        }
        self._stated = np.ones(problem.n_rows, bool)
        kept = np.ones(problem.n_columns, bool)
        for pattern in self._patterns.values():
            self._stated[pattern.pairwise] = False
            kept[[*pattern.binaries, *(pattern.integers[k] for k in pattern.loads)]] = False
        self._kept, self._at = kept, np.cumsum(kept) - 1
        self._bodies: dict[int, str] = {}
        #: For each row, a number that it shares with the other rows of its special constraint.
        self._member = np.where(
            problem.owner < 0, np.arange(problem.n_rows), problem.n_rows + problem.owner
        )
        self._last_core: Mask = np.zeros(0, bool)
        schedules = any(pattern.tasks for pattern in self._patterns.values())
        self._tuning = {
            # The stretches of a repair are mostly zero, which suits a search by cores.
            "optimize_with_core": bool(np.count_nonzero(problem.cost) > 2),
            # A relaxation only slows a schedule. A roster's bound needs its Boolean rows in one.
            "linearization_level": 0 if schedules else 2 if problem.cost.any() else 1,
            "use_strong_propagation_in_disjunctive": True,
        }

    def solve(self, active: Mask, seconds: float, options: Mapping[str, Any]) -> Outcome:
        problem, began = self._problem, monotonic()
        limits = problem.limits(active)
        exact = self._loses_nothing(limits)
        if problem.cost.any() and not exact:
            return _DECLINED
        lower, upper, box = bounds = self._bounds(active, limits)
        if (lower > upper).any():
            return Outcome(Verdict.INFEASIBLE) if exact else _DECLINED
        parts = chain(self._parts(active, limits, bounds, {}), self._objective())
        status, solver = _solved(parts, began + seconds, {**self._tuning, **options})
        if status == cp_model.UNKNOWN:
            return Outcome(Verdict.UNKNOWN, reason="CP-SAT reached its time limit")
        if status == cp_model.INFEASIBLE and exact:
            patience = _CORE_SECONDS + _CORE_TIMES * (monotonic() - began)
            core = self._core(active, limits, bounds, began + min(seconds, patience))
            return Outcome(Verdict.INFEASIBLE, core=core, iterations=solver.num_conflicts)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return _DECLINED
        point = self._completed(list(solver.response_proto.solution), active)
        if (np.abs(point[problem.cost != 0]) > box / 2).any():  # the cost may have no minimum
            return _DECLINED
        least = float(problem.cost @ point) if status == cp_model.OPTIMAL else None
        return Outcome(Verdict.FEASIBLE, point, objective=least, iterations=solver.num_conflicts)

    def _bounds(self, active: Mask, limits: Limits) -> Bounds:
        lower, upper = self._inwards(limits.col_lower, limits.col_upper)
        for pattern in self._active(active):  # CP-SAT wants in their bounds what the rows say
            demands = [pattern.integers[x.demand] for x in pattern.tasks if x.demand is not None]
            lower[demands] = np.maximum(lower[demands], 0)
        sides = np.abs(np.concatenate([*limits[:4], self._problem.row_sizes]))
        box = min(_ROOM * sides[sides < np.inf].max(initial=1.0), _EXACT)
        return np.where(lower > -np.inf, lower, -box), np.where(upper < np.inf, upper, box), box

    def _core(self, active: Mask, limits: Limits, bounds: Bounds, deadline: float) -> Mask | None:
        """Solve again with an assumption for each constraint, which keeps presolve from helping."""
        problem, at = self._problem, self._problem.slots
        if problem.cost.any() or np.array_equal(active, self._last_core):
            return None
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        members = np.unique(self._member[live])
        first = int(self._kept.sum()) + sum(len(x.tasks) for x in self._active(active))
        switches = {member: k for k, member in enumerate(members.tolist(), first)}
        assumed = (f"variables{{domain:[0,1]}} assumptions:{k}" for k in switches.values())
        parts = chain(self._parts(active, limits, bounds, switches), assumed)
        status, solver = _solved(parts, deadline, self._tuning | {"cp_model_presolve": False})
        if status != cp_model.INFEASIBLE:
            return None
        failed = members[np.array(solver.sufficient_assumptions_for_infeasibility(), int) - first]
        rows = np.isin(self._member, failed)
        columns = problem.magnitudes.T @ rows > 0
        columns[[when.column for i, when in problem.conditions.items() if rows[i]]] = True
        specials = np.isin(problem.n_rows + np.arange(len(problem.specials)), failed)
        core: Mask = at.spread(rows, columns, specials) & active
        self._last_core = core
        return core

    def _loses_nothing(self, limits: Limits) -> bool:
        """Return whether taking the continuous columns as whole keeps the verdict and the optimum.

        It does where they stand only in differences with whole limits: such a matrix is totally
        unimodular. The steps of one lever and the slacks of an elastic problem are of that kind.
        """
        live = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
        part = self._problem.matrix[np.flatnonzero(live)][:, np.flatnonzero(~limits.integer)]
        sizes, sums = abs(part).sum(axis=1), part.sum(axis=1)
        ends = [side[live][sizes > 0] for side in (limits.row_lower, limits.row_upper)]
        ends += [side[~limits.integer] for side in (limits.col_lower, limits.col_upper)]
        values = np.concatenate(ends)
        return bool((sizes + np.abs(sums) <= 2).all() and (values == np.round(values)).all())

    def _inwards(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return np.ceil(lower - self._tolerance), np.floor(upper + self._tolerance)

    def _parts(
        self, active: Mask, limits: Limits, bounds: Bounds, switches: Mapping[int, int]
    ) -> Iterator[str]:
        """Yield the variables, then the constraints. `switches` has a literal for each member."""

        def opening(row: int) -> str:
            switch = f"enforcement_literal:{switches[self._member[row]]} " if switches else ""
            return "constraints{" + switch

        for low, high in np.column_stack(bounds[:2])[self._kept].tolist():
            yield f"variables{{domain:[{low:.0f},{high:.0f}]}}"
        count, size = 0, int(self._kept.sum())
        for pattern in self._active(active):
            at = self._at[list(pattern.integers)].tolist()
            for k, task in enumerate(pattern.tasks, size):
                yield f"variables{{domain:[0,{2 * bounds[2]:.0f}]}}"
                # An interval alone keeps its end after its start, so it needs the switch too.
                when = opening(pattern.rows[0])
                if task.present is not None:
                    when = f"constraints{{enforcement_literal:{at[task.present]} "
                ends = f"start{_term(at[task.start])} end{_term(at[task.end])} size{_term(k)}"
                yield f"{when}interval{{{ends}}}}}"
            yield opening(pattern.rows[0]) + _whole(pattern, at, count) + "}"
            count, size = count + len(pattern.tasks) + 1, size + len(pattern.tasks)
        lower, upper = self._inwards(limits.row_lower, limits.row_upper)
        rows = np.flatnonzero(self._stated & (np.isfinite(lower) | np.isfinite(upper)))
        sides = np.column_stack([lower, upper])[rows].tolist()
        for i, (low, high) in zip(rows.tolist(), sides, strict=True):
            domain = [int(max(low, ~_LARGEST)), int(min(high, _LARGEST))] if low <= high else []
            yield f"{opening(i)}{self._body(i)} domain:{domain}}}}}"

    def _objective(self) -> Iterator[str]:
        if len(priced := np.flatnonzero(self._problem.cost)):
            costs = self._problem.cost[priced] / np.abs(self._problem.cost[priced]).min()
            costs = np.round(costs * (_COST_DIGITS if (costs % 1).any() else 1)).astype(int)
            yield f"objective{{vars:{self._at[priced].tolist()} coeffs:{costs.tolist()}}}"

    def _body(self, i: int) -> str:
        if i not in self._bodies:
            a, text = self._problem.matrix, ""
            if when := self._problem.conditions.get(i):
                j = int(self._at[when.column])
                text = f"enforcement_literal:{j if when.value else ~j} "
            span = slice(a.indptr[i], a.indptr[i + 1])
            columns, factors = self._at[a.indices[span]].tolist(), a.data[span].astype(int).tolist()
            self._bodies[i] = f"{text}linear{{vars:{columns} coeffs:{factors}"
        return self._bodies[i]

    def _active(self, active: Mask) -> list[Pattern]:
        on = active[self._problem.slots.special]
        return [pattern for k, pattern in self._patterns.items() if on[k]]

    def _completed(self, solution: list[int], active: Mask) -> Floats:
        """Return the point, with the columns of the rows that a pattern stood for."""
        problem, point = self._problem, np.zeros(self._problem.n_columns)
        point[self._kept] = solution[: self._kept.sum()]
        for pattern in (patterns := self._active(active)):
            point[list(pattern.binaries)] = 1.0
            if pattern.loads:
                pattern.fill_loads(point)
        values = problem.matrix @ point
        broken = ~self._stated & ((values < problem.row_lower) | (values > problem.row_upper))
        for i in np.flatnonzero(broken).tolist() if patterns else ():
            if (when := problem.conditions.get(i)) and when.value and not self._kept[when.column]:
                point[when.column] = 0.0
        return point


def _term(column: int) -> str:
    return f"{{vars:{column} coeffs:1}}"


def _whole(pattern: Pattern, at: Sequence[int], first: int) -> str:
    """Return a pattern as one constraint, whose intervals are the constraints from `first` on."""
    role = "capacity" if pattern.name == "cumulative" else "exprs"
    fields = [
        *(f"intervals:{first + k}" for k in range(len(pattern.tasks))),
        *(f"demands{_term(at[x.demand])}" for x in pattern.tasks if x.demand is not None),
        *(f"{role}{_term(at[k])}" for k in pattern.operands),
    ]
    return f"{pattern.name}{{{' '.join(fields)}}}"


def _solved(parts: Iterable[str], deadline: float, options: Mapping[str, Any]) -> tuple[Any, Any]:
    """Return the status of a solve, and the solver."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    for name, value in {**_PARAMETERS, **options}.items():
        try:
            setattr(solver.parameters, name, value)
        except (AttributeError, TypeError):
            raise UsageError(f"CP-SAT has no parameter {name} that takes {value!r}") from None
    if not model.proto.parse_text_format(" ".join(parts)):
        return cp_model.MODEL_INVALID, solver  # as where a number does not fit 64 bits
    solver.parameters.max_time_in_seconds = left = max(deadline - monotonic(), 0.0)
    return interruptible(lambda: solver.solve(model), solver.stop_search, left), solver
