"""A branch-and-bound tree as an exact certificate (Cheung, Gleixner and Steffy 2017)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from iisframe.problem import Indices, Limits, Mask, Problem, linear_part
from iisframe.proof.certificate import rational
from iisframe.proof.elimination import OverBudget
from iisframe.proof.rays import checked_ray
from iisframe.proof.vertex import exact_iis

_DENOMINATOR = 10**6


class Split(NamedTuple):
    """An integer column is at most `at`, or else at least `at + 1`."""

    column: int
    at: int


#: Multipliers by row, as in a Certificate. With none, some limits cross.
Leaf: TypeAlias = Mapping[int, fmpq]


@dataclass(frozen=True, eq=False)
class Tree:
    """Cases that cover every integer point, each refuted by a sum of rows. Its length counts them.

    A Split in `nodes` is followed by all of its lower case, and then by all of its upper case.
    """

    nodes: tuple[Split | Leaf, ...]

    def __len__(self) -> int:
        return (len(self.nodes) + 1) // 2

    def renumbered(self, rows: Indices, columns: Indices) -> Tree:
        return Tree(
            tuple(
                Split(int(columns[node.column]), node.at)
                if isinstance(node, Split)
                else {int(rows[i]): y for i, y in node.items()}
                for node in self.nodes
            )
        )


def refutes(problem: Problem, active: Mask, tree: Tree, tick: Callable[[], None]) -> bool:
    """Whether a tree proves a subsystem infeasible, in rationals."""
    whole = problem.limits(active).integer
    if not all(whole[node.column] for node in tree.nodes if isinstance(node, Split)):
        return False
    try:
        for k, case in _cases(problem, active, tree.nodes):
            tick()
            leaf = tree.nodes[k]
            if isinstance(leaf, Split) or not _closes(problem, case, leaf):
                return False
    except ValueError:
        return False
    return True


def exact_tree(
    problem: Problem,
    active: Mask,
    nodes: Sequence[Split | Mapping[int, float]],
    tick: Callable[[], None],
) -> Tree | None:
    """The tree that a solver's floating-point rays point at; None if a case does not close."""
    exact: list[Split | Leaf] = [node if isinstance(node, Split) else {} for node in nodes]
    for k, case in _cases(problem, active, nodes):
        ray = nodes[k]
        assert not isinstance(ray, Split)
        tick()
        guesses = _in_rationals(problem, case, ray, tick)
        if (leaf := next((y for y in guesses if _closes(problem, case, y)), None)) is None:
            return None
        exact[k] = leaf
    return Tree(tuple(exact))


def _cases(problem: Problem, active: Mask, nodes: Sequence[object]) -> Iterator[tuple[int, Limits]]:
    """Each leaf's place and limits. Raises ValueError if the nodes are not one whole tree."""
    waiting = [problem.limits(active & linear_part(problem))]
    for k, node in enumerate(nodes):
        if not waiting:
            raise ValueError("the tree has nodes beyond its last case")
        case = waiting.pop()
        if not isinstance(node, Split):
            yield k, case
            continue
        if not abs(node.at) < 2**52:
            raise ValueError("a split is beyond the whole numbers that a float holds")
        lower, upper = case.col_lower.copy(), case.col_upper.copy()
        lower[node.column] = max(lower[node.column], node.at + 1)
        upper[node.column] = min(upper[node.column], node.at)
        waiting += [case._replace(col_lower=lower), case._replace(col_upper=upper)]
    if waiting:
        raise ValueError("the tree leaves a case open")


def _closes(problem: Problem, case: Limits, leaf: Leaf) -> bool:
    """Whether the sum of rows needs more than the bounds of the case allow."""
    if (case.col_lower > case.col_upper).any() or (case.row_lower > case.row_upper).any():
        return True
    a, gap = problem.matrix, fmpq(0)
    sums: dict[int, fmpq] = {}
    for i, y in leaf.items():
        side = case.row_lower[i] if y > 0 else case.row_upper[i]
        if np.isinf(side):
            return False
        gap += y * rational(side)
        span = slice(a.indptr[i], a.indptr[i + 1])
        for j, value in zip(a.indices[span].tolist(), a.data[span].tolist(), strict=True):
            sums[j] = sums.get(j, 0) + y * rational(value)
    for j, total in sums.items():
        if total != 0:
            bound = case.col_upper[j] if total > 0 else case.col_lower[j]
            if np.isinf(bound):
                return False
            gap -= total * rational(bound)
    return bool(gap > 0)


def _in_rationals(
    problem: Problem, case: Limits, ray: Mapping[int, float], tick: Callable[[], None]
) -> Iterator[Leaf]:
    """Readings of a ray, the cheapest first: as short fractions, and solved for anew."""
    largest = max(map(abs, ray.values()), default=1.0)
    yield {i: short for i, y in ray.items() if (short := _short(round(y / largest, 14)))}
    alone = Problem(problem.matrix, *case[:4])
    multipliers = np.zeros(problem.n_rows)
    multipliers[list(ray)] = list(ray.values())
    if (checked := checked_ray(alone, alone.members, multipliers)) is None:
        return
    try:
        proof = exact_iis(alone, alone.members, checked, None, 0.0, tick)
    except OverBudget:
        return
    if proof is not None:
        yield dict(zip(proof.certificate.rows.tolist(), proof.certificate.multipliers, strict=True))


@lru_cache(maxsize=1024)  # the same few multipliers come again and again
def _short(value: float) -> fmpq:
    return fmpq(*Fraction(value).limit_denominator(_DENOMINATOR).as_integer_ratio())
