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


def cell(cover):
    return f"{cover.cost:g}{', proven' * cover.optimal}, {cover.stats.seconds:.1f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", help="Netlib's infeasible models, and Chinneck's")
    paths = models_in(*parser.parse_args().folders)
    print_header("model", "published minimum", "exact", "auto")
    for name in filter(paths.get, MINIMUM):
        problem = iisframe.load(paths[name])
        covers = (iisframe.find_cover(problem, method=m, time_limit=60) for m in ("exact", "auto"))
        print_row(name, MINIMUM[name], *map(cell, covers))
    print()
    print_header("model", "published % kept", "% kept", "auto")
    for name in filter(paths.get, PERCENT_KEPT):
        problem = iisframe.load(paths[name])
        cover = iisframe.find_cover(problem, time_limit=30)
        print_row(
            name, PERCENT_KEPT[name], f"{100 - 100 * cover.cost / problem.n_rows:.1f}", cell(cover)
        )


if __name__ == "__main__":
    main()
