"""The least change to the nonzero coefficients that makes a model feasible.

At a given point each row is mended on its own, for its miss over the dual norm of its variables'
values (Vatolin 1992; Amaral and Barahona 2005). What is left is a nonconvex search for the point:
by descent, and where the rows are few, by a global solver, which alone can prove the answer.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.relax.confirm import confirm
from iisframe.analyses.relax.levers import Lever, Levers, values_of
from iisframe.analyses.relax.nearest import Setting
from iisframe.analyses.relax.norms import minimised
from iisframe.analyses.relax.together import Move
from iisframe.analyses.repair.search import verdict_of
from iisframe.oracle import Verdict
from iisframe.problem import Expression, Floats, Problem, describe
from iisframe.problem.expression import Node
from iisframe.problem.transforms.elastic import Elastic
from iisframe.problem.transforms.extended import Extended, with_columns, with_rows
from iisframe.proof.points import activities, checked_point
from iisframe.results import Repair
from iisframe.results.fix import Fix
from iisframe.results.repair import Making

_ORDERS = {"l1": 1.0, "linf": np.inf, "l2": 2.0}
_STEPS, _GAIN = 30, 1e-7  # of the descent, and the relative gain for which it goes on
_GLOBAL_ENTRIES, _GLOBAL_SECONDS = 300, 5.0
_SLIGHT = 1e-5  # of the cost
_AGREED = 1e-4  # relative: a global solver meets its products only within its tolerance
_NOT_FOUND = "No change to the nonzero coefficients was found that makes the model feasible."


class _Bodies:
    """The entries of the soft rows, and the best point so far."""

    def __init__(self, model: Levers, norm: str, relative: bool) -> None:
        self.task, self.run, self.problem, self.norm = (
            model.task,
            model.task.run,
            model.problem,
            norm,
        )
        task, problem, a = self.task, self.problem, self.problem.matrix
        self.soft = problem.rows_of(task.whole) & ~problem.rows_of(task.guidance.hard)
        self.soft[list(problem.conditions)] = False
        self.soft &= np.diff(a.indptr) > 0
        self.rows = model.row_of
        weights = np.ones(problem.size) if task.guidance.weights is None else task.guidance.weights
        by_row = np.maximum(weights[problem.slots.row_lower], weights[problem.slots.row_upper])
        #: How far each entry moves for one unit of cost.
        self.units = (self.soft / by_row)[self.rows] * (np.abs(a.data) if relative else 1.0)
        self.point: Floats | None = None
        self.cost, self.optimal = np.inf, False

    def _misses(self, point: Floats) -> Floats:
        values, limits = activities(self.problem, point), self.problem.limits(self.task.whole)
        misses = np.clip(values, limits.row_lower, limits.row_upper) - values
        noise = 1e-11 * (1 + self.problem.magnitudes @ np.abs(point))
        return np.where(self.soft & (np.abs(misses) > noise), misses, 0.0)

    def _leverage(self, point: Floats) -> tuple[Floats, Floats]:
        """Each row's dual norm, and the direction of unit norm in which its entries attain it."""
        x, m = point[self.problem.matrix.indices] * self.units, self.problem.n_rows
        if self.norm == "l1":
            order = np.lexsort((-np.abs(x), self.rows))
            largest = order[np.diff(self.rows[order], prepend=-1) > 0]
            direction = np.zeros(len(x))
            direction[largest] = np.sign(x[largest])
        elif self.norm == "l2":
            direction = x / np.maximum(np.sqrt(np.bincount(self.rows, x * x, m)), 1e-300)[self.rows]
        else:
            direction = np.sign(x)
        return np.bincount(self.rows, direction * x, m).astype(float), direction

    def costs(self, point: Floats) -> Floats:
        """By row, signed as the miss is; infinite where all its variables are zero."""
        misses = self._misses(point)
        with np.errstate(all="ignore"):
            return np.where(misses, misses / self._leverage(point)[0], 0.0)

    def steps(self, point: Floats) -> Floats:
        steps: Floats = self.costs(point)[self.rows] * self._leverage(point)[1] * self.units
        return steps

    def offer(self, point: Floats | None) -> bool:
        """Keep a point that is better, and that satisfies all but the soft rows."""
        kept = self.task.whole & ~self.problem.slots.spread(self.soft)
        if point is not None:
            point = checked_point(self.problem, kept, point, self.run.tolerance)
        if point is None:
            return False
        cost = float(np.linalg.norm(self.costs(point), _ORDERS[self.norm]))
        if better := cost < self.cost * (1 - _GAIN):
            self.point, self.cost = point, cost
        return better

    def descend(self) -> None:
        """From the point of least miss, and from one away from zero, by conditional gradients."""
        problem, ones = self.problem, np.ones(self.problem.n_rows)
        self.offer(self._elastic(problem, ones, 0.0))
        away = np.clip(
            np.where(problem.col_upper > 0, 1.0, -1.0), problem.col_lower, problem.col_upper
        )
        lower = np.where(problem.col_lower == 0, away, problem.col_lower)
        upper = np.where(problem.col_upper == 0, away, problem.col_upper)
        self.offer(self._elastic(problem.replace(col_lower=lower, col_upper=upper), ones, 0.0))
        for _ in range(_STEPS):
            if (here := self.point) is None or (there := self._target(here)) is None:
                return
            if not [True for k in range(12) if self.offer(here + (there - here) / 2**k)]:
                return

    def _target(self, point: Floats) -> Floats | None:
        """Minimise the cost with each row's dual norm linearised, within a box around the point."""
        problem, (duals, direction) = self.problem, self._leverage(point)
        costs = np.abs(self.costs(point)) / self.cost
        # The largest change is smoothed, so that the rows near it have a say.
        slopes = np.maximum(costs ** {"l1": 0, "l2": 1, "linf": 8}[self.norm], 0.1)
        prices = slopes / np.maximum(duals, 1e-6 * duals.max())
        pull = (prices * costs * self.cost)[self.rows] * direction * self.units
        reach = np.maximum(np.abs(point), 1.0)
        box = problem.replace(
            col_lower=np.maximum(problem.col_lower, point - reach),
            col_upper=np.minimum(problem.col_upper, point + reach),
            start=point,
        )
        return self._elastic(box, prices, -np.bincount(box.matrix.indices, pull, len(point)))

    def _elastic(self, problem: Problem, prices: Floats, cost: Any) -> Floats | None:
        at = problem.slots
        form = Elastic(problem, at.spread(self.soft), at.spread(prices, 1.0, 1.0))
        costs = form.problem.cost + form.carried(cost + np.zeros(problem.n_columns))
        fixed = np.append(form.problem.fixed[: problem.n_columns], np.nan * form.limits)
        program = form.problem.replace(cost=costs / np.abs(costs).max(initial=1e-300), fixed=fixed)
        point = minimised(self.run, program, self.run.settings.solve_time_limit).point
        return None if point is None else form.invert(point)

    def prove(self) -> None:
        """Give the steps as variables to a global solver."""
        if not 0 < np.count_nonzero(self.units) <= _GLOBAL_ENTRIES:
            return
        form = self._bilinear()
        if not any("nonlinear" in kind.accepts for kind in self.run.oracles_for(form.problem)):
            return
        if self.run.oracle.local:
            return
        with self.run.budget(seconds=min(_GLOBAL_SECONDS, self.run.remaining / 2)):
            answer = minimised(self.run, form.problem, _GLOBAL_SECONDS)
            unit = self.cost if np.isfinite(self.cost) else 1.0
            if answer.point is not None:
                self.offer(form.invert(answer.point))
            if answer.objective is not None:
                bound = unit * max(answer.objective, 0.0) ** (0.5 if self.norm == "l2" else 1)
                self.optimal = self.cost <= bound * (1 + _AGREED)

    def _bilinear(self) -> Extended:
        """Each entry gets a step up and a step down, in units of the best cost so far."""
        problem, n = self.problem, self.problem.n_columns
        entries, known = np.flatnonzero(self.units), np.isfinite(self.cost)
        count, unit = len(entries), self.cost if known else 1.0
        nodes = {
            i: list(problem.nonlinear.get(i, Expression(())).nodes)
            for i in set(self.rows[entries].tolist())
        }
        for k, entry in enumerate(entries.tolist()):
            own, column = nodes[int(self.rows[entry])], int(problem.matrix.indices[entry])
            _add_product(own, (n + k, n + count + k), column, unit * float(self.units[entry]))
        empty = sp.csr_array((problem.n_rows, 2 * count + 1))
        wide = with_columns(problem.replace(cost=0.0), empty, 1.001 if known else np.inf, 0.0)
        curved = {**problem.nonlinear} | {i: Expression(tuple(own)) for i, own in nodes.items()}
        both = [sp.csr_array((count, n)), sp.eye_array(count), sp.eye_array(count)]
        sizes = sp.hstack([*both, sp.csr_array((count, 1))], format="csr")
        if self.norm != "linf":
            sizes = sp.csr_array(sizes.sum(axis=0)[None] * (self.norm == "l1"))
        if self.norm == "l2":
            curved[problem.n_rows] = _squares(range(n, n + 2 * count))
        total = np.arange(wide.n_columns) == wide.n_columns - 1
        rows = sizes - sp.csr_array(np.ones((sizes.shape[0], 1))) @ sp.csr_array(total[None] * 1.0)
        whole = with_rows(wide, rows, -np.inf, 0.0).replace(nonlinear=curved, cost=total)
        return Extended(problem, whole)


def _add_product(nodes: list[Node], step: tuple[int, int], column: int, scale: float) -> None:
    """Add `scale * (up - down) * x` to the last node."""
    k = len(nodes)
    nodes += [Node("column", value=j) for j in (*step, column)]
    nodes += [Node("negate", (k + 1,)), Node("sum", (k, k + 3)), Node("constant", value=scale)]
    nodes += [Node("product", (k + 4, k + 2)), Node("product", (k + 5, k + 6))]
    nodes += [Node("sum", (k - 1, k + 7))] if k else []


def _squares(columns: range) -> Expression:
    count = len(columns)
    nodes = [Node("column", value=j) for j in columns]
    nodes += [Node("product", (k, k)) for k in range(count)]
    return Expression((*nodes, Node("sum", tuple(range(count, 2 * count)))))


def coefficient_repair(model: Levers, norm: str, relative: bool) -> Repair:
    """Return the least change to the entries of the soft rows: in sum, at most, or Frobenius."""
    task, bodies, verdict = model.task, _Bodies(model, norm, relative), Verdict.UNKNOWN
    with task.run.until_stopped():
        if (verdict := verdict_of(task)) is not Verdict.FEASIBLE and bodies.soft.any():
            task.run.begin("looking for the smallest repair")
            bodies.descend()
            bodies.prove()
    if verdict is Verdict.FEASIBLE:
        return Repair(norm=norm, cost=0.0, optimal=True, **task.common(verdict, norm))
    move = None if bodies.point is None else _confirmed(model, bodies, bodies.point)
    found = _fields(model, bodies, move) if move else {}
    notes = () if found or task.run.stopped else (_NOT_FOUND,)
    return Repair(norm=norm, notes=notes, **found, **task.common(verdict, norm))


def _confirmed(model: Levers, bodies: _Bodies, point: Floats) -> Move | None:
    """Try the steps without those that are noise, and then all. A stop leaves only the point."""
    run, old = model.task.run, model.problem.matrix.data
    steps, costs = bodies.steps(point), np.abs(bodies.costs(point))[bodies.rows]
    for noise in (_SLIGHT, 0.0):
        moved = np.flatnonzero(steps * (costs > noise * bodies.cost))
        levers = [Lever(float(old[k]), entries=(k,)) for k in moved.tolist()]
        setting, found = Setting((old + steps)[moved], point, bodies.optimal), None
        with run.until_stopped():
            found = confirm(model, levers, setting)
        if found := found or confirm(model, levers, setting, solve=False):
            return Move(levers, found)
    return None


def _fields(model: Levers, bodies: _Bodies, move: Move) -> dict[str, Any]:
    problem, (levers, setting) = model.problem, move
    moved, steps = [lever.entries[0] for lever in levers], setting.values - values_of(levers)
    rows, columns = bodies.rows[moved].tolist(), problem.matrix.indices[moved].tolist()
    mask = problem.slots.spread(np.isin(np.arange(problem.n_rows), rows))
    members = {member.place: member for member in describe(problem, mask)}
    fixes = []
    for i, j, lever, new in zip(rows, columns, levers, setting.values.tolist(), strict=True):
        row, variable = members["row", i], problem.labels.name("column", j)
        fixes.append(
            Fix(row.name, lever.value, new, row.component, members=(row,), variable=variable)
        )
    shifts = list(zip(rows, columns, steps.tolist(), strict=True))
    return {
        "data": tuple(fixes),
        "cost": float(np.linalg.norm(steps / bodies.units[moved], _ORDERS[bodies.norm])),
        "optimal": setting.optimal,
        "point": model.task.named(setting.point),
        "edit": Making(model.at(levers, setting.values), (), partial(model.data.shifted, shifts)),
    }
