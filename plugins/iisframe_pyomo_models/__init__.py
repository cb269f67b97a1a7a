"""Pyomo models, read in place. Reading never writes to the model, even for a moment."""

from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any

from iisframe.plugin import Build, Ending, Problem, Reader, Solve, hookimpl
from iisframe_pyomo_models.calliope import CalliopeReader
from iisframe_pyomo_models.layer import ending_of_error, ending_of_results, is_model

__all__ = ["PyomoReader", "read_model"]

# The base class of each generation of solver interfaces.
_SOLVERS = {
    "pyomo.opt.base.solvers": "OptSolver",
    "pyomo.contrib.appsi.base": "Solver",
    "pyomo.contrib.solver.common.base": "SolverBase",
}


class PyomoReader(Reader):
    """Pyomo is imported only by the methods that are given one of its objects."""

    layer = "Pyomo"
    priority = -1
    solver_modules = (*_SOLVERS, "pyomo.environ")
    build_modules = ("pyomo.core.base",)

    def accepts(self, source: Any) -> bool:
        # Any Pyomo object, so that a component gets an error of its own.
        return any(str(cls.__module__).startswith("pyomo.") for cls in type(source).__mro__)

    def read(self, source: Any) -> Problem:
        from iisframe_pyomo_models.reader import read_model

        return read_model(source)

    def instantiate(self, source: Any, data: Any) -> Any:
        from iisframe_pyomo_models.instance import instantiate

        return instantiate(source, data)

    def models_in(self, namespace: Mapping[str, Any]) -> Mapping[str, Any]:
        """A loop variable that was left pointing at a sub-block is not a model."""
        return {
            name: found
            for name, found in namespace.items()
            if is_model(found)
            and (found.parent_block() if hasattr(found, "parent_block") else found.parent) is None
        }

    def solve_methods(self, module: ModuleType) -> Iterable[tuple[type, str]]:
        if module.__name__ in _SOLVERS:
            return [(getattr(module, _SOLVERS[module.__name__]), "solve")]
        factory = module.SolverFactory  # it also knows solvers with no common base, such as GDPopt
        registered = map(factory.get_class, list(factory))
        return [(cls, "solve") for cls in registered if isinstance(cls, type)]

    def build_methods(
        self, module: ModuleType
    ) -> Iterable[tuple[type, str, Callable[[Build], object]]]:
        from iisframe_pyomo_models.origins.notes import build_methods

        return build_methods(module)

    def ending(self, solve: Solve) -> tuple[Any, Ending]:
        held = getattr(solve.owner, "_pyomo_model", None)  # old persistent solvers hold theirs
        model = next(filter(is_model, (*solve.arguments, held)), None)
        if solve.error is not None:
            return model, ending_of_error(solve.error)
        return model, ending_of_results(solve.result)


@hookimpl
def iisframe_readers() -> list[Reader]:
    return [PyomoReader(), CalliopeReader()]


def read_model(model: Any, data: Any = None) -> Problem:
    """Read the active part of a model or block. `data` constructs an AbstractModel."""
    reader = PyomoReader()
    return reader.read(reader.instantiate(model, data))
