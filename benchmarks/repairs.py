"""The l1 repair beside HiGHS's feasibility relaxation, and SCIP's verdict on the repaired model."""

import argparse
import time

import highspy
import numpy as np
import pyscipopt

import iisframe
from common import models_in, print_header, print_row, shifted_mean


def relaxation(path):
    """The total violation at HiGHS's point, or None where it fails; and the seconds."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", 60.0)
    highs.readModel(str(path))
    started = time.perf_counter()
    status = highs.feasibilityRelaxation(1.0, 1.0, 1.0)
    seconds = time.perf_counter() - started
    solved = status == highspy.HighsStatus.kOk and highs.getSolution().value_valid
    return highs.getObjectiveValue() if solved else None, seconds


def scip_status(problem):
    """Through SCIP's own interface, so that none of iisframe's retries can help."""

    def finite(value):
        return float(value) if np.isfinite(value) else None

    scip, a = pyscipopt.Model(), problem.matrix
    scip.hideOutput()
    bounds = zip(problem.col_lower, problem.col_upper, strict=True)
    x = [scip.addVar(lb=finite(lower), ub=finite(upper)) for lower, upper in bounds]
    for i in np.flatnonzero(problem.rows_of(problem.members)):
        span = slice(a.indptr[i], a.indptr[i + 1])
        terms = zip(a.data[span].tolist(), a.indices[span].tolist(), strict=True)
        body = pyscipopt.quicksum(value * x[j] for value, j in terms)
        sides = finite(problem.row_lower[i]), finite(problem.row_upper[i])
        scip.addCons(pyscipopt.scip.ExprCons(body, *sides))
    scip.optimize()
    return scip.getStatus()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", help="folders of linear models")
    print_header(
        "model", "changes", "cost", "HiGHS's cost", "difference", "SCIP on the repaired model"
    )
    times = []
    for name, path in models_in(*parser.parse_args().folders).items():
        repair = iisframe.find_repair(iisframe.load(path))
        theirs, seconds = relaxation(path)
        times.append((repair.stats.seconds, seconds))
        apart = "" if theirs is None else f"{repair.cost - theirs:.0e}"

        with repair.applied() as repaired:
            costs = f"{repair.cost:.7g}", "failed" if theirs is None else f"{theirs:.7g}"
            print_row(name, len(repair.changes), *costs, apart, scip_status(repaired))
    ours, highs = map(shifted_mean, zip(*times, strict=True))
    print(f"\nTime, as a ratio of shifted means to HiGHS's: {ours / highs:.2f}")


if __name__ == "__main__":
    main()
