"""Models that are held by a solver's own Python interface: highspy and PySCIPOpt."""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType
from typing import Any

from iisframe.plugin import Ending, Problem, Reader, Solve, hookimpl, is_instance

_ENDINGS = {
    "kInfeasible": Ending.INFEASIBLE,
    **dict.fromkeys(("kUnboundedOrInfeasible", "kUnknown", "kSolveError"), Ending.DOUBTFUL),
}


class HighspyReader(Reader):
    layer = "highspy"
    priority = -1
    solver_modules = ("highspy",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "highspy.Highs")

    def read(self, source: Any) -> Problem:
        from iisframe_solver_objects.highs import read

        return read(source)

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [(module.Highs, name) for name in ("run", "solve")]

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        return solve.owner, _ENDINGS.get(solve.owner.getModelStatus().name, Ending.UNRELATED)


class PySCIPOptReader(Reader):
    """Its solves cannot be watched: the methods of a compiled class cannot be replaced."""

    layer = "PySCIPOpt"
    priority = -1

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "pyscipopt.scip.Model")

    def read(self, source: Any) -> Problem:
        from iisframe_solver_objects.scip import read

        return read(source)


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [HighspyReader(), PySCIPOptReader()]
