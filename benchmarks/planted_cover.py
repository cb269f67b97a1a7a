"""A cover of a large dense system with one row in a hundred turned round, beside those rows.

The default size is the largest in Chinneck's 2007 tutorial. It needs about 6 GB.
"""

import argparse
import resource
import sys
import time

import numpy as np

import iisframe
from common import print_header, print_row


def mislabelled(rows, columns, seed, margin):
    """Return the matrix of `a @ x >= 1`. Without its first hundredth, it is feasible."""
    random = np.random.default_rng(seed)
    a, truth = random.normal(size=(rows, columns)), random.normal(size=columns)
    a *= np.sign(a @ truth)[:, None]
    a += margin * truth / np.linalg.norm(truth)
    a[: rows // 100] *= -1
    return a


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=837_802)
    parser.add_argument("--columns", type=int, default=301)
    parser.add_argument("--margin", type=float, default=0.05, help="between the two classes")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    a = mislabelled(args.rows, args.columns, args.seed, args.margin)
    started = time.perf_counter()
    problem = iisframe.Problem(a, 1.0, np.inf)
    cover = iisframe.find_cover(problem, method=args.method, time_limit=args.time_limit)
    seconds, peak = (
        time.perf_counter() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    missed = np.flatnonzero(a @ np.array(list(cover.point.values())) < 1 - 1e-5)
    if set(missed.tolist()) - {member.place[1] for member in cover.members}:
        raise SystemExit("the cover's point misses a row that was kept")
    print_header("size", "planted", "dropped", "ratio", "status", "time", "peak, with the array")
    print_row(
        f"{args.rows:,} by {args.columns}",
        f"{args.rows // 100:,}",
        f"{cover.cost:,.0f}",
        f"{cover.cost / (args.rows // 100):.3f}",
        cover.status.value,
        f"{seconds:.0f} s",
        f"{peak / (1e9 if sys.platform == 'darwin' else 1e9 / 1024):.1f} GB",
    )


if __name__ == "__main__":
    main()
