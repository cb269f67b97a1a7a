"""The HiGHS oracle."""

from iisframe.plugin import FeasibilityOracle, hookimpl
from iisframe_highs.library import clash
from iisframe_highs.oracle import HighsOracle

__all__ = ["HighsOracle", "clash"]


@hookimpl
def iisframe_oracles() -> list[type[FeasibilityOracle]]:
    return [HighsOracle]
