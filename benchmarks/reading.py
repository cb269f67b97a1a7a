"""The time to read LP and MPS files, as a multiple of HiGHS's.

    python benchmarks/reading.py [--rows 150000] [--keep FOLDER] [--only linopy.lp ...]

One dispatch model is written by linopy, Pyomo and HiGHS. Each time is the least CPU time of
several readings, and the two readers must agree on the model's size.
"""

import argparse
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np

import iisframe
from common import print_header, print_row

UNITS = 6
ROWS_AN_HOUR = 3 * UNITS + 1


def data(hours):
    random = np.random.default_rng(0)
    return random.uniform(50, 300, hours).round(1), random.uniform(20, 90, (hours, UNITS))


def with_linopy(path, hours):
    import linopy
    import pandas as pd
    import xarray as xr

    snapshots = pd.date_range("2030-01-01", periods=hours, freq="h", name="snapshot")
    axes = [snapshots, pd.Index([f"unit {u}" for u in range(UNITS)], name="unit")]
    demand, available = data(hours)
    m = linopy.Model()
    p = m.add_variables(0, 100, coords=axes, name="p")
    on = m.add_variables(coords=axes, binary=True, name="on")
    m.add_constraints(p.sum("unit") == xr.DataArray(demand, axes[:1]), name="balance")
    m.add_constraints(p - xr.DataArray(available, axes) * on <= 0, name="most")
    m.add_constraints(p - 5 * on >= 0, name="least")
    m.add_constraints(p - 0.98 * p.roll(snapshot=1) <= 30, name="ramp")
    m.add_objective((3.5 * p + 20 * on).sum())
    m.to_file(path, progress=False)


def with_pyomo(path, hours):
    import pyomo.environ as pyo

    demand, available = (values.tolist() for values in data(hours))
    m = pyo.ConcreteModel()
    m.t, m.u = pyo.RangeSet(0, hours - 1), pyo.RangeSet(0, UNITS - 1)
    m.p, m.on = pyo.Var(m.t, m.u, bounds=(0, 100)), pyo.Var(m.t, m.u, domain=pyo.Binary)
    m.balance = pyo.Constraint(m.t, rule=lambda m, t: sum(m.p[t, u] for u in m.u) == demand[t])
    for name, rule in {
        "most": lambda m, t, u: m.p[t, u] <= available[t][u] * m.on[t, u],
        "least": lambda m, t, u: m.p[t, u] >= 5 * m.on[t, u],
        "ramp": lambda m, t, u: m.p[t, u] - 0.98 * m.p[(t - 1) % hours, u] <= 30,
    }.items():
        m.add_component(name, pyo.Constraint(m.t, m.u, rule=rule))
    m.cost = pyo.Objective(expr=sum(3.5 * m.p[k] + 20 * m.on[k] for k in m.p))
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def with_highs(path, hours):
    read_with_highs(written(path.with_name("pyomo.lp"), hours)).writeModel(str(path))


FILES = {
    "linopy.lp": with_linopy,
    "linopy.mps": with_linopy,
    "pyomo.lp": with_pyomo,
    "pyomo.mps": with_pyomo,
    "highs.lp": with_highs,
    "highs.mps": with_highs,
}


def written(path, hours):
    if not path.exists():
        FILES[path.name](path, hours)
    return path


def read_with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def timed(read, path, repeats):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        model = read(path)
        seconds.append(time.process_time() - start)
    return model, min(seconds)


def compare(path, repeats):
    highs, theirs = timed(read_with_highs, path, repeats)
    problem, ours = timed(iisframe.load, path, repeats)
    size = problem.n_rows, problem.n_columns, problem.matrix.nnz
    assert size == (highs.getNumRow(), highs.getNumCol(), highs.getNumNz())
    megabytes = path.stat().st_size / 1e6
    times = f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.1f}"
    print_row(path.name, f"{problem.n_rows:,}", f"{megabytes:.0f}", *times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=150_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--keep", type=Path, help="a folder to write the files to, or reuse from")
    given = parser.parse_args()
    print_header("file", "rows", "MB", "HiGHS, s", "iisframe, s", "ratio")
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in given.only:
            compare(written(folder / name, -(-given.rows // ROWS_AN_HOUR)), given.repeats)


if __name__ == "__main__":
    main()
