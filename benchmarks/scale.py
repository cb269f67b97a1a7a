"""Large Pyomo models: an IIS, a yearly cap's fix or a change since a baseline, beside one solve."""

import argparse
import gc
import math
import random
import time

import pyomo.environ as pyo

import iisframe
from common import print_header, print_row
from generators import capped_year
from measuring import measure

MODELS = ["dispatch", "supply_network", "unit_commitment"]


def compare(model, rows, peer, seconds):
    """Both clocks start from the built model, and both peaks include it."""
    ours, theirs = (measure(tool, (model, rows), seconds) for tool in ("auto", peer))
    if not ours["finished"]:
        raise SystemExit(f"no IIS of {model} at {rows} rows")
    more = "" if theirs["finished"] else "over "
    print_row(
        model,
        f"{rows:,}",
        sum(member["kind"] == "constraint" for member in ours["members"]),
        f"{ours['seconds']:.2f} s, {ours['megabytes']:.0f} MB",
        f"{peer}: {more}{theirs['seconds']:.2f} s, {theirs['megabytes'] or 0:.0f} MB",
        f"{ours['seconds'] / theirs['seconds']:.3g}",
        f"{ours['megabytes'] / theirs['megabytes']:.2f}" if theirs["megabytes"] else "",
    )


def timed(call):
    gc.collect()
    started = time.process_time()
    return call(), time.process_time() - started


def yearly_cap(hours, seconds):
    """`diagnose` and its text, beside Pyomo and HiGHS on the model before its cap is tightened.

    Propagation refutes the lower cap. The higher one takes the battery to refute.
    """
    model = capped_year(hours)
    _, solve = timed(lambda: pyo.SolverFactory("appsi_highs").solve(model))
    least = pyo.value(model.emitted)

    def diagnosed():
        report = iisframe.diagnose(model, time_limit=seconds)
        return report.fixes, report.to_text()

    for share in (0.7, 0.999):
        model.co2_cap = share * least
        (fixes, _), ours = timed(diagnosed)
        if not (fixes and math.isclose(fixes[0].new, least, rel_tol=1e-4)):
            raise SystemExit(f"the first fix at {hours} hours is not the cap: {fixes}")
        print_row(f"{hours:,}", share, f"{ours:.2f} s", f"{solve:.2f} s", f"{ours / solve:.2f}")


def since_a_baseline(hours, seconds):
    """Every demand has moved a little and one capacity is wrong, beside a solve of the baseline.

    A baseline that still holds its solution need not be solved again.
    """
    old, new, rng = capped_year(hours), capped_year(hours), random.Random(1)
    for model, size in (old, 120), (new, 60):
        model.gas_size = pyo.Param(initialize=size, mutable=True)
        model.gas.setub(model.gas_size)
    for demand in new.demand.values():
        demand.value = round(demand.value * rng.uniform(0.99, 1.01), 2)

    def diagnosed():
        report = iisframe.diagnose(new, baseline=old, time_limit=seconds)
        names = [edit.name for edit in (*report.culprits, *report.edits[:1])]
        if names != ["gas_size"] * 2:
            raise SystemExit(f"at {hours} hours, the answer is not the capacity:\n{report}")
        report.to_text()
        return bool(report.edits[0].fix and report.edits[0].fix.nearest)

    unsolved = timed(diagnosed)
    _, solve = timed(lambda: pyo.SolverFactory("appsi_highs").solve(old))
    for state, (nearest, ours) in ("as built", unsolved), ("solved", timed(diagnosed)):
        times = f"{ours:.2f} s", f"{solve:.2f} s", f"{ours / solve:.2f}"
        print_row(f"{hours:,}", state, *times, "found" if nearest else "not found in time")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", nargs="*", type=int, default=[8760, 87_600])
    parser.add_argument("--models", nargs="*", choices=MODELS, default=MODELS)
    parser.add_argument("--rows", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--time-limit", type=float, default=300.0)
    args = parser.parse_args()
    if args.hours:
        print_header("hours", "cap over the least", "diagnose and text", "one solve", "ratio")
    for hours in args.hours:
        yearly_cap(hours, args.time_limit)
    if args.hours:
        print()
        print_header(
            "hours", "baseline", "diagnose and text", "one solve", "ratio", "nearest value"
        )
    for hours in args.hours:
        since_a_baseline(hours, args.time_limit)
    if not args.models:
        return
    print()
    print_header(
        "model", "rows", "rows in the IIS", "iisframe", "peer", "time ratio", "memory ratio"
    )
    compare("dispatch", 2500, "pyomo-explainer", args.time_limit)
    for model in args.models:
        for rows in args.rows:
            compare(model, rows, "pyomo-solve", args.time_limit)


if __name__ == "__main__":
    main()
