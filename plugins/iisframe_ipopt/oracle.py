"""Programs built from CasADi's expressions, which it differentiates for Ipopt."""

from __future__ import annotations

from importlib import metadata, util
from typing import Any

import numpy as np

from iisframe.plugin import FUNCTIONS, LocalOracle, OracleError, Program, Solution

_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # an ipopt.opt in the user's folder is meant for their own solves
    "tol": 1e-9,
    "bound_relax_factor": 0.0,  # a bound may be all that keeps a function defined
    "bound_push": 1e-4,  # the model's values are worth staying near
    "bound_frac": 1e-4,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
}
_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
_LONGEST = 1e9  # seconds; Ipopt takes no infinite limit


class IpoptOracle(LocalOracle):
    name = "ipopt"
    priority = 5  # CasADi takes longer to differentiate a large model than POUNCE to solve it

    @classmethod
    def version(cls) -> str:
        return f"casadi {metadata.version('casadi')}"

    @classmethod
    def unavailable(cls) -> str | None:
        found = util.find_spec("casadi")
        return None if found else "CasADi is missing: pip install 'iisframe[ipopt]'"

    def solve(self, program: Program, iterations: int, time_limit: float) -> Solution:
        import casadi

        limits = {"max_iter": iterations, "max_wall_time": min(time_limit, _LONGEST)}
        options = _QUIET | {"ipopt": _OPTIONS | limits | self.options}
        try:
            solver = casadi.nlpsol("local", "ipopt", _model(program), options)
            found = solver(
                x0=program.start,
                lbx=program.lower,
                ubx=program.upper,
                lbg=program.row_lower,
                ubg=program.row_upper,
            )
        except RuntimeError as error:
            if not self.options:
                raise
            cause = str(error).strip().splitlines()[-1].rpartition(": ")[2]
            raise OracleError(f"Ipopt refuses its options {self.options}: {cause}") from error
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
            raise KeyboardInterrupt
        converged = stats["return_status"] in _CONVERGED
        reason = "" if converged else f"Ipopt ended with {stats['return_status']}"
        point, multipliers = (np.array(found[key]).ravel() for key in ("x", "lam_g"))
        return Solution(point, multipliers, converged, stats.get("iter_count", 0), reason)


def _model(program: Program) -> dict[str, Any]:
    import casadi

    z = casadi.SX.sym("z", len(program.start))
    operations = {name: getattr(casadi, "fabs" if name == "abs" else name) for name in FUNCTIONS}
    operations["sum"] = lambda terms: casadi.SX(sum(terms[1:], terms[0]))
    rows = program.rows(casadi.vertsplit(z), operations)
    return {"x": z, "f": casadi.dot(casadi.DM(program.cost), z), "g": casadi.vcat(rows)}
