"""Small problems whose answers are known without a solver."""

from __future__ import annotations

from math import inf

import numpy as np

from iisframe.problem import SOS, Condition, Expression, Node, Problem, Special

_X, _Y = Node("column", value=0), Node("column", value=1)
_TWO = Node("constant", value=2.0)


def shortage() -> Problem:
    """An IIS: x + y >= 10, y - z <= 1, x <= 3, and z fixed at 2."""
    return Problem(
        [[1, 1, 0], [0, 1, -1]],
        [10, -inf],
        [inf, 1],
        col_upper=[3, inf, inf],
        fixed=[np.nan, np.nan, 2],
    )


def one_row(coefficients: list[float], lower: float, upper: float, **columns: object) -> Problem:
    return Problem([coefficients], lower, upper).replace(**columns)


def production() -> Problem:
    """The least cost is -37/3, at (10/3, 7/3, 2/3). Both sides of a row carry a dual."""
    return Problem(
        [[1, 2, 0], [2, 1, 0], [1, 0, -2], [0, 1, 1]],
        [-inf, 1, -inf, 3],
        [8, 9, 5, inf],
        0,
        [10, inf, inf],
        cost=[-2.5, -2, 1],
    )


def scattered(seed: int, *, integer: bool) -> Problem:
    """Whole-number data, so that no subsystem is near the edge of feasibility by rounding."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-3, 4, (8, 5)) * (random.random((8, 5)) < 0.6)
    lower = random.integers(-4, 4, 8)
    upper = lower + random.integers(0, 4, 8)
    return Problem(matrix, lower, upper, -3, 3, integer=integer)


def dense(size: int) -> Problem:
    """A feasible LP that takes many pivots from cold."""
    random = np.random.default_rng(size)
    matrix = random.integers(-9, 10, (size, size))
    values = matrix @ random.integers(1, 9, size)
    return Problem(matrix, values - 1, values + 1, 0, 10)


def market_split() -> Problem:
    """Feasible by construction, and far too hard for branch and bound to finish in a moment."""
    random = np.random.default_rng(0)
    matrix = random.integers(0, 100, (4, 32))
    targets = matrix @ (np.arange(32) % 2)
    return Problem(matrix, targets, targets, 0, 1, integer=True)


def disc_and_line() -> Problem:
    """An IIS: x^2 + y^2 <= 1 and x + y >= 2."""
    squares = Node("power", (0, 2)), Node("power", (1, 2))
    disc = Expression((_X, _Y, _TWO, *squares, Node("sum", (3, 4))))
    return Problem([[0, 0], [1, 1]], [-inf, 2], [1, inf], nonlinear={0: disc})


def function_of_x(name: str, lower: float, upper: float, box: tuple[float, float]) -> Problem:
    return Problem([[0]], lower, upper, *box, nonlinear={0: Expression((_X, Node(name, (0,))))})


def logarithm_of_a_negative() -> Problem:
    """An IIS: log(x) >= 0 and x <= -1. A row that is off must not keep its domain."""
    log = Expression((_X, Node("log", (0,))))
    return Problem([[0], [1]], [0, -inf], [inf, -1], nonlinear={0: log})


def far_peak() -> Problem:
    """x sin(x) >= 13 on [0, 15] holds only near 14.2, beyond two lower peaks."""
    wave = Expression((_X, Node("sin", (0,)), Node("product", (0, 1))))
    return Problem([[0]], 13, inf, 0, 15, nonlinear={0: wave}, start=2.0)


def either_or() -> Problem:
    """An IIS: x >= 5 if b, x <= 1 if not b, and 2 <= x <= 4."""
    conditions = {0: Condition(1, True), 1: Condition(1, False)}
    return Problem(
        [[1, 0], [1, 0]], [5, -inf], [inf, 1], [2, -inf], [4, inf], conditions=conditions
    )


def conditional_logarithm() -> Problem:
    """An IIS: log(x) >= 0 if b, b >= 1, and x <= -1."""
    log = Expression((_X, Node("log", (0,))))
    return Problem(
        [[0, 0]], 0, inf, [-inf, 1], [-1, inf], nonlinear={0: log}, conditions={0: Condition(1)}
    )


def too_many_nonzeros(level: int) -> Problem:
    """An IIS: a special ordered set, one of whose ends is positive and the other negative."""
    special = Special("sos", sets=(SOS(level, tuple(range(level + 1))),))
    ends = np.eye(level + 1)[[0, level]]
    return Problem(ends, [1, -inf], [inf, -1], specials=[special])
