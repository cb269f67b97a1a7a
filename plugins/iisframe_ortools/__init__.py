"""OR-Tools: the models of `pywraplp` and of CP-SAT, and CP-SAT as the oracle for its own."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from iisframe.plugin import (
    Build,
    Ending,
    FeasibilityOracle,
    Problem,
    Reader,
    Solve,
    hookimpl,
    is_instance,
)
from iisframe_highs import clash
from iisframe_ortools.oracle import CP_SAT, CpSatOracle

_LINEAR = "ortools.linear_solver.pywraplp"
_log = logging.getLogger("iisframe.ortools")


class OrToolsReader(Reader):
    layer = "OR-Tools"
    priority = -1
    solver_modules = (_LINEAR, CP_SAT)
    build_modules = ("ortools", _LINEAR, CP_SAT)

    def accepts(self, source: Any) -> bool:
        return is_instance(source, f"{_LINEAR}.Solver", f"{CP_SAT}.CpModel")

    def read(self, source: Any) -> Problem:
        from iisframe_ortools import cpsat, linear

        problem = (cpsat if is_instance(source, f"{CP_SAT}.CpModel") else linear).read(source)
        if reason := clash():
            problem.labels.notes += (f"HiGHS was not used, since {reason}.",)
        return problem

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [
            (module.CpSolver, "solve") if module.__name__ == CP_SAT else (module.Solver, "Solve")
        ]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        from iisframe_ortools import cpsat, linear

        if module.__name__ in self.solver_modules:
            return (cpsat if module.__name__ == CP_SAT else linear).build_methods(module)
        # Whichever of the two the program imports second fails, and names only a missing symbol.
        if reason := clash():
            _log.warning("iisframe: %s.", reason)
        return ()

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        model = next(filter(self.accepts, (solve.owner, *solve.arguments)), None)
        # CP-SAT's statuses know the names of their siblings, and pywraplp's solver has its own.
        statuses = solve.owner if model is solve.owner else solve.result
        if solve.error is not None:
            return model, Ending.UNRELATED
        if solve.result == statuses.INFEASIBLE:
            return model, Ending.INFEASIBLE
        # Crossed bounds make a model invalid.
        doubtful = solve.result in (statuses.MODEL_INVALID, getattr(statuses, "ABNORMAL", None))
        return model, Ending.DOUBTFUL if doubtful else Ending.UNRELATED


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [OrToolsReader()]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [CpSatOracle]
