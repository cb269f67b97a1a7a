"""The oracle `ipopt`: the local solver Ipopt, in memory, as CasADi ships it."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_ipopt.oracle import IpoptOracle

__all__ = ["IpoptOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [IpoptOracle]
