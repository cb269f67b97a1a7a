"""PuLP problems, of versions 3 and 4."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Ending, Problem, Reader, Solve, hookimpl, is_instance

# CBC's "integer infeasible" and "infeasible or unbounded" come back as undefined or unbounded.
_ENDINGS = {-1: Ending.INFEASIBLE, -2: Ending.DOUBTFUL, -3: Ending.DOUBTFUL}


class PulpReader(Reader):
    layer = "PuLP"
    priority = -1
    solver_modules = build_modules = ("pulp",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "pulp.LpProblem")

    def read(self, source: Any) -> Problem:
        from iisframe_pulp.labels import PulpLabels

        return PulpLabels(source).problem()

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [(module.LpProblem, name) for name in ("solve", "resolve")]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        from iisframe_pulp.versions import build_methods

        return build_methods(module)

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        if solve.error is not None:  # CBC writes no solution for crossed bounds, so PuLP raises
            return solve.owner, Ending.DOUBTFUL
        status = getattr(solve.result, "status", solve.result)  # version 4 returns statistics
        return solve.owner, _ENDINGS.get(status, Ending.UNRELATED)


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [PulpReader()]
