"""The nearest value at which one lever alone makes the model feasible."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.fixes.checking import settled, solution
from iisframe.analyses.fixes.levers import Lever, Levers
from iisframe.analyses.fixes.nearest import Nearest, Setting

_SLIPS = (10.0, 0.1, -1.0, 2.0, 0.5, 1e3, 1e-3)  # factors that undo the usual mistakes
_NEARER = 5e-5
_PRECISION = 1e-6


def nearest_value(search: Nearest, *, probe: bool = True) -> Setting | None:
    """Return a checked setting of the search's one lever, or None if none is found."""
    model, [lever] = search.model, search.levers
    found = search.search()
    exact = found is not None and found.slopes is not None
    found = found and settled(model, [lever], found)
    if search.impossible or (found and (exact or model.problem.nonlinear)):
        return found
    if found is None and probe and (found := _probed(model, lever)) is not None:
        nearer = search.descend(found.values, found.point)
        found = (nearer and settled(model, [lever], nearer)) or found
    return found and _bisected(model, lever, found)


def _probed(model: Levers, lever: Lever) -> Setting | None:
    """Newton's method can fail from afar, so look for any value that works."""
    for factor in _SLIPS:
        value = min(max((lever.value or 1.0) * factor, lever.lower), lever.upper)
        values = np.array([round(value) if lever.integer else value], float)
        if (works := solution(model, [lever], values)) is not None:
            return Setting(values, works[0], optimal=False)
    return None


def _bisected(model: Levers, lever: Lever, found: Setting) -> Setting:
    """Try a slightly nearer value, and if that works too, bisect for the nearest."""
    bad, good, point = lever.value, float(found.values[0]), found.point
    size = abs(good) or abs(bad)
    trial = good + math.copysign(min(_NEARER * size, abs(bad - good) / 2), bad - good)
    while abs(good - bad) > _PRECISION * max(abs(good), _PRECISION * size):
        if (works := solution(model, [lever], np.array([trial]), point)) and works[1]:
            good, point = trial, works[0]
        elif good == found.values[0]:
            break
        else:
            bad = trial
        trial = (good + bad) / 2
    nearest = settled(model, [lever], Setting(np.array([good]), point, optimal=True))
    return found._replace(optimal=True) if good == found.values[0] or not nearest else nearest
