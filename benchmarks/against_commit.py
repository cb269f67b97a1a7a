"""Time `find_iis` beside that of an earlier commit and beside one plain solve, model by model.

python benchmarks/against_commit.py d6d16a3 netlib chinneck
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from common import models_in, print_header, print_row, shifted_mean

_REPOSITORY = Path(__file__).resolve().parent.parent
_SERVE = """
import gc, json, sys, time
from contestants import TOOLS
for line in sys.stdin:
    tool, path, clock = json.loads(line)
    call, read_off = TOOLS[tool](path, 20, False)
    gc.collect()
    began = getattr(time, clock)()
    answer = call()
    seconds, claim = getattr(time, clock)() - began, read_off(answer)
    rows = sum(member["kind"] == "constraint" for member in claim.members or ())
    print(json.dumps([seconds, rows, claim.finished]), flush=True)
    del call, read_off, answer, claim
"""
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Tree:
    """A process that measures with the iisframe of one source tree. Reading is excluded."""

    def __init__(self, root, clock):
        self.clock = clock
        paths = os.pathsep.join(map(str, [root, root / "plugins", _REPOSITORY / "benchmarks"]))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": paths},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def measure(self, tool, path):
        print(json.dumps([tool, str(path), self.clock]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def extract(commit, folder):
    command = ["git", "archive", commit, "iisframe", "plugins"]
    archive = subprocess.run(command, cwd=_REPOSITORY, stdout=subprocess.PIPE, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return Path(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("commit")
    parser.add_argument("folders", nargs="+", help="folders of .mps or .lp files")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    args = parser.parse_args()
    clock = "process_time" if args.cpu else "perf_counter"
    with tempfile.TemporaryDirectory() as folder:
        here, then = Tree(_REPOSITORY, clock), Tree(extract(args.commit, folder), clock)
        tools = {"solve": (here, "solve"), "now": (here, "auto"), args.commit: (then, "auto")}
        results = {name: [] for name in tools}
        print_header("model", *tools)
        for model, path in models_in(*args.folders).items():
            rounds = [
                [tree.measure(tool, path) for tree, tool in tools.values()]
                for _ in range(args.repeats)
            ]
            best = list(map(min, zip(*rounds, strict=True)))
            for name, record in zip(tools, best, strict=True):
                results[name].append(record)
            print_row(
                model, *(f"{1000 * s:.0f} ms" + (f", {n} rows" if n else "") for s, n, _ in best)
            )
        for tree in here, then:
            tree.process.communicate()
    print()
    print_header("", "answers", "shifted mean", "in plain solves", "total", "rows")
    solve = shifted_mean([seconds for seconds, _, _ in results["solve"]])
    for name, records in results.items():
        seconds, rows, finished = zip(*records, strict=True)
        mean = shifted_mean(seconds)
        times = f"{1000 * mean:.1f} ms", f"{mean / solve:.2f}", f"{sum(seconds):.1f} s"
        print_row(name, sum(finished), *times, sum(rows) or "")


if __name__ == "__main__":
    main()
