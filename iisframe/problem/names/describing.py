"""From a mask to the members that it holds, under the user's names."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from iisframe.problem.arrays import Floats, Mask
from iisframe.problem.member import Details, Kind, Member, Part, Side
from iisframe.problem.names.labels import Labels
from iisframe.problem.problem import Problem

_NO_DETAILS = Details()


def describe(problem: Problem, active: Mask, *, detailed: bool = True) -> tuple[Member, ...]:
    """The members of a mask: rows first, each listed once, then what restricts variables."""
    at, make = problem.slots, partial(_member, problem.labels, detailed)
    active = active & problem.members
    return (
        *_rows(problem, active, make),
        *(
            make("special", k, problem.specials[k].kind, None, (at.special.start + k,))
            for k in _set(active[at.special])
        ),
        *(
            make("column", j, "fixed", "both", (at.fixed.start + j,), value, value)
            for j, value in _with_values(active[at.fixed], problem.fixed)
        ),
        *_bounds(problem, active, make),
        *(
            make("column", j, "integrality", None, (at.integer.start + j,))
            for j in _set(active[at.integer])
        ),
    )


def _set(mask: Mask) -> list[int]:
    indices: list[int] = np.flatnonzero(mask).tolist()
    return indices


def _with_values(mask: Mask, values: Floats) -> Iterator[tuple[int, float]]:
    return zip(_set(mask), values[mask].tolist(), strict=True)


def _rows(problem: Problem, active: Mask, make: Callable[..., Member]) -> Iterator[Member]:
    m = problem.n_rows
    for i in _set(problem.rows_of(active)):
        numbers = tuple(k for k in (i, m + i) if active[k])
        side: Side = "both" if len(numbers) == 2 else "lower" if active[i] else "upper"
        lower = -math.inf if side == "upper" else float(problem.row_lower[i])
        upper = math.inf if side == "lower" else float(problem.row_upper[i])
        yield make("row", i, "constraint", side, numbers, lower, upper)


def _bounds(problem: Problem, active: Mask, make: Callable[..., Member]) -> list[Member]:
    low, high = problem.slots.col_lower, problem.slots.col_upper
    found = [
        (j, make("column", j, "bound", "lower", (low.start + j,), lower=value))
        for j, value in _with_values(active[low], problem.col_lower)
    ] + [
        (j, make("column", j, "bound", "upper", (high.start + j,), upper=value))
        for j, value in _with_values(active[high], problem.col_upper)
    ]
    return [member for _, member in sorted(found, key=lambda pair: pair[0])]


def _member(
    labels: Labels,
    detailed: bool,
    part: Part,
    index: int,
    kind: Kind,
    side: Side | None,
    numbers: tuple[int, ...],
    lower: float = -math.inf,
    upper: float = math.inf,
) -> Member:
    return Member(
        kind,
        labels.name(part, index),
        side,
        labels.component(part, index),
        lower,
        upper,
        details=labels.details(part, index, kind, side) if detailed else _NO_DETAILS,
        place=(part, index),
        numbers=numbers,
    )


def mask_of(problem: Problem, members: tuple[Member, ...]) -> Mask:
    """The inverse of `describe`."""
    mask = np.zeros(problem.size, bool)
    mask[[number for member in members for number in member.numbers]] = True
    return mask
