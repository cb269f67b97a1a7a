"""The nearest value at which one lever alone makes the model feasible."""

from __future__ import annotations

import math

import numpy as np

from iisframe.analyses.relax.confirm import confirm, solution
from iisframe.analyses.relax.levers import Lever, Levers
from iisframe.analyses.relax.nearest import Nearest, Setting

_PROBES = (10.0, 0.1, -1.0, 2.0, 0.5, 1e3, 1e-3)  # factors on a value
_NEARER = 5e-5
_PRECISION = 1e-6


def nearest_value(
    search: Nearest, known: Setting | None = None, *, probe: bool = True
) -> Setting | None:
    """Return a checked setting of the search's one lever, or None if none is found.

    `known` is a setting that works, but may be further away than it need be.
    """
    model, [lever] = search.model, search.levers
    near = None if known and model.in_body(lever) else search.search()
    found = near and confirm(model, [lever], near)
    if near and found and (near.slopes is not None or model.problem.nonlinear):
        return found
    if found is None and not search.impossible:
        found = known or (_probed(model, lever) if probe else None)
        nearer = found and search.descend(found.values, found.point)
        found = (nearer and confirm(model, [lever], nearer)) or found
    return (found and _bisected(model, lever, found)) or known


def _probed(model: Levers, lever: Lever) -> Setting | None:
    """Newton's method can fail from afar, so look for any value that works."""
    for factor in _PROBES:
        value = min(max((lever.value or 1.0) * factor, lever.lower), lever.upper)
        values = np.array([round(value) if lever.integer else value], float)
        if (works := solution(model, [lever], values)) is not None:
            return Setting(values, works[0], optimal=False)
    return None


def _bisected(model: Levers, lever: Lever, found: Setting) -> Setting:
    """Try a slightly nearer value, and if that works too, bisect for the nearest."""
    bad, good, point = lever.value, float(found.values[0]), found.point
    size, run = abs(good) or abs(bad), model.task.run
    run.trouble = ""  # an undecided trial sets it
    trial = good + math.copysign(min(_NEARER * size, abs(bad - good) / 2), bad - good)
    while abs(good - bad) > _PRECISION * max(abs(good), _PRECISION * size):
        if (works := solution(model, [lever], np.array([trial]), point)) and works[1]:
            good, point = trial, works[0]
        elif good == found.values[0]:
            break
        else:
            bad = trial
        trial = (good + bad) / 2
    nearest = confirm(model, [lever], Setting(np.array([good]), point, optimal=True))
    best = found if good == found.values[0] or not nearest else nearest
    # The whole numbers that work can lie far apart, so bisection shows nothing about them.
    return best._replace(optimal=not (lever.integer or run.trouble))
