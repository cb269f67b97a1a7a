"""Find out why an optimisation model is infeasible, with proof, and what to change."""

from iisframe.api import (
    diagnose,
    find_conflicts,
    find_cover,
    find_each,
    find_iis,
    find_repair,
    load,
    verify,
    write_iis,
)
from iisframe.errors import IISFrameError, ModelError, OracleError, UsageError
from iisframe.oracle import FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Member, Problem
from iisframe.results import IIS, Cover, Diagnosis, Repair, Status
from iisframe.watching import watch

__all__ = [
    "IIS",
    "Cover",
    "Diagnosis",
    "FeasibilityOracle",
    "IISFrameError",
    "Member",
    "ModelError",
    "OracleError",
    "Outcome",
    "Problem",
    "Repair",
    "Status",
    "UsageError",
    "Verdict",
    "diagnose",
    "find_conflicts",
    "find_cover",
    "find_each",
    "find_iis",
    "find_repair",
    "load",
    "verify",
    "watch",
    "write_iis",
]
