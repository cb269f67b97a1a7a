"""Covers beside the published ones: Parker and Ryan's minima, and Chinneck's classifiers."""

import argparse

import iisframe
from common import models_in, print_header, print_row

# Both as given in Chinneck's 2007 tutorial.
MINIMUM = {
    **{"bgdbg1": 12, "bgindy": 1, "bgprtr": 1, "chemcom": 1, "cplex1": 1, "greenbea": 2},
    **{"itest2": 2, "itest6": 2, "klein2": 1, "klein3": 1, "mondou2": 3, "reactor": 1},
    **{"refinery": 1, "woodinfe": 2},
}
PERCENT_KEPT = {"IC-breast1": 98.4, "IC-bupa": 75.9, "IC-ionosphere": 98.3, "IC-pima": 80.6}
METHODS = ["phase1", *(f"chinneck{k}" for k in range(1, 5))]
METHODS += ["big-m", "two-phase", "parametric", "thermal", "auto"]


def cell(cover):
    return f"{cover.cost:g}{', proven' * cover.optimal}, {cover.stats.seconds:.1f} s"


def beside_minima(paths):
    print_header("model", "published minimum", "exact", "auto")
    for name in filter(paths.get, MINIMUM):
        problem = iisframe.load(paths[name])
        covers = (iisframe.find_cover(problem, method=m, time_limit=60) for m in ("exact", "auto"))
        print_row(name, MINIMUM[name], *map(cell, covers))


def beside_classifiers(paths, methods, time_limit):
    problems = {name: iisframe.load(paths[name]) for name in filter(paths.get, PERCENT_KEPT)}
    print_header("method", *problems)
    dropped = (round(p.n_rows * (1 - PERCENT_KEPT[name] / 100)) for name, p in problems.items())
    print_row("best published", *dropped)
    for method in methods:
        keywords = {"method": method, "time_limit": time_limit}
        print_row(method, *(cell(iisframe.find_cover(p, **keywords)) for p in problems.values()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", help="Netlib's infeasible models, and Chinneck's")
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--time-limit", type=float, default=30, help="for each classification set")
    given = parser.parse_args()
    paths = models_in(*given.folders)
    beside_minima(paths)
    print()
    beside_classifiers(paths, given.methods, given.time_limit)


if __name__ == "__main__":
    main()
