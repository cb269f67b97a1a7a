"""The GLPK oracle: the program glpsol, driven through Pyomo."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_glpk.oracle import GlpkOracle

__all__ = ["GlpkOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [GlpkOracle]
