"""Find out why an optimisation model is infeasible, with proof, and what to change."""

from iisframe import report as _report
from iisframe.analyses.verification import Verification
from iisframe.api import (
    diagnose,
    find_blocked,
    find_conflicts,
    find_cover,
    find_each,
    find_iis,
    find_involved,
    find_point,
    find_repair,
    find_tradeoffs,
    load,
    verify,
    violations,
    why_not,
    write_iis,
)
from iisframe.errors import IISFrameError, ModelError, OracleError, UsageError
from iisframe.oracle import FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Member, Problem
from iisframe.report.questions import presenter as _questions
from iisframe.results import IIS, Change, Cover, Diagnosis, Repair, Result, Status
from iisframe.results.fix import Fix
from iisframe.results.questions import Question as _Question
from iisframe.watching import watch

__version__ = "0.1.0"

Result._presenter = _report
_Question._presenter = _questions

__all__ = [
    "IIS",
    "Change",
    "Cover",
    "Diagnosis",
    "FeasibilityOracle",
    "Fix",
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
    "watch",
    "why_not",
    "write_iis",
]
