"""Chinneck's elastic heuristics for the maximum feasible subsystem."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iisframe.analyses.task import Task
from iisframe.engine import Checker
from iisframe.problem import Floats, Indices, Mask
from iisframe.problem.transforms.elastic import Elastic
from iisframe.proof.points import violated

_NOISE = 1e-9


class Phase1(NamedTuple):
    """The elastic program's optimum, with some members dropped."""

    dropped: Mask
    point: Floats
    total: float  # the sum of infeasibilities
    stretches: Floats
    prices: Floats


class Stretcher:
    """The elastic program of a task, kept warm. Every point that it meets is a cover."""

    def __init__(self, task: Task, offer: Callable[[Floats], None]) -> None:
        self.task, self.offer = task, offer
        self.form = Elastic(task.problem, task.whole & ~task.guidance.hard, task.guidance.weights)
        self.checker = Checker(task.run, self.form.problem)

    def solve(self, dropped: Mask) -> Phase1 | None:
        task, form = self.task, self.form
        mask = form.apply(task.whole & ~dropped)
        answer = self.checker.minimise(mask, task.run.settings.solve_time_limit)
        if answer.point is None:
            return None
        point = form.invert(answer.point)
        self.offer(point)
        stretches = form.stretches(answer.point)
        stretches[stretches <= task.run.tolerance] = 0.0
        # With no duals, as for integers, the stretched members are the only candidates.
        prices = np.sign(stretches) if answer.duals is None else form.dual_prices(answer.duals)
        return Phase1(dropped, point, float(form.problem.cost @ answer.point), stretches, prices)

    def descend(
        self, state: Phase1 | None, violated_k: int | None, satisfied_k: int | None
    ) -> None:
        """Drop, one at a time, the candidate that lowers the sum of infeasibilities most.

        Chinneck (1996) tries every member with a dual price (both lengths None). Chinneck (2001)
        tries the top k stretched ones by stretch times price, and the top k others by price.
        """
        guidance = self.task.guidance
        while state is not None and len(guidance.units(state.stretches > 0)) > 1:
            before, units = state, self.candidates(state, violated_k, satisfied_k)
            state, gain = None, -np.inf
            for unit, cost in zip(units.tolist(), guidance.costs(units).tolist(), strict=True):
                trial = self.solve(before.dropped | guidance.members_of([unit]))
                if trial is not None and (before.total - trial.total) / cost > gain:
                    state, gain = trial, (before.total - trial.total) / cost

    def candidates(self, state: Phase1, violated_k: int | None, satisfied_k: int | None) -> Indices:
        guidance = self.task.guidance
        stretched = state.stretches > 0
        lists = []
        for among, score, k in (
            (stretched, state.stretches * np.maximum(state.prices, _NOISE), violated_k),
            (~stretched & (state.prices > _NOISE), state.prices, satisfied_k),
        ):
            units = guidance.units(among & ~state.dropped)
            lists.append(
                units[np.argsort(-score[units] / guidance.costs(units), kind="stable")][:k]
            )
        return np.concatenate(lists)

    def wander(self, best: Floats, rng: np.random.Generator) -> None:
        """From the best point, take back some dropped members and descend again."""
        task = self.task
        broken = violated(task.problem, best, task.run.tolerance) & task.whole
        units = task.guidance.units(broken)
        back = rng.permutation(units)[: rng.integers(1, max(len(units) // 4, 3) + 1)]
        dropped = task.guidance.closed(broken) & ~task.guidance.members_of(back)
        self.descend(self.solve(dropped), 2, 2)
