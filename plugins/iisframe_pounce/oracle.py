"""Programs built from POUNCE's own expressions, which it differentiates itself."""

from __future__ import annotations

from importlib import metadata, util
from time import monotonic
from typing import Any

import numpy as np

from iisframe.plugin import FUNCTIONS, Floats, LocalOracle, OracleError, Problem, Program, Solution

_OPTIONS = {
    "print_level": 0,
    "tol": 1e-9,
    "bound_relax_factor": 0.0,  # a bound may be all that keeps a function defined
    "bound_push": 1e-4,  # the model's values are worth staying near
    "bound_frac": 1e-4,
    "mu_strategy": "adaptive",
    "nlp_scaling_method": "none",
    # These write to standard error at any print level.
    "theta_max_adaptive_trigger": 0,
    "acceptable_progress_kappa": 0.0,
    "obj_scale_certificate_threshold": 0.0,
    "dual_inf_scale_kappa": 0.0,
    # Restarts are the framework's work.
    "mu_strategy_fallback": "no",
    "dual_divergence_retry": "no",
    "feral_increase_quality_retry": "no",
    "infeasibility_mu_strategy_retry": "no",
    "infeasibility_perturbed_start_retry": "no",
}
_CONVERGED = (0, 1)  # to the tolerance, or to the acceptable one
_LARGEST_TREE = 1e8  # steps, which take about half a second


class PounceOracle(LocalOracle):
    name = "pounce"
    priority = 10

    @classmethod
    def version(cls) -> str:
        return metadata.version("pounce-solver")

    @classmethod
    def refuses(cls, problem: Problem) -> str | None:
        # It walks a shared subexpression once for each use, and cannot be stopped meanwhile.
        if any(part.tree_size > _LARGEST_TREE for part in problem.nonlinear.values()):
            return "POUNCE would expand a subexpression that is used too often"
        return None

    @classmethod
    def unavailable(cls) -> str | None:
        return None if util.find_spec("pounce") else "POUNCE is missing: pip install pounce-solver"

    def solve(self, program: Program, iterations: int, time_limit: float) -> Solution:
        import pounce

        # POUNCE judges a miss against the row's limit, and complains aloud where that is tiny.
        shift = np.where(np.isfinite(program.row_lower), program.row_lower, program.row_upper)
        callbacks = _Callbacks(program, shift, monotonic() + time_limit)
        limits = program.lower, program.upper, program.row_lower - shift, program.row_upper - shift
        solver = pounce.Problem(len(program.start), len(program.row_lower), callbacks, *limits)
        for key, value in {**_OPTIONS, "max_iter": iterations, **self.options}.items():
            solver.add_option(key, value)
        try:
            point, info = solver.solve(program.start)
        except (RuntimeError, ValueError) as error:
            if not self.options:
                raise
            raise OracleError(f"POUNCE refuses its options: {error}") from error
        converged = info["status"] in _CONVERGED
        reason = "" if converged else f"POUNCE ended with {info['status_msg']}"
        return Solution(point, info["mult_g"], converged, info["iter_count"], reason)


class _Callbacks:
    """The methods that POUNCE calls, under the names that it looks for."""

    def __init__(self, program: Program, shift: Floats, deadline: float) -> None:
        from pounce import NlExpr, build_nl_problem

        operations = {name: abs if name == "abs" else getattr(NlExpr, name) for name in FUNCTIONS}
        rows = program.rows(NlExpr.vars(len(program.start)), operations | {"sum": NlExpr.sum})
        tapes = build_nl_problem(len(program.start), NlExpr.const_(0.0), rows)
        self.constraints, self.jacobian = lambda z: tapes.constraints(z) - shift, tapes.jacobian
        self.jacobianstructure = tapes.jacobian_structure
        self.hessian, self.hessianstructure = tapes.hessian, tapes.hessian_structure
        self._cost, self._deadline = program.cost, deadline

    def objective(self, z: Any) -> float:
        return float(np.sum(self._cost * z))

    def gradient(self, z: Any) -> Any:
        return self._cost

    def intermediate(self, **progress: Any) -> bool:
        return monotonic() < self._deadline
