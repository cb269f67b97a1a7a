"""The calls that users make. Each checks its arguments, builds a Task and runs an analysis."""

from iisframe.api.cover import find_cover
from iisframe.api.iis import find_conflicts, find_each, find_iis, load, verify, write_iis
from iisframe.api.repair import diagnose, find_repair

__all__ = [
    "diagnose",
    "find_conflicts",
    "find_cover",
    "find_each",
    "find_iis",
    "find_repair",
    "load",
    "verify",
    "write_iis",
]
