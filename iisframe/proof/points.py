"""Checking a point against a problem.

A row may be missed by a few tolerances, and by what the noise in the point's own values
explains. A whole number has no noise, so a big M on a binary, and the limit that balances it,
earn no room. A variable that a big M multiplies gets less room in every row. Where floats cannot
tell, the row is added up in rationals.
"""

from __future__ import annotations

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from iisframe.numerics import precise
from iisframe.numerics.intervals import Empty, forward
from iisframe.problem import SOS, Floats, Indices, Mask, Problem
from iisframe.problem.transforms.scaled import coefficient_range
from iisframe.proof.certificate import rational, rounded

# Solvers meet their tolerance on a scaled copy of the model, so a sound point can miss it on
# the original by a modest factor, and its values are a little off: absolute, then relative.
_LINEAR_SLACK = (10.0, 2e-11)
_NONLINEAR_SLACK = (100.0, 1e-8)
_MOST_ROUNDING = 1e-3
_HIDDEN = 1e3  # the step in any one variable, in slacks, that a miss may hide
_EPSILON = 2.0**-52
_NEAR = 1e-6  # the most that a nonlinear row may miss, relative to its largest term


class _Units(NamedTuple):
    """The share of the slack that each row and each column gets: at most one."""

    rows: Floats
    columns: Floats
    #: The entries of the columns that get less: row, column, and the row's share because of it.
    levers: tuple[Indices, Indices, Floats]


_units: WeakKeyDictionary[Problem, _Units] = WeakKeyDictionary()


def slack_of(problem: Problem, tolerance: float) -> tuple[float, float]:
    """How far a sound point may miss a limit: absolutely, and relative to its values."""
    factor, relative = _NONLINEAR_SLACK if problem.nonlinear else _LINEAR_SLACK
    return factor * tolerance, relative


def activities(problem: Problem, point: Floats) -> Floats:
    """The value of every row; NaN where a function is not defined."""
    values: Floats = problem.matrix @ point
    for i, expression in problem.nonlinear.items():
        value = expression.evaluate(point)
        values[i] += value if math.isfinite(value) else precise.evaluate(expression, point).value
    return values


def checked_point(problem: Problem, active: Mask, point: object, tolerance: float) -> Floats | None:
    """A solver's point, with integer columns rounded, if it satisfies the subsystem; else None."""
    x = np.array(point, float)
    if x.shape != (problem.n_columns,) or not np.isfinite(x).all():
        return None
    limits = problem.limits(active)
    x[limits.integer] = np.round(x[limits.integer])
    if not (violated(problem, x, tolerance) & active).any():
        return x
    inside: Floats = np.minimum(np.maximum(x, limits.col_lower), limits.col_upper)
    tidy: Floats = np.where(np.abs(inside - np.round(inside)) < 1e-9, np.round(inside), inside)
    for other in inside, tidy:
        if (other != x).any() and not (violated(problem, other, tolerance) & active).any():
            return other
    return None


def violated(problem: Problem, point: Floats, tolerance: float) -> Mask:
    """The members that a point does not satisfy."""
    absolute, relative = slack_of(problem, tolerance)
    units, off = _units_of(problem), np.abs(point - np.round(point))
    # A value near a whole number is as good as its distance from it, which a big M magnifies.
    noise = np.minimum(relative * np.abs(point), off / _HIDDEN)
    shares, (rows, columns, less) = units.rows.copy(), units.levers
    np.minimum.at(shares, rows, np.where(off[columns] > 0, less, 1.0))
    below, above = _violated_rows(problem, point, absolute, shares, noise)
    step = absolute * units.columns
    room, fractional = step + np.minimum(noise, _MOST_ROUNDING * units.columns), off > step
    at, mask = problem.slots, np.empty(problem.size, bool)
    if problem.specials or problem.conditions:
        mask[at.special] = _violated_specials(problem, point, step, below, above)
    mask[at.row_lower], mask[at.row_upper] = below, above
    mask[at.col_lower] = problem.col_lower - point > room
    mask[at.col_upper] = point - problem.col_upper > room
    mask[at.fixed] = np.abs(point - problem.fixed) > room
    mask[at.integer] = fractional
    return mask & problem.members


def strictly_violated(problem: Problem, point: Floats, tolerance: float) -> Mask:
    """As `violated`, with no allowance for a solver's scaling: for points that stand in for it."""
    return violated(problem, point, tolerance * tolerance / slack_of(problem, tolerance)[0])


def _units_of(problem: Problem) -> _Units:
    """Small coefficients get a row less room, and large ones a column."""
    if (units := _units.get(problem)) is None:
        a = problem.magnitudes
        least, most = coefficient_range(a)
        least = np.minimum(least, 1.0)
        rows = np.minimum(np.minimum(most, 1.0), _HIDDEN * least)
        for i in problem.nonlinear:  # its linear part says nothing of its size, but a limit does
            limits = [abs(v) for v in (problem.row_lower[i], problem.row_upper[i]) if v]
            rows[i] = min(1.0, _HIDDEN * min(limits, default=1.0))
        leverage = a.data / np.repeat(least, np.diff(a.indptr))
        large, columns = leverage > _HIDDEN, np.ones(problem.n_columns)
        np.minimum.at(columns, a.indices[large], _HIDDEN / leverage[large])
        on = np.flatnonzero(columns[a.indices] < 1)
        where = np.searchsorted(a.indptr, on, side="right") - 1, a.indices[on]
        units = _units[problem] = _Units(rows, columns, (*where, a.data[on] * columns[where[1]]))
    return units


def _violated_rows(
    problem: Problem, point: Floats, absolute: float, shares: Floats, noise: Floats
) -> tuple[Mask, Mask]:
    a, values = problem.magnitudes, activities(problem, point)
    # Huge terms that cancel would otherwise excuse any miss at all.
    room = absolute * shares + np.minimum(a @ noise, _MOST_ROUNDING)
    ulps = 2 * _EPSILON * np.abs(point)
    terms = a @ ulps
    # The data are rounded too, and so is every value that is not a whole number.
    inexact = (noise > 0) | (ulps > 1)
    room += np.minimum(2 * terms, absolute) + a @ (ulps * inexact)
    with np.errstate(invalid="ignore"):
        short, over = problem.row_lower - values, values - problem.row_upper
    miss = np.fmax(short, over)
    close = np.abs(miss - room) <= terms * (np.diff(a.indptr) + 2)
    for i in np.flatnonzero(close & (terms > room / 1000)).tolist():
        if i not in problem.nonlinear:
            short[i], over[i] = _exact_misses(problem, point, i)
    for i in problem.nonlinear:
        if room[i] < miss[i] < math.inf:
            shift, more = _closer_look(problem, point, i, noise + ulps * inexact, miss[i] - room[i])
            short[i], over[i], room[i] = short[i] - shift, over[i] + shift, room[i] + more
    undefined = ~np.isfinite(values)
    return (short > room) | undefined, (over > room) | undefined


def _exact_misses(problem: Problem, point: Floats, i: int) -> tuple[float, float]:
    """By how much a linear row is below its lower limit, and above its upper."""
    a = problem.matrix
    span = slice(a.indptr[i], a.indptr[i + 1])
    pairs = zip(a.data[span].tolist(), point[a.indices[span]].tolist(), strict=True)
    value = sum((rational(v) * rational(x) for v, x in pairs), rational(0.0))
    lower, upper = problem.row_lower[i], problem.row_upper[i]
    return (
        rounded(rational(lower) - value) if math.isfinite(lower) else -math.inf,
        rounded(value - rational(upper)) if math.isfinite(upper) else -math.inf,
    )


def _closer_look(
    problem: Problem, point: Floats, i: int, noise: Floats, excess: float
) -> tuple[float, float]:
    """What rounding took from the nonlinear part of a row, and how far the noise can move it."""
    expression = problem.nonlinear[i]
    columns = expression.columns
    lower, upper = ({j: point[j] + sign * noise[j] for j in columns} for sign in (-1, 1))
    try:
        low, high = forward(expression, lower, upper)[-1]
    except Empty:
        return 0.0, 0.0
    if high - low < excess:
        return 0.0, 0.0
    value, size = precise.evaluate(expression, point)
    shift = value - expression.evaluate(point)
    # Next to a pole, any value at all is within the noise.
    return shift if math.isfinite(shift) else 0.0, min(high - low, _NEAR * size)


def _violated_specials(
    problem: Problem, point: Floats, step: Floats, below: Mask, above: Mask
) -> list[bool]:
    """Whether each special constraint is broken. Rows that do not apply are excused in place."""
    fractional = np.abs(point - np.round(point)) > step
    not_binary = fractional | (np.abs(point - 0.5) > 1)
    for i, when in problem.conditions.items():
        if not_binary[when.column]:
            below[i] = above[i] = True
        elif (point[when.column] > 0.5) != when.value:
            below[i] = above[i] = False
    broken = (below & np.isfinite(problem.row_lower)) | (above & np.isfinite(problem.row_upper))
    nonzero = np.abs(point) > step
    return [
        bool(broken[list(special.rows)].any())
        or bool(not_binary[list(special.binaries)].any())
        or bool(fractional[list(special.integers)].any())
        or any(_breaks(sos, nonzero) for sos in special.sets)
        for special in problem.specials
    ]


def _breaks(sos: SOS, nonzero: Mask) -> bool:
    places = np.flatnonzero(nonzero[list(sos.columns)])
    return len(places) > 0 and int(places[-1] - places[0]) >= sos.level
