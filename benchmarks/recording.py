"""What recording lines adds to building a model, as a ratio of CPU times in one run.

python benchmarks/recording.py [ROWS]
"""

import gc
import sys
import time
import warnings
from contextlib import nullcontext
from functools import partial

import pulp
import pyomo.environ as pyo

import iisframe

TERMS = 5


def pulp_rows(rows):
    model = pulp.LpProblem("rows")
    x = model.add_variable_dicts("x", range(rows + TERMS), 0)
    for i in range(rows):
        model += pulp.lpSum(x[i + k] for k in range(TERMS)) >= 1


def pyomo_list(rows):
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(rows + TERMS)), pyo.ConstraintList()
    for i in range(rows):
        model.rows.add(sum(model.x[i + k] for k in range(TERMS)) >= 1)


def pyomo_rule(rows):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(rows + TERMS))
    model.rows = pyo.Constraint(
        range(rows), rule=lambda m, i: sum(m.x[i + k] for k in range(TERMS)) >= 1
    )


def seconds(build, rows, context):
    gc.collect()
    with context():
        start = time.process_time()
        build(rows)
        return time.process_time() - start


def main(rows=100_000):
    warnings.simplefilter("ignore")
    for build in pulp_rows, pyomo_list, pyomo_rule:
        plain = min(map(partial(seconds, build, rows), [nullcontext] * 3))
        watched = min(map(partial(seconds, build, rows), [iisframe.watch] * 3))
        extra = 1e6 * (watched - plain) / rows
        print(f"{build.__name__:12} {watched / plain:5.2f} times, {extra:5.1f} µs more for a row")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
