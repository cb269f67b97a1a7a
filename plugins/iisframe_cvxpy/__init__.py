"""cvxpy problems that reduce to linear, mixed-integer or second-order cone ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Ending, Problem, Reader, Solve, hookimpl, is_instance


class CvxpyReader(Reader):
    layer = "cvxpy"
    priority = -1
    solver_modules = ("cvxpy.problems.problem",)
    build_modules = ("cvxpy",)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, "cvxpy.problems.problem.Problem")

    def read(self, source: Any) -> Problem:
        from iisframe_cvxpy.labels import CvxpyLabels
        from iisframe_cvxpy.layout import Layout

        layout = Layout(source)
        return layout.problem(CvxpyLabels(layout))

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [(module.Problem, "solve")]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        classes = module.Constraint, module.Variable, module.Parameter
        return [(cls, "__init__", lambda call: call.made(call.owner)) for cls in classes]

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        if solve.error is not None:
            failed = is_instance(solve.error, "cvxpy.error.SolverError")
            return solve.owner, Ending.DOUBTFUL if failed else Ending.UNRELATED
        infeasible = str(solve.owner.status).startswith("infeasible")
        return solve.owner, Ending.INFEASIBLE if infeasible else Ending.UNRELATED


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [CvxpyReader()]
