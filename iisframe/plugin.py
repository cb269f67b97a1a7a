"""Everything that an oracle or reader plugin imports."""

from iisframe.errors import IISFrameError, ModelError, OracleError, UsageError
from iisframe.local.derivatives import Rows
from iisframe.local.oracle import LocalOracle
from iisframe.local.program import Program, Solution
from iisframe.local.starts import starting_points
from iisframe.local.system import System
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
    Details,
    Expression,
    Floats,
    Indices,
    Kind,
    Labels,
    LimitParameter,
    Limits,
    Mask,
    Member,
    Node,
    Objective,
    Parameter,
    Part,
    Problem,
    Scaling,
    Side,
    Sparse,
    Special,
)
from iisframe.problem.expression import FUNCTIONS
from iisframe.problem.names.data import AffineData, Data, Datum, Use, with_limits
from iisframe.problem.names.keys import Key, key_of, numbered
from iisframe.problem.names.labels import Goal, Row
from iisframe.problem.origins.grouping import shape_of, statement_keys
from iisframe.problem.origins.record import Build, Origin, Record, recorded
from iisframe.problem.origins.syntax import source_of, users_file
from iisframe.problem.reader import Ending, Solve, is_instance
from iisframe.problem.tape import Tape
from iisframe.source import Rewrite, Span

__all__ = [
    "FUNCTIONS",
    "SOS",
    "AffineData",
    "Basis",
    "Build",
    "Condition",
    "Data",
    "Datum",
    "Details",
    "Ending",
    "Expression",
    "FeasibilityOracle",
    "Floats",
    "Goal",
    "IISFrameError",
    "Indices",
    "Key",
    "Kind",
    "Labels",
    "LimitParameter",
    "Limits",
    "LocalOracle",
    "Mask",
    "Member",
    "ModelError",
    "Node",
    "Objective",
    "OracleError",
    "Origin",
    "Outcome",
    "Parameter",
    "Part",
    "Problem",
    "Program",
    "Reader",
    "Record",
    "Rewrite",
    "Row",
    "Rows",
    "Scaling",
    "Side",
    "Solution",
    "Solve",
    "Span",
    "Sparse",
    "Special",
    "System",
    "Tape",
    "UsageError",
    "Use",
    "Verdict",
    "WarmStartAdaptor",
    "hookimpl",
    "interruptible",
    "is_instance",
    "key_of",
    "numbered",
    "recorded",
    "shape_of",
    "source_of",
    "starting_points",
    "statement_keys",
    "users_file",
    "with_limits",
]
