"""Count the false claims on seeded models with extreme numbers, and what each remedy achieves.

python benchmarks/false_claims.py linear 30000     # claims, against exact brute force
python benchmarks/false_claims.py nonlinear 3000   # models that are built to be feasible
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from time import process_time

import iisframe
from common import print_header, print_row
from remedy_counts import COUNTS, count_remedies, print_remedies

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from extreme_linear import Audit
from extreme_nonlinear import model_around_a_point

_TRUTH = {"feasible": True, "infeasible": False, "unknown": None}
_BATCH = 20  # seeds; the count of claims is looked at between batches


def linear(seed, _):
    for oracle in "highs", "scip":
        for name, truth in Audit(seed, oracle).claims():
            yield name.partition(":")[0], f"{oracle}, {name}", truth


def nonlinear(seed, seconds):
    oracle = "scip" if seed % 2 else None
    result = iisframe.find_iis(model_around_a_point(seed), oracle=oracle, time_limit=seconds)
    yield oracle or "automatic", oracle or "automatic", _TRUTH[result.status]


KINDS = {"linear": linear, "nonlinear": nonlinear}


def audit(given, seed):
    """Return the claims on one model, and the counts of the remedies and of the CPU time."""
    COUNTS.clear()
    began = process_time()
    claims = list(KINDS[given.kind](seed, given.seconds))
    return seed, claims, COUNTS + Counter(seconds=process_time() - began, models=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("claims", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=3.0, help="for a nonlinear model")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--without", nargs="+", default=(), help="remedies to do without")
    given = parser.parse_args()
    total, groups, counts = Counter(), defaultdict(Counter), Counter()
    with ProcessPoolExecutor(given.jobs, None, count_remedies, (given.without,)) as pool:
        for first in count(given.first_seed, _BATCH):
            for seed, claims, more in pool.map(partial(audit, given), range(first, first + _BATCH)):
                counts += more
                for group, name, truth in claims:
                    total[truth] += 1
                    groups[group][truth] += 1
                    if not truth:
                        verdict = "unknown" if truth is None else "FALSE"
                        print(f"seed {seed}, {name}: {verdict}", flush=True)
            if total.total() >= given.claims:
                break
            print(f"seed {seed}: {total.total()} claims so far", end="\r", file=sys.stderr)
    print(f"\n{counts['models']} models, {counts['seconds']:.0f} s of CPU time\n")
    print_header("", "claims", "false", "unknown")
    for group, truths in (*groups.items(), ("all", total)):
        print_row(group, truths.total(), truths[False], truths[None])
    print()
    print_remedies(counts)
    return bool(total[False])


if __name__ == "__main__":
    sys.exit(main())
