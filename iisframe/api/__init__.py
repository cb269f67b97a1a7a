"""The calls that users make. Each checks its arguments, builds a Task and runs an analysis."""

from iisframe.api.cover import find_cover
from iisframe.api.iis import find_conflicts, find_each, find_iis, load, verify, write_iis
from iisframe.api.questions import (
    find_blocked,
    find_involved,
    find_point,
    find_tradeoffs,
    violations,
    why_not,
)
from iisframe.api.repair import diagnose, find_repair

__all__ = [
    "diagnose",
    "find_blocked",
    "find_conflicts",
    "find_cover",
    "find_each",
    "find_iis",
    "find_involved",
    "find_point",
    "find_repair",
    "find_tradeoffs",
    "load",
    "verify",
    "violations",
    "why_not",
    "write_iis",
]
