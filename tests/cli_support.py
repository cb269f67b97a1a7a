"""Small model files, and ways to run the command."""

import json
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from iisframe.cli import main

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "iisframe"]

SHORT = """Minimize
 cost: coal + gas
Subject To
 demand: coal + gas >= 780
 spare: coal - gas <= 1000
Bounds
 coal <= 400
 gas <= 360
End
"""
FEASIBLE = SHORT.replace("780", "700")
TWICE = SHORT.replace("Bounds", " floor: water >= 5\n ceiling: water <= 3\nBounds")


def iisframe(*args, **keywords):
    """Run the command in this process. A traceback fails the test."""
    told = CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False, **keywords)
    assert "fault in iisframe" not in told.stderr, told.stderr
    return told


def answer(*args):
    """The JSON that the command prints, which must be strict."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(iisframe(*args, "--json").stdout, parse_constant=refuse)


def process(*args, **keywords):
    return subprocess.run([*COMMAND, *map(str, args)], capture_output=True, timeout=120, **keywords)
