"""Count the false claims on seeded models with extreme numbers.

python benchmarks/false_claims.py linear 30000     # claims, against exact brute force
python benchmarks/false_claims.py nonlinear 3000   # models that are built to be feasible
"""

import argparse
import sys
from collections import Counter, defaultdict
from itertools import count
from pathlib import Path
from time import process_time

import iisframe
from common import print_header, print_row

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from extreme_linear import Audit
from extreme_nonlinear import model_around_a_point

_TRUTH = {"feasible": True, "infeasible": False, "unknown": None}


def linear(seed, _):
    for oracle in "highs", "scip":
        for name, truth in Audit(seed, oracle).claims():
            yield name.partition(":")[0], f"{oracle}, {name}", truth


def nonlinear(seed, seconds):
    oracle = "scip" if seed % 2 else None
    result = iisframe.find_iis(model_around_a_point(seed), oracle=oracle, time_limit=seconds)
    yield oracle or "automatic", oracle or "automatic", _TRUTH[result.status]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("kind", choices=["linear", "nonlinear"])
    parser.add_argument("claims", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=3.0, help="for a nonlinear model")
    given = parser.parse_args()
    claims, total, groups = globals()[given.kind], Counter(), defaultdict(Counter)
    for seed in count(given.first_seed):
        for group, name, truth in claims(seed, given.seconds):
            total[truth] += 1
            groups[group][truth] += 1
            if not truth:
                print(f"seed {seed}, {name}:", "unknown" if truth is None else "FALSE", flush=True)
        if seed % 100 == 99:
            print(f"seed {seed}: {total.total()} claims so far", file=sys.stderr)
        if total.total() >= given.claims:
            break
    print(f"\n{seed + 1 - given.first_seed} models, {process_time():.0f} s of CPU time\n")
    print_header("", "claims", "false", "unknown")
    for group, counts in (*groups.items(), ("all", total)):
        print_row(group, counts.total(), counts[False], counts[None])
    return bool(total[False])


if __name__ == "__main__":
    sys.exit(main())
