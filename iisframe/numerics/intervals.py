"""Interval arithmetic on expressions, forwards and backwards (Benhamou et al. 1999, HC4).

Intervals are pairs of floats, rounded outward. Balls, as Arb has them, cannot hold a half-line
or tell [1e-14, 1] from [0, 1], and both matter here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

from iisframe.problem import Expression

Interval: TypeAlias = tuple[float, float]

INF = math.inf
EVERYTHING: Interval = (-INF, INF)
NONNEGATIVE: Interval = (0.0, INF)

_LARGEST, _LEAST = 1.7e308, 5e-324
_ROUNDING = 2.0**-50  # a few units in the last place, which covers the C library's functions
_ROOT_ROUNDING = 1e-12  # the rounding of 1 / n is magnified by the logarithm of the base


class Empty(Exception):
    """No value is left."""


def meet(a: Interval, b: Interval) -> Interval:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    if low > high:
        raise Empty
    return low, high


def outward(low: float, high: float, by: float = _ROUNDING) -> Interval:
    """Widen by a relative amount. An end that overflowed is only known to be huge."""
    low, high = min(low, _LARGEST), max(high, -_LARGEST)
    return low - by * abs(low), high + by * abs(high)


def add(a: Interval, b: Interval) -> Interval:
    return outward(a[0] + b[0], a[1] + b[1])


def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


def multiply(a: Interval, b: Interval) -> Interval:
    ends = [(x * y or math.copysign(_LEAST, x * y)) if x and y else 0.0 for x in a for y in b]
    low, high = min(ends), max(ends)
    # A product that underflowed lies between zero and the least float.
    return outward(0.0 if low == _LEAST else low, 0.0 if high == -_LEAST else high)


def _reciprocals(a: Interval) -> list[Interval]:
    """The values of 1 / x, in one piece for each sign that x can have."""
    pieces = [outward(1 / a[1], 1 / a[0] if a[0] > 0 else INF)] if a[1] > 0 else []
    return pieces + ([outward(1 / a[1] if a[1] < 0 else -INF, 1 / a[0])] if a[0] < 0 else [])


def _within(pieces: Sequence[Interval], a: Interval) -> Interval:
    """The hull of what the pieces have in common with an interval."""
    common = [(max(p[0], a[0]), min(p[1], a[1])) for p in pieces]
    common = [p for p in common if p[0] <= p[1]]
    if not common:
        raise Empty
    return min(p[0] for p in common), max(p[1] for p in common)


def divide(a: Interval, b: Interval) -> Interval:
    return _within([multiply(a, piece) for piece in _reciprocals(b)], EVERYTHING)


def factor(product: Interval, other: Interval, known: Interval) -> Interval:
    """What is left of `known` if it times `other` must lie in `product`."""
    if product[0] <= 0 <= product[1] and other[0] <= 0 <= other[1]:
        return known
    return _within([multiply(product, piece) for piece in _reciprocals(other)], known)


def magnitude(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _capped(function: Callable[..., float], *arguments: float) -> float:
    try:
        return function(*arguments)
    except OverflowError:
        return INF


def _exp(a: Interval) -> Interval:
    return outward(_capped(math.exp, a[0]), _capped(math.exp, a[1]) + _LEAST)


def _log(a: Interval) -> Interval:
    if a[1] <= 0:
        raise Empty
    return outward(math.log(a[0]) if a[0] > 0 else -INF, math.log(a[1]))


def _rising_power(a: Interval, n: float, by: float = _ROUNDING) -> Interval:
    """x ** n for the x >= 0 of an interval, and n > 0."""
    low, high = meet(a, NONNEGATIVE)
    return outward(_capped(math.pow, low, n), _capped(math.pow, high, n) + _LEAST * (high > 0), by)


def _odd_power(a: Interval, n: float, by: float = _ROUNDING) -> Interval:
    pieces = [_rising_power(a, n, by)] if a[1] >= 0 else []
    pieces += [negate(_rising_power(negate(a), n, by))] if a[0] < 0 else []
    return _within(pieces, EVERYTHING)


def _power(a: Interval, b: Interval) -> Interval:
    n = b[0]
    if n != b[1]:
        if a[0] > 0:
            return _exp(multiply(b, _log(a)))
        return NONNEGATIVE if a[0] == 0 else EVERYTHING
    if n <= 0:
        return divide((1.0, 1.0), _power(a, (-n, -n))) if n else (1.0, 1.0)
    if n % 2 == 1:
        return _odd_power(a, n)
    return _rising_power(magnitude(a) if n % 2 == 0 else a, n)


def _base(result: Interval, n: float, known: Interval) -> Interval:
    """What is left of `known` if its nth power must lie in `result`."""
    if n <= 0:
        pieces = _reciprocals(result) if n else []
        return _base(_within(pieces, _power(known, (-n, -n))), -n, known) if n else known
    if n % 2 == 1:
        return meet(_odd_power(result, 1 / n, _ROOT_ROUNDING), known)
    root = _rising_power(result, 1 / n, _ROOT_ROUNDING)
    return _within([root, negate(root)] if n % 2 == 0 else [root], known)


def _wave(function: Callable[[float], float], crest: float) -> Callable[[Interval], Interval]:
    def holds(a: Interval, phase: float) -> bool:
        low, high = ((end - phase) / math.tau for end in a)
        return math.ceil(low - 1e-6) <= high + 1e-6

    def enclosure(a: Interval) -> Interval:
        if magnitude(a)[1] > 1e8:
            return -1.0, 1.0
        low, high = outward(*sorted(map(function, a)))
        return -1.0 if holds(a, crest + math.pi) else low, 1.0 if holds(a, crest) else high

    return enclosure


def _sum(*terms: Interval) -> Interval:
    return reduce(add, terms)


_FORWARD: dict[str, Callable[..., Interval]] = {
    "sum": _sum,
    "product": multiply,
    "divide": divide,
    "power": _power,
    "negate": negate,
    "exp": _exp,
    "log": _log,
    "sqrt": partial(_rising_power, n=0.5),
    "sin": _wave(math.sin, math.pi / 2),
    "cos": _wave(math.cos, 0.0),
    "abs": magnitude,
}


def forward(expression: Expression, lower: Any, upper: Any) -> list[Interval]:
    """An enclosure of every step where it is defined. Raises Empty if one is defined nowhere."""
    nodes = expression.nodes
    values: list[Interval] = []
    for op, args, value in nodes:
        if op == "column":
            values.append((float(lower[int(value)]), float(upper[int(value)])))
        elif op == "constant":
            values.append((value, value))
        elif op == "product" and nodes[args[0]] == nodes[args[1]]:
            values.append(_power(values[args[0]], (2.0, 2.0)))
        else:
            values.append(_FORWARD[op](*(values[k] for k in args)))
    return values


def terms_within(total: Interval, terms: Sequence[Interval]) -> list[Interval]:
    """What is left of each term if their sum must lie in `total`."""
    after = [(0.0, 0.0)]
    for term in reversed(terms[1:]):
        after.append(add(after[-1], term))
    left = []
    for term, rest in zip(terms, reversed(after), strict=True):
        left.append(meet(term, add(total, negate(rest))))
        total = add(total, negate(term))
    return left


def backward(expression: Expression, values: list[Interval]) -> None:
    """Narrow each step's arguments, in place, to those that can give its interval."""
    nodes = expression.nodes
    for k in range(len(nodes) - 1, -1, -1):
        op, args, _ = nodes[k]
        if op == "product" and nodes[args[0]] == nodes[args[1]]:
            values[args[0]] = _base(values[k], 2.0, values[args[0]])
        elif args:
            narrowed = _arguments(op, values[k], [values[a] for a in args])
            for a, interval in zip(args, narrowed, strict=False):
                values[a] = meet(values[a], interval)


def _arguments(op: str, result: Interval, args: list[Interval]) -> list[Interval]:
    a, b = args[0], args[-1]
    match op:
        case "sum":
            return terms_within(result, args)
        case "product":
            return [factor(result, b, a), factor(result, a, b)]
        case "divide":
            return [multiply(result, b), factor(a, result, b)]
        case "power" if b[0] == b[1]:
            return [_base(result, b[0], a)]
        case "power" if a[0] > 0:
            log, product = _log(a), _log(result)
            return [_exp(factor(product, b, log)), factor(product, log, b)]
    return [_INVERSES[op](result, a)] if op in _INVERSES else []


_INVERSES: dict[str, Callable[[Interval, Interval], Interval]] = {
    "sqrt": lambda result, known: _base(result, 0.5, known),
    "negate": lambda result, _: negate(result),
    "exp": lambda result, _: _log(result),
    "log": lambda result, _: _exp(result),
    "abs": lambda result, known: _within([result, negate(result)], known),
}
