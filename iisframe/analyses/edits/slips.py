"""Whether a number is out of line, and which slip of a digit or a unit would explain that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from iisframe.analyses.relax.levers import Lever
from iisframe.problem import Floats
from iisframe.results.fix import Series

# Each factor and its reciprocal, with the log of its odds against a slipped decimal point.
_FACTORS = {10.0: 0.0, 1e3: 0.0, 100.0: -1.0, 60.0: -2.5, 1e6: -2.0, -1.0: -1.0}
_OF_A_SERIES = {10.0: -2.5, 1e3: 1.5}  # a whole series has the wrong unit, not a slipped digit
_KELVIN, _CELSIUS_ODDS = 273.15, -3.0
_USUAL_SPREAD = 1.0  # of the logarithms of siblings, which stands in where they are few
_TAILS = 4  # degrees of freedom: real data have heavy tails
_LEVEL = 0.85  # the share of a series near its median, from which a zero stands out
_SERIES = 8  # values, from which neighbours may predict one better than the median does
_SURPRISING = 2.5  # the log of the odds, for a value to count as out of line
FAR_OUT = 4.0  # times the median, or a fraction of it


class Slip(NamedTuple):
    """A value that may have been meant, and the evidence for it in logs of odds."""

    value: float
    odds: float
    siblings: float
    peers: float


class Context:
    """A number among its siblings, and among the sizes of all the model's other numbers."""

    def __init__(self, lever: Lever, series: Series | None, peers: Floats) -> None:
        # The 1 or -1 of a balance is no measurement, so its neighbours say nothing about it.
        series = None if abs(lever.value) == 1 else series
        self.lever, self.series, self._peers = lever, series, peers
        self.median = typical(series)
        self._centre, self._spread = expected(series) if series and self.median else (0.0, 0.0)

    def slips(self) -> list[Slip]:
        """Return the values that the lever may take, the likeliest to have been meant first."""
        lever, old = self.lever, self.lever.value
        factors = _FACTORS | _OF_A_SERIES if lever.factor else _FACTORS
        guesses = {old * f**power: odds for f, odds in factors.items() for power in (1, -1)}
        if not lever.factor and self.median is None:
            guesses[old + _KELVIN] = _CELSIUS_ODDS
        found = (self.judged(float(f"{value:.12g}"), odds) for value, odds in guesses.items())
        allowed = (
            slip
            for slip in found
            if old and lever.lower <= slip.value <= lever.upper
            if not lever.integer or slip.value.is_integer()
        )
        return sorted(allowed, key=lambda slip: -slip.odds - slip.siblings - slip.peers / 2)

    def judged(self, value: float, odds: float = 0.0) -> Slip:
        """Return how much less surprising a value is than the lever's own."""
        old = self.lever.value
        siblings = self._surprise(old) - self._surprise(value) if self.median else 0.0
        return Slip(value, odds, siblings, self._rarity(old) - self._rarity(value))

    def out_of_line(self, better: float) -> float | None:
        """Return the median of the siblings, if the lever is far from it and `better` nearer."""
        old, median = self.lever.value, self.median
        if not median or self.judged(better).siblings < _SURPRISING:
            return None
        return None if 1 / FAR_OUT < old / median < FAR_OUT else median

    def _surprise(self, value: float) -> float:
        assert self.series is not None
        others = _others(self.series)
        if not value:  # one of a few zeros in a series that is otherwise level is a gap
            level = np.sum(np.abs(others / (self.median or 1.0) - 1) < 0.5)
            return 3 * _SURPRISING if level >= _LEVEL * len(self.series.values) else 0.0
        signs = np.sign(others)
        odds = (np.sum(signs == np.sign(self._centre)) + 0.1) / (np.sum(signs * value > 0) + 0.1)
        z = math.log(abs(value / self._centre)) / self._spread
        return math.log(odds) + (_TAILS + 1) / 2 * math.log1p(z * z / _TAILS)

    def _rarity(self, value: float) -> float:
        size = abs(value)
        if not size:
            return 0.0 if self.lever.factor else self._rarity(1.0)
        others = self._peers[self._peers != abs(self.lever.value)]
        if self.lever.factor or not len(others):
            return 0.0
        distances = np.log(others / size) / _USUAL_SPREAD
        return -math.log(np.mean((1 + distances**2 / _TAILS) ** (-(_TAILS + 1) / 2)))


def typical(series: Series | None) -> float | None:
    """Return the median of a value's nonzero siblings."""
    others = _others(series) if series else ()
    return (float(np.median(others)) or None) if len(others) else None


def _others(series: Series) -> Floats:
    others = np.delete(series.values, series.position)
    nonzero: Floats = others[(others != 0) & np.isfinite(others)]
    return nonzero


def expected(series: Series) -> tuple[float, float]:
    """Return the value that the siblings predict, and the spread of logarithms about it."""
    if (median := typical(series)) is None:
        return 0.0, math.inf
    logs = np.log(np.abs(_others(series)))
    guesses = [(median, _spread(logs - math.log(abs(median))))]
    values, k = np.array(series.values), series.position
    neighbours = np.delete(values[max(k - 1, 0) : k + 2], min(k, 1))
    if len(logs) >= _SERIES and ((neighbours * median > 0) & np.isfinite(neighbours)).all():
        misses = logs[1:-1] - (logs[2:] + logs[:-2]) / 2 if len(neighbours) == 2 else np.diff(logs)
        guesses.append((float(neighbours.mean()), _spread(misses)))
    return min(guesses, key=lambda guess: guess[1])


def _spread(misses: Floats) -> float:
    # A few other mistakes in the family must not hide this one.
    kept = np.sort(misses**2)[: math.ceil(0.9 * len(misses))]
    return math.sqrt((kept.sum() + _USUAL_SPREAD**2) / max(len(kept), 1))
