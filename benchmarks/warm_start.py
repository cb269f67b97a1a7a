"""Simplex iterations for each test of a deletion pass over the rows, warm against cold.

Warm: one oracle answers the whole pass. Cold: a new oracle answers the same question, at every
tenth test, since a cold solve costs about the same all along the pass.
"""

import argparse
import math
from contextlib import closing
from statistics import fmean

import numpy as np

import iisframe
from common import models_in, print_header, print_row
from iisframe.oracle import choose_oracle


def deletion_pass(kind, problem, every):
    """The mean iterations of a warm test and of a cold one."""
    warm, cold, active = [], [], problem.members.copy()
    with closing(kind(problem)) as oracle:
        oracle.check(active, math.inf)
        for k, row in enumerate(np.flatnonzero(problem.rows_of(active))):
            trial = active.copy()
            trial[[row, problem.n_rows + row]] = False
            outcome = oracle.check(trial, math.inf)
            warm.append(outcome.iterations)
            if k % every == 0:
                with closing(kind(problem)) as new:
                    cold.append(new.check(trial, math.inf).iterations)
            if outcome.verdict is iisframe.Verdict.INFEASIBLE:
                active = trial
    return fmean(warm), fmean(cold)


def available(names):
    for name in names:
        try:
            yield choose_oracle(name, frozenset())
        except iisframe.OracleError as error:
            print(f"Left out: {error}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="infeasible linear models")
    parser.add_argument("--oracles", nargs="+", default=["highs", "scip", "glpk"])
    parser.add_argument("--max-rows", type=int, default=350, help="leave out larger models")
    parser.add_argument("--every", type=int, default=10, help="1 repeats every test from cold")
    arguments = parser.parse_args()
    loaded = {name: iisframe.load(path) for name, path in models_in(arguments.folder).items()}
    problems = {
        n: p for n, p in loaded.items() if p.is_linear and 0 < p.n_rows <= arguments.max_rows
    }
    if not problems:
        parser.error(f"no linear model of up to {arguments.max_rows} rows in {arguments.folder}")
    kinds = list(available(arguments.oracles))
    print_header("model", "tests", *(f"{kind.name} warm / cold" for kind in kinds))
    totals, tests = np.zeros((len(kinds), 2)), 0
    for name, problem in problems.items():
        count = problem.count_rows(problem.members)
        means = np.array([deletion_pass(kind, problem, arguments.every) for kind in kinds])
        totals, tests = totals + count * means, tests + count
        print_row(name, count, *(f"{warm:.1f} / {cold:.1f}" for warm, cold in means))
    print_row("all", tests, *(f"{warm:.1f} / {cold:.1f}" for warm, cold in totals / tests))
    print_row("times fewer", "", *(f"{cold / max(warm, 1):.1f}" for warm, cold in totals))


if __name__ == "__main__":
    main()
