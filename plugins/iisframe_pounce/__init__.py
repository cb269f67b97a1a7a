"""The oracle `pounce`: a local interior-point solver for nonlinear models, in memory."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_pounce.oracle import PounceOracle

__all__ = ["PounceOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [PounceOracle]
