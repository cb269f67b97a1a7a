"""Time iisframe beside SCIP on integer models, with bounds and integrality hard.

Every answer is saved as FOLDER/TOOL/MODEL.json, in the form of a saved result. The summary
covers all that the folder holds, so the two sides can also be run one after the other.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from common import models_in, print_header, print_row
from measuring import measure

SHIFT = 0.1  # seconds
OURS, PEER = "auto", "scip-iis"


def rows_in(record):
    return len({m["name"] for m in record["members"] if m["kind"] == "constraint"})


def cell(record):
    if record is None:
        return ""
    return f"{record['seconds']:.2f} s, {rows_in(record)} rows" if record["finished"] else "no IIS"


def shifted_mean(records):
    seconds = np.array([record["seconds"] for record in records])
    return float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)


def compare(models, args):
    table = []
    print_header("model", OURS, PEER)
    for name, path in models.items():
        records = []
        for tool in OURS, PEER:
            saved = args.save / tool / f"{name}.json"
            if tool in args.tools:
                record = measure(tool, path, args.time_limit, relative=not args.nothing_hard)
                record |= {} if record["finished"] else {"seconds": args.time_limit}
                saved.parent.mkdir(parents=True, exist_ok=True)
                saved.write_text(json.dumps(record))
            records.append(json.loads(saved.read_text()) if saved.exists() else None)
        print_row(name, *map(cell, records))
        table.append(records)
    summarise(table)


def summarise(table):
    both = [pair for pair in table if all(record and record["finished"] for record in pair)]
    means = []
    print()
    print_header(
        "tool", f"finished, of {len(table)}", "shifted mean", f"rows in {len(both)} of both"
    )
    for k, tool in enumerate([OURS, PEER]):
        if all(column := [pair[k] for pair in table]):
            means.append(shifted_mean(column))
            finished = sum(record["finished"] for record in column)
            print_row(tool, finished, f"{means[-1]:.2f} s", sum(rows_in(pair[k]) for pair in both))
    if len(means) == 2:
        print(f"\nSCIP takes {means[1] / means[0]:.1f} times as long.")


def compete(models, args):
    """Run the competition's command, timed from launch to exit."""
    (folder := args.save / "mipcc").mkdir(parents=True, exist_ok=True)
    env = os.environ | {"MIPCC_TIME_LIMIT": str(args.time_limit)}
    print_header("model", "seconds", "answer")
    for name, path in models.items():
        (saved := folder / f"{name}.json").unlink(missing_ok=True)
        command, started = (
            [sys.executable, "-m", "iisframe", "mipcc", path, saved],
            time.monotonic(),
        )
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
        print_row(name, f"{time.monotonic() - started:.1f}", (done.stdout + done.stderr).strip())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", help=".mps or .lp files, or folders of them")
    parser.add_argument("--tools", nargs="*", choices=[OURS, PEER], default=[OURS, PEER])
    parser.add_argument("--time-limit", type=float, default=15.0)
    parser.add_argument("--nothing-hard", action="store_true", help="for iisframe; SCIP cannot")
    parser.add_argument("--mipcc", action="store_true", help="run `iisframe mipcc` instead")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="keep the answers here")
    args = parser.parse_args()
    if not (models := models_in(*args.models)):
        parser.error("there is no model file")
    with tempfile.TemporaryDirectory() as scratch:
        args.save = args.save or Path(scratch)
        (compete if args.mipcc else compare)(models, args)


if __name__ == "__main__":
    main()
