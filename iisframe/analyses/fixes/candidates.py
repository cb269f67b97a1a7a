"""The levers that act on a conflict, the most promising first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.analyses.fixes.movable import movable, set_by_data
from iisframe.problem import Floats, Mask, Problem


class Pull(NamedTuple):
    """A Farkas proof in floating point: the multiplier of each limit, and the shortfall."""

    multipliers: Floats
    gap: float

    @classmethod
    def of(cls, problem: Problem, support: Mask, rows: Floats) -> Pull:
        at = problem.slots
        signed = np.where(support, at.spread(rows, -(problem.transposed @ rows)), 0.0)[at.limits]
        return cls(np.abs(signed), float(signed @ np.where(signed, problem.limit_values, 0.0)))


def free_data(model: Levers) -> Mask:
    """The data that act on the model, and on no hard member."""
    acts = model.reach @ model.task.whole > 0
    free: Mask = acts & ~(model.reach @ model.task.guidance.hard > 0)
    return free


def free_limits(model: Levers, *, structural: bool = False) -> Mask:
    """The soft limits that no datum sets: those that are data themselves, or else all."""
    task, problem = model.task.keeping_assumptions(), model.problem
    mask = task.whole & ~task.guidance.hard & ~set_by_data(model.data)
    mask[problem.slots.discrete] = False
    return mask if structural else mask & movable(problem)


def candidates(
    model: Levers, conflict: Mask, pull: Pull | None, *, structural: bool = False
) -> Iterator[tuple[Lever, float]]:
    """Yield each lever with a guess at its relative change, which is zero if there is no proof.

    A lever must close the proof's gap, so the guess is the gap over the lever's share in it.
    """
    problem, at = model.problem, model.problem.slots
    sizes = np.zeros(problem.size)
    sizes[at.limits] = np.abs(np.where(conflict[at.limits], problem.limit_values, 0.0))
    if pull is not None:
        sizes[at.limits] *= pull.multipliers
    rows = problem.rows_of(conflict)
    # A coefficient's share is unknown without a point: it may be all that the proof adds up.
    in_bodies = np.minimum(model.data.in_bodies @ rows, 1) * sizes.sum() / 10
    data = np.flatnonzero(free_data(model) & (model.reach @ conflict > 0))
    numbers = np.flatnonzero(free_limits(model, structural=structural) & conflict)
    shares = np.append((model.data.in_limits @ sizes + in_bodies)[data], sizes[numbers])
    gap = 0.0 if pull is None else max(pull.gap, 0.0)
    guesses = gap / np.maximum(shares, 1e-3 * gap or 1.0)
    handicaps = np.repeat([1.0, 10.0], [len(data), len(numbers)])
    seen: set[Lever] = set()
    for k in np.argsort(-shares / handicaps, kind="stable").tolist():
        of_data = k < len(data)
        lever = (
            model.of_datum(int(data[k]))
            if of_data
            else model.of_member(int(numbers[k - len(data)]))
        )
        if lever not in seen:
            seen.add(lever)
            yield lever, float(guesses[k])
