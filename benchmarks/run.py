"""Run benchmarks one after another, and write the tables of each to benchmarks/results.

    CORPUS=FOLDER CASES=FOLDER python benchmarks/run.py [NAME...]

docs/benchmarks.md says what the two folders hold. A run that fails leaves its file as it was.
"""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
LPS = "$CORPUS/netlib $CORPUS/chinneck"
COMMANDS = {
    "planted-unseen": "planted/score.py $CASES/unseen --rerun --jobs 2",
    "planted-tuned": "planted/score.py $CASES/tuned --rerun --jobs 2",
    "planted-in-place": "planted/score.py $CASES/tuned --jobs 2",
    **{
        f"{name}-{mode}": f"planted/frameworks.py {name} {mode}"
        for name in ("calliope", "switch", "pypsa")
        for mode in ("model", "baseline", "inputs")
        if (name, mode) != ("pypsa", "inputs")
    },
    "own-mistakes": "mistakes.py --seed 7 --cases 70",
    "plants": "plants.py --time-limit 20",
    "first-edit": "first_edit.py",
    "tracing": "tracing.py --rows 100 1000 10000",
    "recording": "recording.py",
    "year": "scale.py --models",
    "large-models": "scale.py --hours --time-limit 120",
    "false-claims-linear": "false_claims.py linear 30000 --jobs 2",
    "false-claims-nonlinear": "false_claims.py nonlinear 3000 --seconds 2 --jobs 2",
    "linear": f"peers.py {LPS} --tools auto fast solve highs-iis --plot docs/benchmarks.png",
    "linear-scip": "peers.py $CORPUS/netlib --tools auto scip-iis",
    "linear-first-release": f"against_commit.py d6d16a3 {LPS}",
    "few-rows": "few_rows.py $CORPUS/netlib",
    "relative": "relative.py $CORPUS/netlib --samples 2",
    "integer": "integers.py $CORPUS/integer",
    "integer-without-sat": "integers.py $CORPUS/integer --tools auto",
    "integer-unseen": "integers.py $CASES/families",
    "integer-nothing-hard": "integers.py $CORPUS/mip --tools auto --nothing-hard",
    "mipcc": "integers.py $CORPUS/integer --mipcc --time-limit 60",
    "covers": f"covers.py {LPS} --time-limit 20",
    "dense-cover": "planted_cover.py",
    "repairs": "repairs.py $CORPUS/netlib",
    "warm-starts": "warm_start.py $CORPUS/netlib",
    "reading": "reading.py --repeats 7",
}


def run(name):
    """Return whether the benchmark ran to its end."""
    command = f"benchmarks/{COMMANDS[name]}"
    words = [sys.executable, *map(os.path.expandvars, shlex.split(command))]
    done = subprocess.run(words, cwd=HERE.parent, stdout=subprocess.PIPE, text=True)
    page = f"# {name}\n\n```sh\npython {command}\n```\n\n{done.stdout.strip()}\n"
    print(page, flush=True)
    if not done.returncode:
        (HERE / "results" / f"{name}.md").write_text(page)
    return not done.returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(COMMANDS))
    names = parser.parse_args().names or list(COMMANDS)
    if unknown := [name for name in names if name not in COMMANDS]:
        parser.error(f"no benchmark is called {unknown[0]}")
    if failed := [name for name in names if not run(name)]:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
