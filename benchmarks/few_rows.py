"""Table II of Chinneck (1997): the rows in the IIS that each of ten methods finds."""

import argparse
from functools import partial

import numpy as np

import iisframe
from common import models_in, print_header, print_row, rows_in
from iisframe.filters import deletion, elastic

_SENSITIVE = partial(deletion, sensitive=True)
_SENSITIVE_CP2 = partial(deletion, sensitive=True, protect="cp2")
_INCREMENT = partial(elastic, increment=0.1)
METHODS = [
    [partial(deletion, order="forward")],
    [deletion],
    [partial(deletion, order="forward", protect="cp2")],
    [partial(deletion, protect="cp2")],
    [_SENSITIVE],
    [_SENSITIVE_CP2],
    [_INCREMENT, _SENSITIVE],
    [_INCREMENT, _SENSITIVE_CP2],
    [elastic, _SENSITIVE],
    [elastic, _SENSITIVE_CP2],
]
PUBLISHED = {
    "itest6": [3, 2, 3, 2, 4, 2, 3, 3, 2, 2],
    "galenet": [7, 2, 2, 2, 3, 2, 3, 2, 2, 2],
    "woodinfe": [1] * 10,
    "forest6": [66, 55, 59, 55, 66, 55, 64, 58, 55, 55],
    "refinery": [158, 47, 55, 47, 67, 57, 78, 50, 51, 52],
    "qual": [323, 78, 76, 78, 125, 94, 96, 82, 78, 79],
    "vol1": [122, 83, 84, 83, 134, 106, 84, 81, 80, 80],
    "chemcom": [45, 7, 7, 7, 153, 7, 7, 7, 7, 7],
    "reactor": [1] * 10,
    "mondou2": [31] + [15] * 9,
    "pilot4i": [1, 1, 1, 1, 37, 1, 1, 1, 1, 1],
    "cplex1": [5] * 10,
    "greenbea": [12, 1, 1, 1, 24, 1, 1, 1, 1, 1],
}


def rows(problem, method, seconds=None):
    iis = iisframe.find_iis(problem, method=method, time_limit=seconds)
    if not (iis.irreducible and iisframe.verify(problem, iis)):
        raise SystemExit(f"no proven IIS of {problem.labels.title} by {iis.stats.method}")
    return rows_in(iis)


def show(name, ours, published):
    print_row(name, *(f"{a} ({b})" for a, b in zip(ours, published, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="Netlib's infeasible models")
    parser.add_argument("--seconds", type=float, default=20.0, help="for `smallest`")
    args = parser.parse_args()
    paths, table = models_in(args.folder), []
    print("Ours (published). Beside `auto` and `smallest` stands the best published.\n")
    print_header("model", *range(1, 11), "auto", "smallest")
    for name, published in PUBLISHED.items():
        problem = iisframe.load(paths[name])
        ours = [rows(problem, method) for method in (*METHODS, "auto")]
        ours.append(rows(problem, "smallest", args.seconds))
        table.append([ours, published + [min(published)] * 2])
        show(name, *table[-1])
    show("total", *np.sum(table, axis=0))


if __name__ == "__main__":
    main()
