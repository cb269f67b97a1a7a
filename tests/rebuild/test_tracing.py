"""A few builds find the inputs behind each number, whatever the route between them."""

import math

import numpy as np
import pytest

from iisframe.errors import ModelError
from iisframe.problem import Problem
from iisframe.rebuild.data import Inputs
from iisframe.rebuild.entries import Entries
from iisframe.rebuild.numbers import Number
from iisframe.rebuild.tracing import Tracer

VALUES = np.random.default_rng(1).integers(2, 900, 60).astype(float)
FAMILIES = np.array([0, 1, 2, 3, 4, *[5] * 25, *[6] * 30])


def traced(formula, far=lambda v: 1.0):
    """The data of a model whose first limit is the formula, and the builds that they took."""
    builds = []

    def build(values):
        v = VALUES.copy()
        v[list(values)] = list(values.values())
        builds.append(values)
        return Problem(np.array([[1.0], [far(v)]]), [formula(v), v[59]], np.inf)

    problem = build({})
    near = problem.members.copy()
    near[1] = False
    entries = Entries(problem)
    tracer = Tracer(entries, VALUES, FAMILIES, build, lambda: True)
    slopes = tracer.trace(near, (), ())
    numbers = [Number(value, str(k)) for k, value in enumerate(VALUES)]
    return Inputs(entries, numbers, FAMILIES, tracer.whole, slopes, build), len(builds) - 1


def reaching(data):
    return set(data.in_limits[:, [0]].nonzero()[0].tolist())


ROUTES = {
    "itself": (lambda v: v[7], {7}, 2),
    "product": (lambda v: v[0] * v[7], {0, 7}, 4),
    "quotient": (lambda v: v[7] / v[1], {1, 7}, 4),
    "power": (lambda v: v[7] ** 2, {7}, 3),
    "three factors": (lambda v: v[0] * v[7] / v[40], {0, 7, 40}, 6),
    "difference": (lambda v: v[8] - 3 * v[41], {8, 41}, 4),
    "big M": (lambda v: 1e4 * v[0] - v[9], {0, 9}, 5),
    "total": (lambda v: v[5:30].sum(), set(range(5, 30)), 3),
    "scaled total": (lambda v: v[2] * v[5:30].sum(), {2, *range(5, 30)}, 5),
    "some terms": (lambda v: v[[6, 9, 12, 20, 22]].sum(), {6, 9, 12, 20, 22}, 25),
}


@pytest.mark.parametrize("route", ROUTES)
def test_the_inputs_are_found_and_the_estimate_is_exact(route):
    formula, inputs, most_builds = ROUTES[route]
    data, builds = traced(formula)
    assert reaching(data) == inputs
    assert builds <= most_builds
    for k in inputs:
        moved = {k: 10 * VALUES[k]}
        estimate = data.at(moved).row_lower[0]
        assert estimate == pytest.approx(data.rebuilt(moved).row_lower[0], rel=1e-4)


def test_a_real_build_corrects_the_estimate():
    data, _ = traced(lambda v: v[3] + 1e4 / v[4])
    data.rebuilt({4: 3 * VALUES[4]})
    assert data.at({4: 5.0}).row_lower[0] == pytest.approx(VALUES[3] + 2000, rel=1e-4)


def test_a_use_far_from_the_conflict_is_known_however_mixed():
    data, _ = traced(lambda v: v[7], far=lambda v: v[5:25] @ np.sqrt(v[30:50]))
    moved = {7: 1.0}
    assert data.at(moved).matrix[1, 0] == pytest.approx(data.rebuilt(moved).matrix[1, 0], rel=1e-4)


@pytest.mark.parametrize("message", ["{} is not whole", "no"])
def test_numbers_that_must_be_whole_take_whole_steps(message):
    def formula(v):
        if v[7] % 1:
            raise ModelError(message.format(v[7]))
        return math.floor(v[7]) + v[40]

    data, _ = traced(formula)
    assert reaching(data) == {7, 40}
    assert (data.datum(7).integer, data.datum(40).integer) == (True, False)
    assert data.at({7: 1.0}).row_lower[0] == pytest.approx(1 + VALUES[40])
