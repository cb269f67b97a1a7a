"""Culprits and edits on small random pairs of models, against every subset of their differences."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import iisframe
from iisframe.problem import Labels, Problem

COLUMNS = ["u", "v", "w"]
ROWS = ["ash", "birch", "cedar", "elm", "fir", "oak"]


def random_row(rng, point):
    """A row that the point satisfies, as its coefficients and its two limits."""
    terms = tuple(rng.choice([-2, -1, 1, 1, 2, 3]) for _ in COLUMNS)
    value, room = int(np.dot(terms, point)), rng.randint(0, 4)
    return terms, *rng.choice([(value - room, np.inf), (-np.inf, value + room), (value, value)])


def random_pair(rng):
    """A feasible model, and one change, for better or worse, to each of five of its parts."""
    point = [rng.randint(1, 5) for _ in COLUMNS]
    old = {name: random_row(rng, point) for name in ROWS[:-1]}
    old |= {name: x + rng.randint(0, 3) for name, x in zip(COLUMNS, point, strict=True)}
    changes = {}
    for name in rng.sample(ROWS + COLUMNS, 5):
        step = rng.choice([-3, -2, -1, 1, 2, 3])
        if name in COLUMNS:
            changes[name] = max(old[name] - abs(step), 0)
        elif name not in old:
            changes[name] = (1, 0, 1), -np.inf, point[0] + point[2] + step
        else:
            (first, *rest), lower, upper = old[name]
            shifted = (first, *rest), lower + step, upper + step
            changes[name] = rng.choice(
                [shifted, shifted, ((first + step, *rest), lower, upper), None]
            )
    return old, changes


def arrays(model, rows, columns):
    order = [COLUMNS.index(name) for name in columns]
    terms, lower, upper = zip(*(model[name] for name in rows), strict=True)
    return np.array(terms, float)[:, order], lower, upper, [model[name] for name in columns]


def rows_of(model):
    return [name for name in ROWS if model.get(name)]


def shuffled(model, integer, rng):
    rows, columns = (rng.sample(names, len(names)) for names in (rows_of(model), COLUMNS))
    matrix, lower, upper, tops = arrays(model, rows, columns)
    return Problem(matrix, lower, upper, 0, tops, integer=integer, labels=Labels("", rows, columns))


def is_feasible(model, integer):
    matrix, lower, upper, tops = arrays(model, rows_of(model), COLUMNS)
    rows = LinearConstraint(matrix, lower, upper)
    return milp(np.zeros(3), constraints=rows, bounds=Bounds(0, tops), integrality=integer).success


@pytest.mark.parametrize("seed", range(24))
def test_culprits_are_a_minimal_set_that_breaks_the_baseline(seed, monkeypatch):
    # The other edits take longer to find than all that is tested here.
    monkeypatch.setattr("iisframe.analyses.baseline.comparison.is_costly", lambda task: True)
    rng, integer = random.Random(seed), seed % 3 == 0

    def works(names):
        return is_feasible(old | {name: changes[name] for name in names}, integer)

    old, changes = random_pair(rng)
    # Two seeds in three wait for a pair in which no one change is enough to break it.
    while works(changes) or (seed % 3 < 2 and not all(works([name]) for name in changes)):
        old, changes = random_pair(rng)
    new, baseline = shuffled(old | changes, integer, rng), shuffled(old, integer, rng)
    report = iisframe.diagnose(new, baseline=baseline)
    culprits = [culprit.name for culprit in report.culprits]
    assert not works(culprits)
    for size in range(len(culprits)):
        assert all(map(works, itertools.combinations(culprits, size)))
    assert (report.harmless is not None) == works(changes.keys() - culprits)
    assert report.edits
    for edit in report.edits:
        assert works(changes.keys() - {part.name for part in edit.parts or [edit]})
