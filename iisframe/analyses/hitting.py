"""Cheapest hitting sets, as small integer programs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from iisframe.analyses.task import Task
from iisframe.engine import Checker, Run
from iisframe.engine.evidence import minimises
from iisframe.oracle import FeasibilityOracle, Verdict, choose_oracle
from iisframe.problem import Indices, Problem


class Hit(NamedTuple):
    verdict: Verdict  # FEASIBLE only with a set that is proven cheapest
    units: Indices
    cost: float = 0.0


def cheapest_hitting_set(
    task: Task, sets: Sequence[Indices], avoid: Sequence[Indices] = (), *, weighted: bool = False
) -> Hit:
    """Units that meet each of `sets`, and hold no one of `avoid` entirely."""
    nothing = np.zeros(0, int)
    if any(len(units) == 0 for units in (*sets, *avoid)):
        return Hit(Verdict.INFEASIBLE, nothing)
    if not sets:
        return Hit(Verdict.FEASIBLE, nothing)
    units, columns = np.unique(np.concatenate([*sets, *avoid]), return_inverse=True)
    lengths = np.array([len(members) for members in (*sets, *avoid)])
    matrix = sp.csr_array((np.ones(len(columns)), columns, np.append(0, np.cumsum(lengths))))
    to_meet = np.arange(len(lengths)) < len(sets)
    costs = task.guidance.costs(units) if weighted else np.ones(len(units))
    lower, upper = np.where(to_meet, 1, -np.inf), np.where(to_meet, np.inf, lengths - 1)
    problem = Problem(matrix, lower, upper, 0.0, 1.0, integer=True, cost=costs / costs.min())
    checker = Checker(task.run, problem, minimiser(task.run, problem.needs))
    answer = checker.confirmed(problem.members, checker.minimise(problem.members))
    if answer.point is None or answer.objective is None:
        return Hit(Verdict.INFEASIBLE if answer.infeasible else Verdict.UNKNOWN, nothing)
    chosen = answer.point > 0.5
    return Hit(Verdict.FEASIBLE, units[chosen], float(costs[chosen].sum()))


def minimiser(run: Run, needs: frozenset[str]) -> type[FeasibilityOracle]:
    """Return the user's oracle if it can solve a program of ours, and else one that can."""
    oracle = run.oracle
    able = needs <= oracle.accepts and minimises(oracle)
    return oracle if able and not oracle.local else choose_oracle(None, needs)
