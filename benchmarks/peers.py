"""Time iisframe beside its peers, on the same models in the same run."""

import argparse
import json
from pathlib import Path

import numpy as np

import iisframe
from common import models_in, print_header, print_row, shifted_mean
from contestants import TOOLS
from measuring import measure

_VERIFY_SECONDS = 20


def is_valid(problem, record):
    """Whether `iisframe.verify` finds the claim an IIS. It is asked after the clock has stopped."""
    saved = {"members": record["members"]}
    if record["relative"]:
        at, name = problem.slots, problem.labels.name
        kinds = [("bound", "lower", at.col_lower), ("bound", "upper", at.col_upper)]
        saved["hard_members"] = [
            {"kind": kind, "name": name("column", j), "side": side}
            for kind, side, slot in [*kinds, ("integrality", None, at.integer)]
            for j in np.flatnonzero(problem.members[slot]).tolist()
        ]
    return iisframe.verify(problem, saved, time_limit=_VERIFY_SECONDS).holds


def run_model(path, args):
    records = {tool: measure(tool, path, args.time_limit, args.relative) for tool in args.tools}
    problem = iisframe.load(path)
    for record in records.values():
        claimed = record["finished"] and record["members"]
        record["valid"] = is_valid(problem, record) if claimed else None
        members = record.pop("members")
        record["rows"] = sum(m["kind"] == "constraint" for m in members) if claimed else None
    return records


def cell(record):
    time = f"{1000 * record['seconds']:.0f} ms"
    if record["rows"] is None:
        return time if record["finished"] else f"{time}, no answer"
    doubt = {True: "", False: " (invalid)", None: " (unchecked)"}[record["valid"]]
    return f"{time}, {record['rows']} rows{doubt}"


def summarise(results, tools):
    """Ratios are to the first tool; rows are totalled where both have a valid answer."""
    first = [records[tools[0]] for records in results.values()]
    base = [record["seconds"] for record in first]
    print(f"\n{len(first)} models; ratios are to {tools[0]}\n")
    times = "shifted mean", "ratio", "total", "ratio"
    print_header("tool", "answers", "valid", *times, f"rows, against {tools[0]}", "peak memory")
    for tool in tools:
        column = [records[tool] for records in results.values()]
        seconds = [record["seconds"] for record in column]
        both = [
            (a["rows"], b["rows"])
            for a, b in zip(column, first, strict=True)
            if a["valid"] and b["valid"]
        ]
        print_row(
            tool,
            sum(record["finished"] for record in column),
            sum(record["valid"] is True for record in column) or "",
            f"{1000 * shifted_mean(seconds):.0f} ms",
            f"{shifted_mean(seconds) / shifted_mean(base):.2f}",
            f"{sum(seconds):.1f} s",
            f"{sum(seconds) / sum(base):.2f}",
            "{} against {}".format(*np.sum(both, axis=0)) if both else "",
            f"{max(record['megabytes'] or 0 for record in column):.0f} MB",
        )


def plot(results, tools, path):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6.4, 3.6), layout="constrained").subplots()
    for tool in tools:
        done = [r[tool] for r in results.values() if r[tool]["finished"]]
        seconds = sorted(record["seconds"] for record in done if record["valid"] is not False)
        axes.step(seconds, range(1, len(seconds) + 1), where="post", label=tool)
    axes.set(
        xscale="log", xlabel="seconds for a model", ylabel=f"models answered, of {len(results)}"
    )
    axes.grid(alpha=0.3)
    axes.legend()
    axes.figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", help="folders of .mps or .lp files")
    everyone = ["auto", "fast", "solve", "highs-iis", "scip-iis", "pyomo-explainer"]
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=everyone)
    parser.add_argument("--time-limit", type=float, default=20.0)
    parser.add_argument("--relative", action="store_true", help="hold bounds and integrality")
    parser.add_argument("--json", type=Path, help="save every measurement here")
    parser.add_argument("--plot", type=Path, help="save a plot here")
    args = parser.parse_args()
    sets = {folder: models_in(folder) for folder in args.folders}
    if not all(sets.values()):
        parser.error("a folder holds no model file")
    results = {}
    print_header("model", *args.tools)
    for name, path in models_in(*args.folders).items():
        results[name] = run_model(path, args)
        print_row(name, *map(cell, results[name].values()))
    for models in [*sets.values(), results] if len(sets) > 1 else [results]:
        summarise({name: results[name] for name in models}, args.tools)
    if args.json:
        args.json.write_text(json.dumps(results, indent=1))
    if args.plot:
        plot(results, args.tools, args.plot)


if __name__ == "__main__":
    main()
