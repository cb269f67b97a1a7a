"""Everything that an oracle or reader plugin imports."""

from iisframe.errors import ModelError, OracleError, UsageError
from iisframe.oracle import (
    Basis,
    FeasibilityOracle,
    Outcome,
    Reader,
    Verdict,
    WarmStartAdaptor,
    hookimpl,
    interruptible,
)
from iisframe.problem import (
    SOS,
    Condition,
    Expression,
    Floats,
    Indices,
    Labels,
    Limits,
    Mask,
    Node,
    Objective,
    Problem,
    Special,
)

__all__ = [
    "SOS",
    "Basis",
    "Condition",
    "Expression",
    "FeasibilityOracle",
    "Floats",
    "Indices",
    "Labels",
    "Limits",
    "Mask",
    "ModelError",
    "Node",
    "Objective",
    "OracleError",
    "Outcome",
    "Problem",
    "Reader",
    "Special",
    "UsageError",
    "Verdict",
    "WarmStartAdaptor",
    "hookimpl",
    "interruptible",
]
