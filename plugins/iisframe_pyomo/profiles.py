"""What is known of each solver. Nothing here imports Pyomo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

LP = frozenset({"linear"})
MILP = LP | {"integer"}
NLP = LP | {"nonlinear"}


@dataclass(frozen=True)
class Profile:
    accepts: frozenset[str] = MILP
    gives: frozenset[str] = frozenset({"point", "optimum", "duals"})
    local: bool = False
    #: Most solvers are programs, started anew for each solve.
    overhead: float = 0.025
    #: The class that runs it, as `module:name`, so that it is imported only when used.
    driver: str = "iisframe_pyomo.driver:Driver"
    #: Pyomo's persistent interface to it, taken wherever that is available.
    persistent: str | None = None
    #: Its options that set a feasibility tolerance, and the range that they take.
    tolerances: tuple[str, ...] = ()
    tolerance_range: tuple[float, float] = (1e-9, 1e-2)
    #: Its options that limit the seconds of a solve, in lower case.
    time_limits: tuple[str, ...] = ("time_limit", "timelimit")
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The options that make a second opinion independent of the first.
    second_opinion: Mapping[str, Any] = field(default_factory=dict)
    install: str = "install it and put it on the PATH"


LOCAL = Profile(accepts=NLP, gives=frozenset({"point"}), local=True, overhead=0.03)

_IPOPT = replace(
    LOCAL,
    tolerances=("constr_viol_tol", "acceptable_constr_viol_tol"),
    options={"bound_relax_factor": 0.0, "max_iter": 500},
    second_opinion={"mu_strategy": "adaptive"},
    install="install Ipopt and put it on the PATH, or use pyomo:pounce",
)

_PYSCIPOPT = Profile(
    gives=frozenset({"point"}),
    driver="iisframe_pyomo.scip:ScipDriver",
    time_limits=("limits/time",),
    # SCIP holds the GIL, so its log would fill Pyomo's pipe and block for ever.
    options={"display/verblevel": 0},
    install="pip install pyscipopt",
)

_KNOWN = {
    "cbc": Profile(
        gives=frozenset({"point", "optimum", "duals", "basis"}),
        driver="iisframe_pyomo.cbc:CbcDriver",
        tolerances=("primalTolerance", "integerTolerance"),
        time_limits=("sec", "seco", "secon", "second", "seconds"),  # it takes abbreviations
        options={"ratioGap": 0, "increment": 1e-9},
        second_opinion={"presolve": "off", "preprocess": "off"},
        install="install CBC (Debian, Ubuntu: apt install coinor-cbc; macOS: brew install cbc)",
    ),
    "highs": Profile(
        gives=frozenset({"point", "optimum", "duals", "warm"}),
        overhead=0.005,
        driver="iisframe_pyomo.highs:HighsDriver",
        tolerances=("primal_feasibility_tolerance", "mip_feasibility_tolerance"),
        options={"output_flag": False, "mip_rel_gap": 0.0, "small_matrix_value": 1e-12},
        second_opinion={"presolve": "off"},
        install="pip install highspy",
    ),
    "gurobi": Profile(
        persistent="gurobi_persistent",
        tolerances=("FeasibilityTol", "IntFeasTol"),
        options={"MIPGap": 0.0, "DualReductions": 0},
        second_opinion={"Presolve": 0},
        install="pip install gurobipy",
    ),
    "cplex": Profile(
        persistent="cplex_persistent",
        tolerances=("simplex_tolerances_feasibility", "mip_tolerances_integrality"),
        # A start kept from the last subsystem makes it print a warning.
        options={"mip_tolerances_mipgap": 0.0, "advance": 0},
        second_opinion={"preprocessing_presolve": 0},
        install="pip install cplex",
    ),
    "xpress": Profile(persistent="xpress_persistent", install="pip install xpress"),
    "mosek": Profile(persistent="mosek_persistent", install="pip install mosek"),
    "ipopt": _IPOPT,
    "pounce": replace(_IPOPT, install="pip install pounce-solver pyomo-pounce"),
    **dict.fromkeys(("scip_direct", "scip_persistent"), _PYSCIPOPT),
    **dict.fromkeys(("cyipopt", "conopt", "knitro", "knitroampl", "minos", "snopt"), LOCAL),
    **dict.fromkeys(
        ("baron", "couenne", "scip"), Profile(accepts=MILP | NLP, gives=frozenset({"point"}))
    ),
}


def known_profile(solver: str) -> Profile | None:
    """The profile of a solver, under its plain name or that of one of Pyomo's interfaces."""
    if solver in _KNOWN:
        return _KNOWN[solver]
    family = solver.removeprefix("appsi_").partition("_")[0]
    if family not in _KNOWN or family == "scip":
        return None
    profile = replace(_KNOWN[family], persistent=None)
    if family == "cbc":  # only the plain interface lets its points be read in full
        return replace(profile, driver=Profile.driver, gives=frozenset())
    return profile
