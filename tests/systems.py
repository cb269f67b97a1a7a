"""Small random systems, and a judge of them in rationals that shares no code with iisframe."""

import itertools
import json
import os
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from iisframe.plugin import Labels, Outcome, Problem
from iisframe_highs import HighsOracle
from oracle_helpers import example_oracle, needs

INF = np.inf
REACH = 3  # hard rows keep integer variables within this of zero, so that they can be listed
ORACLES = ["highs", "scip", pytest.param("glpk", marks=needs("glpk")), "verdicts"]


class BareHighs(HighsOracle):
    """Verdicts alone, which allow a filter no shortcut."""

    name = "bare"
    gives = frozenset()

    def check(self, active, time_limit):
        return Outcome(super().check(active, time_limit).verdict)


def seeds(count):
    """`PROPERTY_CASES` asks for a longer run than the usual one."""
    return range(int(os.environ.get("PROPERTY_CASES", count)))


def oracle_named(name):
    return example_oracle() if name == "verdicts" else name


def system(rows, lower=-INF, upper=INF, **more):
    """A Problem from {name: (lower, coefficients, upper)}."""
    sides = np.array([(row[0], row[2]) for row in rows.values()], float)
    matrix = np.array([row[1] for row in rows.values()], float)
    labels = Labels("test", list(rows), [f"x{j}" for j in range(matrix.shape[1])])
    return Problem(matrix, sides[:, 0], sides[:, 1], lower, upper, labels=labels, **more)


def names(members):
    return sorted(member.name for member in members)


def random_system(seed, *, integer=False, size=6, big_m=False):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, size + 1), rng.integers(1, 4)
    matrix = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.8) * 1.0
    centre, kind = rng.integers(-4, 5, m) * 1.0, rng.choice(4, m, p=[0.35, 0.35, 0.2, 0.1])
    whole = (rng.random(n) < 0.7) & integer
    if big_m:
        matrix[:, 0] *= rng.choice([1, 1e3, 1e5], m)
    rows = {
        f"r{i}": (
            -INF if kind[i] == 0 else centre[i],
            matrix[i],
            INF if kind[i] == 1 else centre[i] + (kind[i] == 3),
        )
        for i in range(m)
    }
    rows |= {f"box{j}": (-REACH, np.eye(n)[j], REACH) for j in np.flatnonzero(whole)}
    lower = np.where(rng.random(n) < 0.6, rng.integers(-2, 2, n), -INF)
    upper = np.where(rng.random(n) < 0.4, rng.integers(0, 4, n), INF)
    fixed = np.where(rng.random(n) < 0.1, rng.integers(-1, 3, n), np.nan)
    return system(rows, lower, upper, integer=whole, fixed=fixed)


def boxes(problem):
    return ["box*"] if problem.integer.any() else []


def numbers_of(members):
    return frozenset(k for member in members for k in member.numbers)


class Judge:
    """Decides sets of member numbers by enumeration and Fourier-Motzkin elimination."""

    def __init__(self, problem, hard=()):
        self.problem, self.hard = problem, frozenset(hard)
        self.everything = frozenset(np.flatnonzero(problem.members).tolist())
        self.feasible = cache(self._feasible)

    @classmethod
    def with_boxes(cls, problem):
        m = problem.n_rows
        rows = [i for i in range(m) if problem.labels.name("row", i).startswith("box")]
        return cls(problem, [*rows, *(m + i for i in rows)])

    def _inequalities(self, number):
        problem, at = self.problem, self.problem.slots
        if number < at.rows.stop:
            body = problem.matrix.toarray()[number % problem.n_rows]
            signs = [-1] if number < problem.n_rows else [1]
        else:
            slot, j = divmod(number - at.rows.stop, problem.n_columns)
            body, signs = np.eye(problem.n_columns)[j], [[-1], [1], [-1, 1]][slot]
        values = [*body, problem.limit_values[number]]
        return [tuple(sign * Fraction(Decimal(repr(float(v)))) for v in values) for sign in signs]

    def _feasible(self, members):
        first = self.problem.slots.integer.start
        members = members | self.hard
        whole = sorted(k - first for k in members if k >= first)
        rows = {row for k in members if k < first for row in self._inequalities(k)}
        for j in set(range(self.problem.n_columns)) - set(whole):
            rows = _eliminated(rows, j)
        points = itertools.product(range(-REACH, REACH + 1), repeat=len(whole))
        return any(
            all(sum(row[j] * v for j, v in zip(whole, x, strict=True)) <= row[-1] for row in rows)
            for x in points
        )

    def check(self, iis):
        """Fail if a result claims anything untrue."""
        json.dumps(iis.to_dict(), allow_nan=False)
        if iis.status != "infeasible":
            assert not iis.members
            assert not iis.irreducible
            assert iis.status == "unknown" or self.feasible(self.everything)
            return
        listed = numbers_of(iis.members)
        judge = (
            Judge(self.problem) if iis.hard_conflict and not self.problem.integer.any() else self
        )
        assert not judge.feasible(listed | numbers_of(iis.hard_members))
        assert iis.hard_conflict or not listed & self.hard
        if not self.problem.integer.any():
            assert not Judge(self.problem).feasible(listed | numbers_of(iis.hard_members))
        if iis.irreducible:
            for member in iis.members:
                assert judge.feasible(listed - set(member.numbers)), member

    def every_iis(self):
        found = []
        soft = sorted(self.everything - self.hard)
        for size in range(1, len(soft) + 1):
            for subset in map(frozenset, itertools.combinations(soft, size)):
                if not any(iis <= subset for iis in found) and not self.feasible(subset):
                    found.append(subset)
        return set(found)


def _eliminated(rows, j):
    above, below = [r for r in rows if r[j] > 0], [r for r in rows if r[j] < 0]
    sums = {
        tuple(a / p[j] - b / q[j] for a, b in zip(p, q, strict=True)) for p in above for q in below
    }
    return sums | {row for row in rows if row[j] == 0}
