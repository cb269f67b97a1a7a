"""Warm starts and raw answers from glpsol, neither of which Pyomo offers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from iisframe.plugin import Basis, Limits
from iisframe_glpk.solution import Solution, read_solution
from iisframe_pyomo.driver import Answer, Driver, ModelAdaptor, Status, index_in, nearest_to_zero

_OWN_TOLERANCE = 1e-7  # glpsol has no option for it
_STATUSES = {
    **dict.fromkeys(("ff", "o"), Status.OPTIMAL),
    **dict.fromkeys(("n", "nf", "ni", "nn", "nu"), Status.INFEASIBLE),
    **dict.fromkeys(("fn", "in"), Status.UNBOUNDED),
}
# A presolver that decides, or a relaxation with no optimum, leaves the status undefined.
_ENDINGS = {
    "HAS NO PRIMAL FEASIBLE SOLUTION": Status.INFEASIBLE,
    "HAS NO DUAL FEASIBLE SOLUTION": Status.UNBOUNDED,
    "HAS UNBOUNDED": Status.UNBOUNDED,
}
_PROGRESS = re.compile(r"^[ *+#]\s*(\d+):", re.MULTILINE)


class GlpkDriver(Driver):
    _solution: Solution
    _log = ""
    _saved: str | None = None  # the last solution file, which holds its basis

    def new_model(self) -> ModelAdaptor:
        model = ModelAdaptor(self.problem, slacks=self.problem.needs == {"linear"})
        if not self.problem.cost.any():  # an optimum must be that of the problem as given
            model.loosen(max(self.tolerance - _OWN_TOLERANCE, 0.0))
        return model

    def reset(self) -> None:
        super().reset()
        self._saved = None

    def options(self, limits: Limits) -> dict[str, Any]:
        # The LP presolver leaves no basis, and lets violations of 1e-5 through.
        flags = ["nopresol"]
        if limits.integer.any():
            flags = ["nopresol", "nointopt"] if self.second_opinion else []
        elif self.tolerance < _OWN_TOLERANCE and not self.problem.cost.any():
            flags.append("xcheck")
        if self.second_opinion:
            flags.append("dual")
        # Pyomo writes a bare flag for None.
        chosen = {
            k: None if v is True else v for k, v in self.user_options.items() if v is not False
        }
        return dict.fromkeys(flags) | chosen

    def seconds(self, limits: Limits) -> float | None:
        """glpsol takes whole seconds. It is killed at the deadline in any case."""
        left = int(super().seconds(limits) or 0)
        return left if left > 0 else None

    def call(self, limits: Limits) -> Any:
        self.solver.process_soln_file = lambda results: results  # `read` does its work
        return super().call(limits)

    def execute(self, command: Any) -> str:
        words = command.cmd
        solution, problem = (Path(words[words.index(flag) + 1]) for flag in ("--write", "--wglp"))
        if self._saved is not None:
            start = solution.with_suffix(".ini")
            start.write_text(self._saved)
            words += ["--ini", str(start)]
        self._log = super().execute(command)
        text = solution.read_text()
        self._solution = read_solution(text, problem.read_text())
        usable = self.model.has_slacks and self._solution.kind == "bas"
        self._saved = text if usable and self._solution.status != "uu" else None
        return self._log

    def read(self, results: Any, limits: Limits) -> Answer:
        solution = self._solution
        status = _STATUSES.get(solution.status, Status.STOPPED)
        if solution.status in ("u", "uu"):
            status = next((_ENDINGS[words] for words in _ENDINGS if words in self._log), status)
        counts = _PROGRESS.findall(self._log)
        m, n = self.problem.n_rows, self.problem.n_columns
        point, duals = nearest_to_zero(limits), np.zeros(m)
        basis = Basis(np.zeros(m, bool), np.zeros(n, bool))
        block = self.model.block
        for name, entry in solution.entries.items():
            if (j := index_in(block.x, results._smap, name)) is not None:
                point[j], basis.columns[j] = entry.value, entry.basic
            elif (i := index_in(block.row, results._smap, name)) is not None:
                duals[i] += entry.dual
                basis.rows[i] |= entry.basic
            elif (i := index_in(block.s, results._smap, name)) is not None:
                basis.rows[i] |= entry.basic
        self.basis = None if self._saved is None else basis
        return Answer(
            status,
            point,
            duals if solution.kind == "bas" else None,
            iterations=int(counts[-1]) if counts else 0,
            reason=f"glpsol ended with the status {solution.status!r}",
        )
