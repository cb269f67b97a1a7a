"""The SCIP oracle: SoPlex for continuous linear problems, SCIP itself for the rest."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_scip.oracle import ScipOracle

__all__ = ["ScipOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [ScipOracle]
