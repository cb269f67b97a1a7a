"""Oracles named `pyomo:<name>`, for any solver that Pyomo can drive.

Another plugin may build on the names here, and on those of `iisframe_pyomo.driver`.
"""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_pyomo.oracle import PyomoOracle
from iisframe_pyomo.profiles import Profile
from iisframe_pyomo.variants import AnyPyomoSolver

__all__ = ["AnyPyomoSolver", "Profile", "PyomoOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [AnyPyomoSolver]


def __getattr__(name: str) -> type[FeasibilityOracle]:
    """Where pickle finds a variant, in a process that has not made it yet."""
    family, colon, solver = name.partition(":")
    if family != AnyPyomoSolver.name or not colon:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return AnyPyomoSolver.variant(solver.replace("/", "."))
