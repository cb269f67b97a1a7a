"""Find out why an optimisation model is infeasible, with proof, and what to change."""

from iisframe import report as _report
from iisframe.analyses.verification import Verification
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
from iisframe.results import IIS, Change, Cover, Diagnosis, Repair, Result, Status
from iisframe.watching import watch

__version__ = "0.1.0"

Result._presenter = _report

__all__ = [
    "IIS",
    "Change",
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
    "Verification",
    "__version__",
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
