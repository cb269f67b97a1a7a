"""Whether highspy can share a process with OR-Tools."""

from __future__ import annotations

from functools import cache
from importlib import metadata, util
from pathlib import Path

_SHARED = "libhighs.so.1"


@cache
def clash() -> str | None:
    """Return why the two cannot both be imported, and the remedy; None if they can.

    Where each ships a HiGHS under one name, the second to be imported is given the other's.
    """
    for package, folder in ("highspy", ""), ("ortools", ".libs"):
        try:
            origin = getattr(util.find_spec(package), "origin", None)
        except ValueError:  # a stand-in for the module
            return None
        if not (origin and Path(origin).parent.joinpath(folder, _SHARED).exists()):
            return None
    return (
        f"highspy {metadata.version('highspy')} and ortools {metadata.version('ortools')} cannot "
        "be imported in one process: pip install 'highspy>=1.16.1' mends that"
    )
