"""CBC's basis, and its numbers in full: eight digits are too few for a point to pass a check."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from iisframe.plugin import Basis, Limits
from iisframe_pyomo.answer import Answer, Status
from iisframe_pyomo.driver import Driver, index_in

_HEADER = np.dtype([("rows", np.intc), ("columns", np.intc), ("objective", np.float64)])
_STATUSES = {
    "Optimal": Status.OPTIMAL,
    "Infeasible": Status.INFEASIBLE,
    "Integer infeasible": Status.INFEASIBLE,
    "Unbounded": Status.UNBOUNDED,
}


class CbcDriver(Driver):
    _ending = ""
    _exchanges: list[list[str]]  # the names of a basic column and of the row that it replaces

    def execute(self, command: Any) -> str:
        text = Path(command.cmd[command.cmd.index("-solu") + 1])
        binary, basis = text.with_suffix(".bin"), text.with_suffix(".bas")
        command.cmd += ["-saveSolution", str(binary), "-basisOut", str(basis)]
        log = super().execute(command)
        records = map(str.split, basis.read_text().splitlines() if basis.exists() else ())
        self._exchanges = [words[1:3] for words in records if words[:1] in (["XL"], ["XU"])]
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
        solved = status is Status.OPTIMAL and not limits.integer.any()
        self.basis = self._read_basis(results._smap) if solved else None
        return answer._replace(status=status, reason=f"CBC ended {self._ending!r}")

    def _read_basis(self, symbols: Any) -> Basis | None:
        basis = Basis(np.ones(self.problem.n_rows, bool), np.zeros(self.problem.n_columns, bool))
        for column, row in self._exchanges:
            j = index_in(self.model.block.x, symbols, column)
            i = index_in(self.model.block.row, symbols, row)
            if i is None or j is None:
                return None
            basis.columns[j], basis.rows[i] = True, False
        return basis


def _in_full(lines: list[str], saved: bytes) -> list[str]:
    """The lines of the solution file, rows then columns, with the binary file's numbers."""
    m, n, _ = np.frombuffer(saved, _HEADER, count=1)[0]
    if len(lines) != m + n:
        return lines
    numbers = np.frombuffer(saved, np.float64, offset=_HEADER.itemsize)
    pairs = np.hstack([numbers[: 2 * m].reshape(2, m), numbers[2 * m :].reshape(2, n)]).T.tolist()
    labels = (" ".join(line.replace("**", "").split()[:2]) for line in lines)
    return [f"{label} {x!r} {y!r}" for label, (x, y) in zip(labels, pairs, strict=True)]
