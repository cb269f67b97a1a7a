"""A conflict as a model of its own, to hand to a solver or a colleague."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from iisframe.atomic import write_text
from iisframe.errors import UsageError
from iisframe.report.export.extract import extract
from iisframe.report.export.lp import lp_text
from iisframe.report.export.mps import mps_text
from iisframe.report.export.scaling import scaled
from iisframe.report.export.script import script_text
from iisframe.results import IIS

__all__ = ["conflict_model", "write_conflict"]

_WRITERS = {".lp": lp_text, ".ilp": lp_text, ".mps": mps_text, ".py": script_text}


def write_conflict(iis: IIS, path: str | os.PathLike[str]) -> None:
    """Save the members and the hard members that take part, in the format of the extension."""
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise UsageError(f"cannot write {path}: its extension must be one of {', '.join(_WRITERS)}")
    write_text(path, writer(scaled(extract(iis))))


def conflict_model(iis: IIS) -> Any:
    """The conflict as a Pyomo ConcreteModel: the very one that its .py file builds."""
    namespace: dict[str, Any] = {}
    exec(compile(script_text(scaled(extract(iis))), "<conflict>", "exec"), namespace)
    return namespace["model"]
