"""Which fix undoes the likeliest mistake."""

from __future__ import annotations

import math

import numpy as np

from iisframe.problem import Floats
from iisframe.results.fix import Fix, Series

FAR_OUT = 4.0  # times the median, or a fraction of it
_SURPRISING = 2.5  # the log of the odds, for a value to count as out of line
_USUAL_SPREAD = 0.6  # of the logarithms of siblings, which stands in where they are few
_TAILS = 4  # degrees of freedom: real data have heavy tails
_LARGEST_RATIO = 1e4
_LEVEL = 0.85  # the share of a series near its median, from which a zero stands out
_SERIES = 8  # values, from which neighbours may predict one better than the median does

# Handicaps, as factors on the relative change. Specifications, which set limits, have none.
_COEFFICIENT = 3.0
_UNTRACED = 3.0  # a number written into a row, in a model whose author declared its data
_BEYOND_ONE = 10.0  # an efficiency or a share that would pass one


def typical(series: Series | None) -> float | None:
    """Return the median of a value's nonzero siblings."""
    others = _others(series) if series else ()
    return float(np.median(others)) if len(others) else None


def _others(series: Series) -> Floats:
    others = np.delete(series.values, series.position)
    nonzero: Floats = others[others != 0]
    return nonzero


def out_of_line(fix: Fix) -> float | None:
    """Return the median of the fix's family, if the old value is far from it and the fix nearer."""
    median = typical(fix.series)
    if median and _is_a_gap(fix):
        return median
    if not median or not fix.old or _gain(fix) < _SURPRISING:
        return None
    return None if 1 / FAR_OUT < fix.old / median < FAR_OUT else median


def _is_a_gap(fix: Fix) -> bool:
    """Whether the old value is one of a few zeros in a series that is otherwise level."""
    if fix.old or fix.series is None or not (median := typical(fix.series)):
        return False
    level = np.sum(np.abs(_others(fix.series) / median - 1) < 0.5)
    return bool(level >= _LEVEL * len(fix.series.values))


def unlikeliness(fix: Fix, weight: float, *, coefficient: bool, untraced: bool) -> float:
    """Return the log of the relative change, less the evidence that the old value is a slip."""
    handicap = weight * _COEFFICIENT**coefficient * _UNTRACED**untraced
    if coefficient and 0 < fix.old <= 1 < fix.new:
        handicap *= _BEYOND_ONE
    return math.log(handicap * relative_change(fix)) - _gain(fix)


def relative_change(fix: Fix) -> float:
    """The size of the logarithm of the ratio. A change from zero is set against the family."""
    if fix.old == 0:
        return 1 + abs(fix.new / (typical(fix.series) or fix.new))
    if fix.new / fix.old < 0:
        return math.log(2) + abs(math.log(max(-fix.new / fix.old, 1.0)))
    return abs(math.log(max(fix.new / fix.old, 1 / _LARGEST_RATIO))) or 1e-16


def _gain(fix: Fix) -> float:
    """How much less surprising, among its siblings, the best value that works is than the old."""
    if fix.series is None or not (median := typical(fix.series)) or not fix.old:
        return 0.0
    centre, spread = _expected(fix.series, median)
    ends = fix.new, fix.new if fix.furthest is None else fix.furthest
    best = min(max(centre, min(ends)), max(ends))
    if fix.furthest is None and (centre - fix.new) * (fix.new - fix.old) > 0:
        best = centre  # the values beyond were not tried, and mostly work as well
    signs = np.sign(_others(fix.series))

    def surprise(value: float) -> float:
        odds = (np.sum(signs == np.sign(centre)) + 0.1) / (np.sum(signs == np.sign(value)) + 0.1)
        z = math.log(max(abs(value / centre), 1 / _LARGEST_RATIO)) / spread
        return math.log(odds) + (_TAILS + 1) / 2 * math.log1p(z * z / _TAILS)

    # Any fix must leave a regular family, so that counts for less than coming back to one.
    gain = surprise(fix.old) - surprise(best)
    return gain if gain > 0 else gain / 10


def _expected(series: Series, median: float) -> tuple[float, float]:
    """The value that the siblings predict, and the spread of logarithms about such predictions."""
    logs = np.log(np.abs(_others(series)))
    guesses = [(median, _spread(logs - math.log(abs(median))))]
    values, k = np.array(series.values), series.position
    neighbours = np.delete(values[max(k - 1, 0) : k + 2], min(k, 1))
    if len(logs) >= _SERIES and (neighbours * median > 0).all():
        misses = logs[1:-1] - (logs[2:] + logs[:-2]) / 2 if len(neighbours) == 2 else np.diff(logs)
        guesses.append((float(neighbours.mean()), _spread(misses)))
    return min(guesses, key=lambda guess: guess[1])


def _spread(misses: Floats) -> float:
    """A few other mistakes in the family must not hide this one."""
    kept = np.sort(misses**2)[: math.ceil(0.9 * len(misses))]
    return math.sqrt((kept.sum() + _USUAL_SPREAD**2) / (len(kept) + 1))
