"""The solver interface, and the registry of its implementations."""

from iisframe.oracle.base import CONSTRUCTS, DEFAULT_TOLERANCE, EVIDENCE, FeasibilityOracle
from iisframe.oracle.hooks import Reader, hookimpl, installed_plugins
from iisframe.oracle.interrupt import interruptible
from iisframe.oracle.outcome import Basis, Outcome, Verdict
from iisframe.oracle.registry import OracleChoice, choose_oracle, oracle_name, why_unavailable
from iisframe.oracle.warm import WarmStartAdaptor

__all__ = [
    "CONSTRUCTS",
    "DEFAULT_TOLERANCE",
    "EVIDENCE",
    "Basis",
    "FeasibilityOracle",
    "OracleChoice",
    "Outcome",
    "Reader",
    "Verdict",
    "WarmStartAdaptor",
    "choose_oracle",
    "hookimpl",
    "installed_plugins",
    "interruptible",
    "oracle_name",
    "why_unavailable",
]
