"""Finding a solver through Pyomo, without the warnings that Pyomo logs when it cannot."""

from __future__ import annotations

import shutil
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib import import_module, util
from typing import Any

from pyomo.environ import SolverFactory
from pyomo.opt import ProblemFormat

from iisframe_pyomo.profiles import LOCAL, LP, MILP, Profile


def create(name: str) -> Any:
    """A solver object, or None where Pyomo knows no such solver."""
    extension = f"pyomo_{name}"  # such a package registers its solver when it is imported
    if name not in SolverFactory and extension.isidentifier() and util.find_spec(extension):
        import_module(extension)
    # Pyomo takes any other program on the PATH for an AMPL solver.
    return SolverFactory(name) if name in SolverFactory or shutil.which(name) else None


@cache
def interface(name: str, persistent: str | None) -> str | None:
    """The best of Pyomo's interfaces to a solver that works here."""
    older = "appsi_highs" if name == "highs" else None  # Pyomo 6.9.1 has no other
    return next((choice for choice in (persistent, name, older) if choice and _works(choice)), None)


def _works(name: str) -> bool:
    try:
        solver = create(name)
        return solver is not None and bool(solver.available(exception_flag=False))
    except Exception:  # each interface has its own way to say that a library is missing
        return False


def why_missing(name: str, profile: Profile) -> str:
    if name not in SolverFactory and profile.install == Profile.install:
        public = [known for known in SolverFactory if not known.startswith("_")]
        if close := get_close_matches(name, public, n=1):
            return f"Pyomo knows no solver named {name!r}. Did you mean {close[0]!r}?"
    return f"Pyomo cannot run {name}: {profile.install}"


def guess_profile(name: str) -> Profile:
    """The least that is safe to assume of a solver that has no profile."""
    solver: Any = create(name) if _works(name) else None
    if getattr(solver, "_problem_format", None) == ProblemFormat.nl:
        # The AMPL interface claims integers for every solver, even one that ignores them.
        return LOCAL
    integer = not hasattr(solver, "has_capability") or solver.has_capability("integer")
    return replace(Profile(), accepts=MILP if integer else LP, gives=frozenset({"point"}))
