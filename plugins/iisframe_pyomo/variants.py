"""From a solver's name to an oracle class."""

from __future__ import annotations

from functools import cache
from pkgutil import resolve_name

from iisframe.plugin import FeasibilityOracle, Mask, OracleError, Outcome, UsageError
from iisframe_pyomo.local import LocalOracle
from iisframe_pyomo.oracle import PyomoOracle
from iisframe_pyomo.profiles import known_profile

_NAME_A_SOLVER = "name the solver after a colon, as in pyomo:cbc, pyomo:gurobi or pyomo:ipopt"


class AnyPyomoSolver(FeasibilityOracle):
    """Stands for the family: only its variants solve anything."""

    name = "pyomo"
    accepts = frozenset({"linear", "integer", "nonlinear"})

    def check(self, active: Mask, time_limit: float) -> Outcome:
        raise OracleError(_NAME_A_SOLVER)

    @classmethod
    def version(cls) -> str:
        from importlib.metadata import version

        return version("pyomo")

    @classmethod
    def unavailable(cls) -> str | None:
        return _NAME_A_SOLVER

    @classmethod
    def variant(cls, argument: str) -> type[FeasibilityOracle]:
        if not argument:
            raise UsageError(_NAME_A_SOLVER)
        return _variant(argument)


@cache
def _variant(solver: str) -> type[FeasibilityOracle]:
    if solver == "glpk":  # Pyomo's own reading of its results cannot be trusted
        glpk: type[FeasibilityOracle] = resolve_name("iisframe_glpk:GlpkOracle")
        return glpk
    profile = known_profile(solver)
    if profile is None:
        from iisframe_pyomo.factory import guess_profile

        profile = guess_profile(solver)
    name = f"{AnyPyomoSolver.name}:{solver}"
    attributes = {
        "name": name,
        "solver": solver,
        "profile": profile,
        "accepts": profile.accepts,
        "gives": profile.gives,
        "overhead": profile.overhead,
        "__module__": __package__,
        "__qualname__": name.replace(".", "/"),  # pickle splits a name at its dots
    }
    return type(name, (LocalOracle if profile.local else PyomoOracle,), attributes)
