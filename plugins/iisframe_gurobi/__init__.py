"""Models of gurobipy. They are read without a solve, so the size of the licence does not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Ending, Problem, Reader, Solve, hookimpl, is_instance

_ENDINGS = {
    "INFEASIBLE": Ending.INFEASIBLE,
    "INF_OR_UNBD": Ending.INFEASIBLE,
    "LOCALLY_INFEASIBLE": Ending.INFEASIBLE,
    "NUMERIC": Ending.DOUBTFUL,
}


class GurobipyReader(Reader):
    layer = "gurobipy"
    priority = -1
    solver_modules = build_modules = ("gurobipy",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "gurobipy.Model")

    def read(self, source: Any) -> Problem:
        from iisframe_gurobi.reading import read

        return read(source)

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [(module.Model, "optimize")]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        from iisframe_gurobi.notes import build_methods

        return build_methods(module)

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        from gurobipy import GRB, GurobiError

        model, error = solve.owner, solve.error
        if error is None:
            endings = {getattr(GRB.Status, name, None): each for name, each in _ENDINGS.items()}
            return model, endings.get(model.Status, Ending.UNRELATED)
        if not isinstance(error, GurobiError):
            # Read it now: a `with` block disposes of its model as the error passes through.
            return self.read(model), Ending.UNRELATED
        too_large = error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED
        return (model, Ending.DOUBTFUL) if too_large else (None, Ending.UNRELATED)


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [GurobipyReader()]
