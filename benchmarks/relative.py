"""Tables 1 and 3 of Omer and Poss (2021): the sizes of RIISs, and the number of their clusters."""

import argparse
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

import iisframe
from common import models_in, print_header, print_row
from iisframe.filters import polyhedron
from iisframe.problem import describe, mask_of

# The soft rows, the mean size of an RIIS, the RIISs that Algorithm 3 found, and their clusters.
PUBLISHED = {
    "bgdbg1": (274, 1.4, 12, 12),
    "bgetam": (25, 1.0, 1, 1),
    "bgindy": (2074, 3.0, 1, 1),
    "bgprtr": (12, 5.0, 1, 1),
    "box1": (231, 8.0, 1, 1),
    "ceria3d": (195, 4.0, 2, 2),
    "chemcom": (38, 2.0, 1, 1),
    "ex72a": (197, 58.2, 1, 1),
    "ex73a": (193, 24.0, 1, 1),
    "forest6": (6, 3.0, 1, 1),
    "galenet": (4, 1.0, 1, 1),
    "gosh": (49, 1.0, 1, 1),
    "greenbea": (2322, 1.0, 2, 2),
    "itest2": (7, 1.0, 2, 2),
    "itest6": (8, 1.2, 3, 3),
    "klein1": (4, 4.0, 1, 1),
    "klein2": (14, 1.0, 3, 3),
    "klein3": (993, 78.4, 6, 1),
    "mondou2": (188, 21.0, 3, 3),
    "pang": (45, 2.0, 1, 1),
    "pilot4i": (163, 1.0, 1, 1),
    "qual": (106, 8.0, 1, 1),
    "reactor": (306, 1.0, 2, 2),
    "vol1": (106, 8.0, 1, 1),
    "woodinfe": (35, 1.0, 2, 2),
}


def structural(problem):
    """Their split: the bounds; then, while they stay feasible, equalities and inequalities of 0."""
    at = problem.slots
    equal = problem.row_lower == problem.row_upper
    zero = (problem.limit_values[at.rows] == 0) & problem.members[at.rows]
    hard = problem.members.copy()
    hard[at.rows] = False
    for more in (zero & np.tile(equal, 2), zero & ~np.tile(equal, 2)):
        trial = hard.copy()
        trial[at.rows] |= more
        rest = describe(problem, problem.members & ~trial)
        if iisframe.find_iis(problem, method="fast", guide={"remove": rest}).status == "feasible":
            hard = trial
    return describe(problem, hard)


def count_clusters(problem, conflicts):
    sets = np.array([mask_of(problem, iis.members) for iis in conflicts], int)
    return connected_components(sets @ sets.T)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="Netlib's infeasible models")
    parser.add_argument("--samples", type=int, default=5, help="random vertices for each model")
    args = parser.parse_args()
    paths = models_in(args.folder)
    print("Ours (published).\n")
    print_header(
        "model",
        "soft rows",
        "mean RIIS by Algorithm 1",
        "RIIS by `auto`",
        "RIISs found",
        "clusters",
    )
    for name, (soft, size, found, clusters) in PUBLISHED.items():
        problem = iisframe.load(paths[name])
        find = partial(
            iisframe.find_iis, problem, hard=(hard := structural(problem)), solve_time_limit=3
        )
        steps = [partial(polyhedron, seed=seed, projected=False) for seed in range(args.samples)]
        results = [find(method=[step]) for step in steps] + [find()]
        result = iisframe.find_conflicts(problem, mode="clusters", hard=hard).summary()
        if not all(each.complete for each in (*results, result)):
            raise SystemExit(f"no complete answer on {name}")
        sizes = [len(iis.members) for iis in results]
        print_row(
            name,
            f"{problem.count_rows(problem.members & ~mask_of(problem, hard))} ({soft})",
            f"{np.mean(sizes[:-1]):.1f} ({size})",
            sizes[-1],
            f"{len(result.conflicts)} ({found})",
            f"{count_clusters(problem, result.conflicts)} ({clusters})",
        )


if __name__ == "__main__":
    main()
