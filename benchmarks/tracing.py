"""The share of a diagnosis that tracing a Pyomo model in place takes, in CPU time.

Tracing is replaying the rules, compiling them, and reading the source for lines and patches.
Trials are the calls that give the model for other values.
"""

import argparse
import gc
import random
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest import mock

import pyomo.environ as pyo

import iisframe
from common import print_header, print_row
from generators import dispatch, supply_network, unit_commitment
from iisframe_pyomo_models.names.data import PyomoData

PARTS = dict.fromkeys(("__init__", "datum", "doubt", "rewrites"), "tracing") | {"at": "trials"}


def transport(rows):
    """One order in kilograms among tonnes."""
    rng, towns = random.Random(0), range(rows - 10)
    orders = {town: rng.randrange(20, 80) for town in towns}
    supply = dict.fromkeys(range(10), 7 * rows)
    orders[3] *= 1000 * rows
    m = pyo.ConcreteModel()
    m.sent = pyo.Var(supply, towns, within=pyo.NonNegativeReals)
    m.out = pyo.Constraint(supply, rule=lambda m, d: sum(m.sent[d, t] for t in towns) <= supply[d])
    m.into = pyo.Constraint(towns, rule=lambda m, t: sum(m.sent[d, t] for d in supply) == orders[t])
    return m


def lot_sizing(rows):
    """A big M that is too small, in half of the rows."""
    rng, items, weeks = random.Random(0), range(max(rows // 100, 1)), range(50)
    demand = {(i, t): rng.randrange(20, 180) for i in items for t in weeks}
    largest_lot = 60
    m = pyo.ConcreteModel()
    m.make, m.stock = (pyo.Var(items, weeks, within=pyo.NonNegativeReals) for _ in range(2))
    m.on = pyo.Var(items, weeks, within=pyo.Binary)
    m.link = pyo.Constraint(demand, rule=lambda m, i, t: m.make[i, t] <= largest_lot * m.on[i, t])

    @m.Constraint(demand)
    def balance(m, i, t):
        return (m.stock[i, t - 1] if t else 50) + m.make[i, t] == demand[i, t] + m.stock[i, t]

    return m


def storage(rows):
    """Immutable Params, one of them computed, and an hour's load with a slipped digit."""
    m, hours = pyo.ConcreteModel(), range(rows // 3)
    m.demand = pyo.Param(hours, initialize={t: 50 + t % 24 if t != 7 else 570 for t in hours})
    m.rating, m.outage = pyo.Param(initialize=80), pyo.Param(initialize=0.05)
    m.usable = pyo.Param(initialize=lambda m: m.rating * (1 - m.outage))
    m.gas, m.level = pyo.Var(hours, bounds=(0, None)), pyo.Var(hours, bounds=(0, 200))
    m.draw = pyo.Var(hours, bounds=(-30, 30))
    m.meet = pyo.Constraint(hours, rule=lambda m, t: m.gas[t] + m.draw[t] == m.demand[t])
    m.most = pyo.Constraint(hours, rule=lambda m, t: m.gas[t] <= m.usable)
    m.store = pyo.Constraint(hours[1:], rule=lambda m, t: m.level[t] == m.level[t - 1] - m.draw[t])
    return m


MODELS = {
    build.__name__: build
    for build in (transport, lot_sizing, storage, dispatch, supply_network, unit_commitment)
}


@contextmanager
def clocked():
    """Yield the seconds and the calls of each part. A call within another is not counted twice."""
    seconds, calls, running = Counter(), Counter(), []

    def timing(method, part):
        def timed(*args):
            running.append(time.process_time())
            try:
                return method(*args)
            finally:
                spent = time.process_time() - running.pop()
                seconds[part] += 0 if running else spent
                calls[part] += 1

        return timed

    with ExitStack() as patches:
        for name, part in PARTS.items():
            timed = timing(getattr(PyomoData, name), part)
            patches.enter_context(mock.patch.object(PyomoData, name, timed))
        yield seconds, calls


def measure(name, rows, time_limit):
    model = MODELS[name](rows)
    gc.collect()
    with clocked() as (seconds, calls):
        started = time.process_time()
        report = iisframe.diagnose(model, time_limit=time_limit)
        report.to_text()
        whole = time.process_time() - started
    print_row(
        name,
        f"{rows:,}",
        report.edits[0].name if report.edits else "",
        f"{whole:.2f} s",
        f"{seconds['tracing']:.2f} s",
        f"{seconds['tracing'] / (whole - seconds['tracing']):.0%}",
        calls["trials"],
        f"{1000 * seconds['trials'] / max(calls['trials'], 1):.1f} ms",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 1000, 10_000, 100_000])
    parser.add_argument("--time-limit", type=float, default=60.0)
    args = parser.parse_args()
    iisframe.diagnose(storage(30)).to_text()  # so that no row pays for imports
    print_header("model", "rows", "first edit", "diagnosis", "tracing", "it adds", "trials", "each")
    for name in args.models:
        for rows in args.rows:
            measure(name, rows, args.time_limit)


if __name__ == "__main__":
    main()
