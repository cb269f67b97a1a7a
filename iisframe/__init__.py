"""Find out why an optimisation model is infeasible, with proof, and what to change."""

from importlib import import_module as _import
from typing import TYPE_CHECKING
from typing import Any as _Any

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
from iisframe.results.edit import Edit
from iisframe.results.fix import Fix
from iisframe.results.questions import (
    Blocked,
    Involved,
    Point,
    Tradeoffs,
    Violation,
    Violations,
    WhyNot,
)
from iisframe.watching import watch

if TYPE_CHECKING:
    from iisframe.api.questions import (
        find_blocked,
        find_involved,
        find_point,
        find_tradeoffs,
        violations,
        why_not,
    )

__version__ = "0.1.0"


def __getattr__(name: str) -> _Any:
    """Import the questions about feasible models when one is asked: most programs ask none."""
    if name not in __all__:
        raise AttributeError(f"module 'iisframe' has no attribute {name!r}")
    return getattr(_import("iisframe.api.questions"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


Result._presenter = _report

__all__ = [
    "IIS",
    "Blocked",
    "Change",
    "Cover",
    "Diagnosis",
    "Edit",
    "FeasibilityOracle",
    "Fix",
    "IISFrameError",
    "Involved",
    "Member",
    "ModelError",
    "OracleError",
    "Outcome",
    "Point",
    "Problem",
    "Repair",
    "Status",
    "Tradeoffs",
    "UsageError",
    "Verdict",
    "Verification",
    "Violation",
    "Violations",
    "WhyNot",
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
