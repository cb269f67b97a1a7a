"""What the benchmark scripts share."""

import logging
import re
from pathlib import Path

import numpy as np

SHIFT = 0.01  # seconds
_MODEL = re.compile(r".*\.(mps|lp)(\.(gz|bz2|xz))?", re.IGNORECASE)

logging.getLogger("iisframe").setLevel(logging.ERROR)


def models_in(*places):
    """The model files in some folders, by name. A file stands for itself."""
    paths = [p for place in map(Path, places) for p in sorted(place.glob("*")) or [place]]
    return {path.name.split(".")[0]: path for path in paths if _MODEL.fullmatch(path.name)}


def shifted_mean(seconds):
    return float(np.exp(np.mean(np.log(np.array(seconds) + SHIFT))) - SHIFT)


def rows_in(result):
    return sum(member.kind == "constraint" for member in result.members)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|" + "---|" * len(cells))
