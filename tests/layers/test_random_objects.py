"""Seeded random models of cvxpy, PySCIPOpt and highspy, judged by each layer's own solve.

RANDOM_MODELS sets how many of each. Numbers are whole or halves, so few verdicts are close.
"""

import os
import warnings
from collections import Counter

import highspy
import numpy as np
import pyscipopt as scip
import pytest

import iisframe

SEEDS = range(int(os.environ.get("RANDOM_MODELS", "40")))


def compare(build, solve):
    """`solve` gives the layer's verdict, or None where it has none."""
    agreed = Counter()
    for seed in SEEDS:
        model = build(np.random.default_rng(seed))
        before = iisframe.find_point(model).status
        if (expected := solve(model)) is not None:
            after = iisframe.find_point(model).status
            assert (before, after) == (expected, expected), f"seed {seed}"
            agreed[expected] += 1
    assert min(agreed["feasible"], agreed["infeasible"]) >= len(SEEDS) / 6, agreed


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def whole(rng, low, high):
    return int(rng.integers(low, high + 1))


def highs_model(rng):
    highs, kinds = highspy.Highs(), highspy.HighsVarType
    highs.silent()
    xs = []
    for _ in range(4):
        kind = pick(rng, [kinds.kContinuous, kinds.kInteger, kinds.kSemiContinuous])
        kind = kinds.kSemiInteger if rng.random() < 0.1 else kind
        semi = kind in (kinds.kSemiContinuous, kinds.kSemiInteger)
        lower = pick(rng, [0, 1.5, 2] if semi else [-np.inf, -1e30, -2, 0, 0.5])
        upper = pick(rng, [3, 4.5] if semi else [np.inf, 1e20, 0.5, 1, 4])
        xs.append(highs.addVariable(lower, upper, type=kind))
    xs.append(highs.addBinary())
    for _ in range(whole(rng, 1, 5)):
        chosen, limit = rng.choice(5, 2, replace=False), whole(rng, -4, 8) / 2
        weights = rng.integers(-2, 3, 2).astype(float)
        body = highs.qsum(a * xs[j] for a, j in zip(weights.tolist(), chosen, strict=True)) + 1
        if rng.random() < 0.3:
            highs.addRow(limit, limit + whole(rng, 0, 2), 2, chosen, weights)
        else:
            highs.addConstr(pick(rng, [body <= limit, body >= limit, body == limit]))
    changes = [
        lambda: highs.changeCoeff(0, whole(rng, 0, 4), 2.0),
        lambda: highs.changeRowBounds(0, -1.0, 1.0),
        lambda: highs.deleteRows(1, [0]),
        lambda: highs.deleteCols(1, [0]),
        lambda: highs.addCol(0.0, 1.0, 2.0, 1, [0], [1.0]),
        lambda: highs.passModel(highs.getLp()),
    ]
    pick(rng, changes)()
    return highs


def test_highspy():
    def solve(highs):
        highs.run()
        return {"kOptimal": "feasible", "kInfeasible": "infeasible"}.get(
            highs.getModelStatus().name
        )

    compare(highs_model, solve)


def scip_model(rng):
    model = scip.Model()
    model.hideOutput()
    xs = [model.addVar(vtype=pick(rng, "CCI"), lb=pick(rng, [-3, 0, 0, 1]), ub=4) for _ in range(2)]
    xs += model.addMatrixVar((2,), lb=pick(rng, [-1, 0, 0.5]), ub=3).tolist()
    bits = [model.addVar(vtype="B", lb=pick(rng, [0, 0, 1])) for _ in range(3)]

    def some(items, count):
        return [items[k] for k in rng.choice(len(items), count, replace=False)]

    def linear():
        return scip.quicksum(pick(rng, [-2, -1, 1, 2]) * x for x in some(xs + bits, 2)) + 1

    def limit():
        return whole(rng, -4, 8) / 2

    constructs = [
        lambda: model.addCons(linear() <= limit()),
        lambda: model.addCons(linear() == limit()),
        lambda: model.addCons((linear() >= (low := limit())) <= low + 1),
        lambda: model.addCons(linear() * linear() <= limit() + 0.1),
        lambda: model.addCons(scip.exp(pick(rng, xs)) + linear() <= limit() + 0.1),
        lambda: model.addCons(abs(linear()) + scip.sin(pick(rng, xs)) >= limit() + 0.1),
        lambda: model.addCons(scip.sqrt(pick(rng, xs) + 4) >= limit() + 0.1),
        lambda: model.addConsIndicator(linear() >= limit(), pick(rng, bits), rng.random() < 0.5),
        lambda: model.addConsSOS1(some(xs, 3)),
        lambda: model.addConsSOS2(some(xs, 3), some([1, 2, 3], 3)),
        lambda: model.addConsAnd((three := some(bits, 3))[:2], three[2]),
        lambda: model.addConsOr((three := some(bits, 3))[:2], three[2]),
        lambda: model.addConsKnapsack(bits, some([1, 2, 3], 3), whole(rng, 1, 5)),
        lambda: model.addConsCoeff(model.addCons(linear() <= limit()), pick(rng, xs), 1.0),
        lambda: model.chgRhs(model.addCons(linear() <= 99), limit()),
        lambda: model.delCons(model.addCons(linear() >= 99)),
        lambda: model.chgVarUb(pick(rng, xs), 1.5),
        lambda: model.chgVarType(xs[2], "I"),
    ]
    for _ in range(whole(rng, 3, 7)):
        pick(rng, constructs)()
    model.setObjective(linear(), pick(rng, ["minimize", "maximize"]))
    return model


def test_pyscipopt():
    def solve(model):
        model.optimize()
        return {"optimal": "feasible", "infeasible": "infeasible"}.get(model.getStatus())

    compare(scip_model, solve)


def cvxpy_model(rng):
    import cvxpy as cp

    top = cp.Parameter(value=whole(rng, 1, 3), nonneg=True)
    kinds = [{}, {"nonneg": True}, {"nonpos": True}, {"bounds": [-1, 2]}, {"bounds": [0, top]}]
    kinds += [{"integer": True}, {"boolean": True}, {"boolean": [(0, 2)]}, {"integer": [(1,)]}]
    x = cp.Variable(3, **pick(rng, kinds))
    on, off = cp.Variable(3, boolean=True), cp.Variable(3, boolean=True)
    shapes = [{}, {"symmetric": True}, {"diag": True}, {"sparsity": [(0, 1, 2), (1, 1, 0)]}]
    grid = cp.Variable((3, 3), **pick(rng, shapes))
    p = cp.Parameter(3, value=rng.integers(-2, 3, 3))

    def linear():
        a = rng.integers(-1, 2, (3, 3))
        choices = [x, x[::-1], a @ x, x @ a, cp.multiply(p, x), cp.cumsum(x), x / 2, on - x]
        choices += [grid[1], cp.diag(grid), cp.sum(grid, axis=0), cp.cumsum(grid, axis=1)[:, 2]]
        choices += [cp.hstack([cp.diff(x), cp.trace(grid)]), cp.logic.Not(on), x[[0, 0, 2]]]
        choices += [cp.logic.Xor(on, off, ~on), cp.logic.And(on, off), cp.logic.Or(~on, off)]
        return pick(rng, choices) + pick(rng, [0, p, cp.cumsum(p), cp.abs(p), 1])

    def convex():
        atoms = [cp.abs, cp.pos, cp.max, cp.norm1, cp.norm_inf, cp.cummax, cp.ptp, cp.norm2]
        atoms += [cp.square, cp.huber, lambda e: cp.maximum(e, x), lambda e: cp.sum_largest(e, 2)]
        atoms += [lambda e: -cp.min(e), lambda e: cp.dotsort(e, [1, 2]), lambda e: top * cp.abs(e)]
        return pick(rng, atoms)(linear())

    def limit():
        return whole(rng, -2, 6) / 2

    constructs = [
        lambda: linear() <= limit(),
        lambda: limit() - 1 <= linear(),
        lambda: linear()[whole(rng, 0, 2)] == limit(),
        lambda: linear() <= np.array([np.inf, limit(), np.inf]),
        lambda: cp.NonNeg(linear()),
        lambda: cp.Zero(cp.sum(linear())),
        lambda: convex() <= limit() + 0.1,
        lambda: convex() + cp.sum(convex()) <= limit() + 3.1,
        lambda: cp.SOC(linear()[0] + 0.1, linear()),
        lambda: cp.FiniteSet(pick(rng, [x, cp.cumsum(x)]), [-1, 0.5, 2]),
    ]
    rules = [pick(rng, constructs)() for _ in range(whole(rng, 1, 4))]
    objective = pick(rng, [0, cp.sum(linear()), cp.sum(convex()), cp.inv_pos(x[0] - 0.1)])
    return cp.Problem(cp.Minimize(objective), [*rules, cp.abs(x) <= 4, cp.abs(grid) <= 4])


@pytest.mark.heavy
@pytest.mark.filterwarnings("error:Reading from a sparse")
def test_cvxpy():
    import cvxpy as cp

    def is_broken(rule):
        return np.max(rule.violation()) > 1e-3

    def solve(problem):
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver="SCIP", scip_params={"limits/time": 5})
                # cvxpy gives SCIP no row that has no variable, even one that is false.
                if problem.status == "optimal" and any(map(is_broken, problem.constraints)):
                    return None
        except (cp.SolverError, TypeError):  # cvxpy cannot index a diagonal variable's value
            return None
        return {"optimal": "feasible", "infeasible": "infeasible"}.get(problem.status)

    compare(cvxpy_model, solve)
