"""OR-Tools: the models of `pywraplp` and of CP-SAT, and CP-SAT as the oracle for its own."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
from iisframe_ortools.oracle import CpSatOracle

_LINEAR = "ortools.linear_solver.pywraplp"
_CP_SAT = "ortools.sat.python.cp_model"
_log = logging.getLogger("iisframe.ortools")


@dataclass(frozen=True, eq=False)
class _Hinted:
    """A model whose solver was told to fix variables to their hinted values."""

    model: Any


class OrToolsReader(Reader):
    layer = "OR-Tools"
    priority = -1
    solver_modules = (_LINEAR, _CP_SAT)
    build_modules = ("ortools", _LINEAR, _CP_SAT)

    def accepts(self, source: Any) -> bool:
        own = is_instance(source, f"{_LINEAR}.Solver", f"{_CP_SAT}.CpModel")
        return own or isinstance(source, _Hinted)

    def read(self, source: Any) -> Problem:
        from iisframe_ortools import cpsat, linear

        if isinstance(source, _Hinted):
            problem = cpsat.with_hints_fixed(source.model)
        else:
            read = cpsat.read if is_instance(source, f"{_CP_SAT}.CpModel") else linear.read
            problem = read(source)
        if reason := clash():
            problem.labels.notes += (f"HiGHS was not used, since {reason}.",)
        return problem

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        return [
            (module.CpSolver, "solve") if module.__name__ == _CP_SAT else (module.Solver, "Solve")
        ]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        if module.__name__ in self.solver_modules:
            from iisframe_ortools import cpsat, linear

            methods = cpsat.build_methods if module.__name__ == _CP_SAT else linear.build_methods
            return methods(module)
        # Whichever of the two the program imports second fails, and names only a missing symbol.
        if reason := clash():
            _log.warning("iisframe: %s.", reason)
        return ()

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        model = next(filter(self.accepts, (solve.owner, *solve.arguments)), None)
        # CP-SAT's statuses know the names of their siblings, and pywraplp's solver has its own.
        statuses: Any = solve.owner if model is solve.owner else solve.result
        if model is not solve.owner and solve.owner.parameters.fix_variables_to_their_hinted_value:
            model = _Hinted(model)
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
