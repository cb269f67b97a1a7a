"""Nonlinear models that are built around a known point, and are not started there."""

import math

import numpy as np
import pyomo.environ as pyo

SMALLEST, LARGEST = 1e-14, 1e25

# Each takes two positive variables, and their values at the point.
_FORMS = (
    lambda x, y, a, b: x * y,
    lambda x, y, a, b: x / y,
    lambda x, y, a, b: 1 / x,
    lambda x, y, a, b: x**2,
    lambda x, y, a, b: x**4,
    lambda x, y, a, b: x**0.6 * y,
    lambda x, y, a, b: x**-1.5,
    lambda x, y, a, b: pyo.sqrt(x),
    lambda x, y, a, b: pyo.log(x),
    lambda x, y, a, b: -pyo.log10(x),
    lambda x, y, a, b: pyo.log(x / y),
    lambda x, y, a, b: x * pyo.log(y),
    lambda x, y, a, b: x / (x + y),
    lambda x, y, a, b: pyo.exp(x * _round(50 / a)),
    lambda x, y, a, b: y * pyo.exp(-_round(25 * a) / x),
    lambda x, y, a, b: pyo.tanh(x * _round(60 / a)),
    lambda x, y, a, b: pyo.tanh(x),
    lambda x, y, a, b: pyo.asinh(x),
    lambda x, y, a, b: pyo.asinh(-x),
    lambda x, y, a, b: pyo.sqrt(x**2 + y**2),
    lambda x, y, a, b: _round(1 / a) * x + _round(1 / b**2) * y**2,
    lambda x, y, a, b: abs(x - 2 * y),
)


def _round(value):
    return float(f"{value:.2g}")


def model_around_a_point(seed):
    """Up to five rows that hold, but for rounding, where each variable is from 1e-14 to 1e25."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x, m.c = pyo.VarList(), pyo.ConstraintList()

    def variable(value):
        x = m.x.add()
        x.value = value
        ends = sorted(value * 10.0 ** (sign * rng.uniform(0.01, 3)) for sign in (-1, 1))
        x.setlb([None, 0 if value > 0 else None, ends[0], ends[0]][rng.integers(4)])
        x.setub([None, ends[1], ends[1]][rng.integers(3)])
        return x

    span = np.log10([SMALLEST, LARGEST])
    exponents = [rng.uniform(*span) if rng.random() < 0.6 else rng.uniform(-1, 3) for _ in range(3)]
    positive, rows = [variable(10.0**e) for e in exponents], rng.integers(1, 6)
    while len(m.c) < rows:
        x, y = (positive[k] for k in rng.choice(len(positive), 2, replace=False))
        body = _FORMS[rng.integers(len(_FORMS))](x, y, x.value, y.value)
        value, kind = pyo.value(body), rng.integers(4)
        if not SMALLEST <= abs(value) <= LARGEST:
            continue
        room = abs(value) * 10.0 ** rng.uniform(-4, 0)
        if kind == 0:
            m.c.add(body >= value - room if rng.random() < 0.5 else body <= value + room)
        elif kind == 1:
            m.c.add(body == value)
        else:
            m.c.add((z := variable(value)) == body)
            positive += [z] * (value > 0)
    for x in m.x.values():
        x.set_value(None if rng.random() < 0.7 else math.copysign(1, x.value), skip_validation=True)
    return m
