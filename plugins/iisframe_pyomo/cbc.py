"""CBC, whose solution file holds eight digits: too few for a point to pass a check."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from iisframe.plugin import Limits
from iisframe_pyomo.answer import Answer, Status
from iisframe_pyomo.driver import Driver

_HEADER = np.dtype([("rows", np.intc), ("columns", np.intc), ("objective", np.float64)])
_STATUSES = {
    "Optimal": Status.OPTIMAL,
    "Infeasible": Status.INFEASIBLE,
    "Integer infeasible": Status.INFEASIBLE,
    "Unbounded": Status.UNBOUNDED,
}


class CbcDriver(Driver):
    _ending = ""

    def execute(self, command: Any) -> str:
        text = Path(command.cmd[command.cmd.index("-solu") + 1])
        binary = text.with_suffix(".bin")
        command.cmd += ["-saveSolution", str(binary)]
        log = super().execute(command)
        heading, *lines = text.read_text().splitlines()
        self._ending = heading.partition(" - ")[0]
        if binary.exists():
            text.write_text("\n".join([heading, *_in_full(lines, binary.read_bytes()), ""]))
        return log

    def read(self, results: Any, limits: Limits) -> Answer:
        status = _STATUSES.get(self._ending, Status.STOPPED)
        if status is Status.INFEASIBLE and self.problem.cost.any():
            status = Status.UNBOUNDED  # its presolve says "infeasible" for both
        answer = super().read(results, limits)
        return answer._replace(status=status, reason=f"CBC ended {self._ending!r}")


def _in_full(lines: list[str], saved: bytes) -> list[str]:
    """The lines of the solution file, rows then columns, with the binary file's numbers."""
    m, n, _ = np.frombuffer(saved, _HEADER, count=1)[0]
    if len(lines) != m + n:
        return lines
    numbers = np.frombuffer(saved, np.float64, offset=_HEADER.itemsize)
    pairs = np.hstack([numbers[: 2 * m].reshape(2, m), numbers[2 * m :].reshape(2, n)]).T.tolist()
    labels = (" ".join(line.replace("**", "").split()[:2]) for line in lines)
    return [f"{label} {x!r} {y!r}" for label, (x, y) in zip(labels, pairs, strict=True)]
