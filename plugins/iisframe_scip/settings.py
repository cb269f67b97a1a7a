"""The parameters that make SCIP a sound and silent judge of feasibility."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from iisframe.plugin import Problem

TIGHTEST_TOLERANCE = 1e-9  # SCIP's epsilon

_PLAIN = {
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
}
# SCIP can misjudge curvature, and then cuts off feasible points with or without presolve.
SECOND_OPINION = _PLAIN | {"nlhdlr/convex/enabled": False, "nlhdlr/concave/enabled": False}
STRICT = _PLAIN | {"numerics/feastol": TIGHTEST_TOLERANCE}
PRESOLVE_ONLY = {"limits/totalnodes": 0}
# Dividing the cost by its common factor would shrink the room under a cut-off to nothing.
FIRST_POINT = {"limits/solutions": 1, "misc/scaleobj": False}
DIVING = {
    # The best bound first is for closing a gap, and reaches a point ten times later.
    "nodeselection/dfs/stdpriority": 1_000_000,
    "heuristics/pscostdiving/freq": 10,
    "heuristics/pscostdiving/freqofs": 0,
    "heuristics/shiftandpropagate/freq": 0,
}

_LEAN: dict[str, Any] = {"branching/pscost/priority": 100_000}

_ALWAYS = {
    "misc/catchctrlc": False,
    # Old solutions would be carried into the next subsystem's solve.
    "misc/transsolsorig": False,
    # With no cost to hold a variable back, dual fixing sends it to infinity.
    "propagating/dualfix/maxprerounds": 0,
    "propagating/dualfix/freq": -1,
}
_NONLINEAR = {
    # These two drive SoPlex's tolerances below what it takes, and SoPlex then prints.
    "constraints/nonlinear/tightenlpfeastol": False,
    "propagating/obbt/dualfeastol": 1e-7,
    # Dual reductions call some feasible subsystems with free variables infeasible.
    "misc/allowstrongdualreds": False,
}
_NONLINEAR_OR_SOS = {
    # Symmetry handling can cut off every feasible point where variables are free.
    "misc/usesymmetry": 0,
    # On huge cuts, such as those near a pole, SoPlex's bound flipping writes outside its memory.
    # The row representation never flips bounds.
    "lp/rowrepswitch": 0.0,
}
# SCIP retries a doubtful LP at a thousandth of its tolerance, which SoPlex may not take either.
_LEAST_FOR_RETRIES = 1e-7
_NO_RETRIES = dict.fromkeys(("lp/checkstability", "lp/checkprimfeas", "lp/checkfarkas"), False)


def make_lean(scip: Any) -> None:
    """Branch at once. On a small test, cuts and heuristics cost more than the tree they save."""
    from pyscipopt import SCIP_PARAMSETTING

    scip.setHeuristics(SCIP_PARAMSETTING.OFF)
    scip.setSeparating(SCIP_PARAMSETTING.OFF)
    scip.setPresolve(SCIP_PARAMSETTING.FAST)
    scip.setParams(_LEAN)


def parameters(problem: Problem, tolerance: float, route: Mapping[str, Any]) -> dict[str, Any]:
    chosen: dict[str, Any] = {
        **_ALWAYS,
        **(_NONLINEAR if problem.nonlinear else {}),
        **(_NONLINEAR_OR_SOS if problem.nonlinear or problem.sos else {}),
        "numerics/feastol": tolerance,
        **route,
    }
    return chosen | (_NO_RETRIES if chosen["numerics/feastol"] < _LEAST_FOR_RETRIES else {})
