"""The HiGHS oracle."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_highs.oracle import HighsOracle

__all__ = ["HighsOracle"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [HighsOracle]
