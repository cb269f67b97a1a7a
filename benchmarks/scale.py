"""Large Pyomo models: an IIS, beside the solve that only says "infeasible"."""

import argparse

from common import print_header, print_row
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--rows", nargs="+", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--time-limit", type=float, default=300.0)
    args = parser.parse_args()
    print_header(
        "model", "rows", "rows in the IIS", "iisframe", "peer", "time ratio", "memory ratio"
    )
    compare("dispatch", 2500, "pyomo-explainer", args.time_limit)
    for model in args.models:
        for rows in args.rows:
            compare(model, rows, "pyomo-solve", args.time_limit)


if __name__ == "__main__":
    main()
