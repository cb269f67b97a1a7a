"""The SAT oracle: cores under assumptions for rows over bounded integers, on python-sat."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_sat.oracle import SatOracle

__all__ = ["SatOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [SatOracle]
