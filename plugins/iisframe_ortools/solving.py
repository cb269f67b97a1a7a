"""A subsystem in CP-SAT's text format, which is the quickest way in, and what its solve shows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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
_COST_DIGITS = 1e5
_DECLINED = Outcome(Verdict.UNKNOWN, declined=True, reason="CP-SAT takes only whole numbers")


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

    def solve(self, active: Mask, seconds: float, options: Mapping[str, Any]) -> Outcome:
        problem, deadline = self._problem, monotonic() + seconds
        limits = problem.limits(active)
        exact = self._loses_nothing(limits)
        if problem.cost.any() and not exact:
            return _DECLINED
        lower, upper = self._inwards(limits.col_lower, limits.col_upper)
        for pattern in self._active(active):  # CP-SAT wants in their bounds what the rows say
            demands = [pattern.integers[x.demand] for x in pattern.tasks if x.demand is not None]
            lower[demands] = np.maximum(lower[demands], 0)
        if (lower > upper).any():
            return Outcome(Verdict.INFEASIBLE) if exact else _DECLINED
        sides = np.abs(np.concatenate(limits[:4]))
        box = _ROOM * max(sides[sides < np.inf].max(initial=1.0), problem.row_sizes.max(initial=1))
        box = min(box, 2.0**52)
        lower, upper = np.where(lower > -np.inf, lower, -box), np.where(upper < np.inf, upper, box)
        # The stretches of a repair are mostly zero, which suits a search by cores.
        many = {"optimize_with_core": bool(np.count_nonzero(problem.cost) > 2)}
        model, solver = cp_model.CpModel(), _configured({**many, **options})
        model.proto.parse_text_format(" ".join(self._parts(active, limits, lower, upper, box)))
        solver.parameters.max_time_in_seconds = left = max(deadline - monotonic(), 0.0)
        status = interruptible(lambda: solver.solve(model), solver.stop_search, left)
        if status == cp_model.UNKNOWN:
            return Outcome(Verdict.UNKNOWN, reason="CP-SAT reached its time limit")
        if status == cp_model.INFEASIBLE and exact:
            return Outcome(Verdict.INFEASIBLE, iterations=solver.num_conflicts)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return _DECLINED
        point = self._completed(list(solver.response_proto.solution), active)
        if (np.abs(point[problem.cost != 0]) > box / 2).any():  # the cost may have no minimum
            return _DECLINED
        least = float(problem.cost @ point) if status == cp_model.OPTIMAL else None
        return Outcome(Verdict.FEASIBLE, point, objective=least, iterations=solver.num_conflicts)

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
        self, active: Mask, limits: Limits, lower: Floats, upper: Floats, box: float
    ) -> Iterator[str]:
        for low, high in zip(lower[self._kept].tolist(), upper[self._kept].tolist(), strict=True):
            yield f"variables{{domain:[{low:.0f},{high:.0f}]}}"
        yield from self._patterns_in(active, box)
        lower, upper = self._inwards(limits.row_lower, limits.row_upper)
        rows = np.flatnonzero(self._stated & (np.isfinite(lower) | np.isfinite(upper)))
        for i, low, high in zip(
            *(x.tolist() for x in (rows, lower[rows], upper[rows])), strict=True
        ):
            ends = [int(max(low, ~_LARGEST)), int(min(high, _LARGEST))] if low <= high else []
            yield f"constraints{{{self._body(i)} domain:{ends}}}}}"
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

    def _patterns_in(self, active: Mask, box: float) -> Iterator[str]:
        """Yield the first constraints, and a variable for the size of each of their intervals."""
        count, size = 0, int(self._kept.sum())
        for pattern in self._active(active):
            at = self._at[list(pattern.integers)].tolist()
            fields = []
            for start, end, present, demand in pattern.tasks:
                when = "" if present is None else f"enforcement_literal:{at[present]} "
                ends = f"start{_term(at[start])} end{_term(at[end])} size{_term(size)}"
                yield f"variables{{domain:[0,{2 * box:.0f}]}}"
                yield f"constraints{{{when}interval{{{ends}}}}}"
                fields.append(f"intervals:{count}")
                fields += [] if demand is None else [f"demands{_term(at[demand])}"]
                count, size = count + 1, size + 1
            role = "capacity" if pattern.name == "cumulative" else "exprs"
            fields += [f"{role}{_term(at[k])}" for k in pattern.operands]
            yield f"constraints{{{pattern.name}{{{' '.join(fields)}}}}}"
            count += 1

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


def _configured(options: Mapping[str, Any]) -> Any:
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, "catch_sigint_signal": False, **options}.items():
        try:
            setattr(solver.parameters, name, value)
        except (AttributeError, TypeError):
            raise UsageError(f"CP-SAT has no parameter {name} that takes {value!r}") from None
    return solver
