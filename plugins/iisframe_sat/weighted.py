"""Clauses for a weighted sum of literals that must reach a degree."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import accumulate

_MOST_NODES = 8000
_MOST_DECIMALS = 9

Node = int | bool  # a variable that implies the rest of the sum, or a constant


def whole_weights(weights: Sequence[float], degree: float) -> tuple[list[int], int] | None:
    """The same inequality in the least whole numbers; None if a weight is no short decimal."""
    exact = {weight: Decimal(repr(weight)).normalize() for weight in set(weights)}
    decimals = max(-int(value.as_tuple().exponent) for value in exact.values())
    if decimals > _MOST_DECIMALS:
        return None
    scale = 10 ** max(decimals, 0)
    whole = {weight: int(value * scale) for weight, value in exact.items()}
    divisor = math.gcd(*whole.values())
    needed = math.ceil(Decimal(degree) * scale / divisor)
    return [min(whole[weight] // divisor, needed) for weight in weights], needed


def diagram(
    literals: Sequence[int], weights: Sequence[int], degree: int, fresh: Callable[[], int]
) -> tuple[Node, list[list[int]]] | None:
    """The root and the clauses of a reduced decision diagram; None if it is too large.

    Abío et al. (2012): each node stands for an interval of degrees, and has two clauses.
    """
    terms = sorted(zip(weights, literals, strict=True), reverse=True)
    rest = [*accumulate((weight for weight, _ in reversed(terms)), initial=0)][::-1]
    # For each level, its nodes as (greatest degree, least degree, node), in order.
    levels: list[list[tuple[float, float, Node]]] = [
        [(0, -math.inf, True), (math.inf, total + 1, False)] for total in rest
    ]

    def known(level: int, needed: int) -> tuple[float, float, Node] | None:
        entry = levels[level][bisect_left(levels[level], (needed,))]
        return entry if entry[1] <= needed else None

    clauses: list[list[int]] = []
    stack = [(0, degree)]
    while (root := known(0, degree)) is None:
        level, needed = stack[-1]
        weight, literal = terms[level]
        without, given = known(level + 1, needed), known(level + 1, needed - weight)
        if without is None or given is None:
            stack.append((level + 1, needed if without is None else needed - weight))
            continue
        stack.pop()
        node = fresh()
        for clause, child in ([-node], given[2]), ([-node, literal], without[2]):
            if child is not True:
                clauses.append(clause if child is False else [*clause, child])
        entry = min(without[0], given[0] + weight), max(without[1], given[1] + weight), node
        levels[level].insert(bisect_left(levels[level], (entry[0],)), entry)
        if len(clauses) > 2 * _MOST_NODES:
            return None
    return root[2], clauses
