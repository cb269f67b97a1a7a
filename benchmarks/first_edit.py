"""The time until `diagnose` has its first edit, beside the solve that failed."""

import time

import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401 (registers the solver)

import iisframe
from common import print_header, print_row
from plant_models import batch
from tracing import lot_sizing, storage

CASES = {
    "linear": (storage, 9000, "appsi_highs"),
    "integer": (lot_sizing, 6000, "appsi_highs"),
    "nonlinear": (lambda elements: batch(True, elements), 50, "pounce"),
}


def failed_solve(model, solver):
    if not list(model.component_objects(pyo.Objective)):
        model.nothing = pyo.Objective(expr=0)
    start = time.perf_counter()
    results = pyo.SolverFactory(solver).solve(model, load_solutions=False)
    assert not pyo.check_optimal_termination(results)
    return time.perf_counter() - start


def measure(kind, build, size, solver):
    solve, model, told = failed_solve(build(size), solver), build(size), []
    start = time.perf_counter()

    def listen(progress):
        if progress.news:
            told.append(time.perf_counter() - start)

    report = iisframe.diagnose(model, progress=listen)
    report.to_text()
    whole = time.perf_counter() - start
    name, first = (report.edits[0].name, told[-1]) if report.edits else ("none", whole)
    times = (f"{seconds:.1f} s" for seconds in (solve, first, whole))
    print_row(kind, f"{report.problem.n_rows:,}", name, *times, f"{first / solve:.1f}")


if __name__ == "__main__":
    iisframe.diagnose(storage(30)).to_text()  # so that no row pays for imports
    print_header("model", "rows", "first edit", "failed solve", "to the edit", "in all", "ratio")
    for kind, (build, size, solver) in CASES.items():
        for factor in (1, 10):
            measure(kind, build, size * factor, solver)
