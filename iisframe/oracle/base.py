"""The interface that every solver plugin implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from iisframe.errors import OracleError
from iisframe.oracle.outcome import Basis, Outcome, Verdict
from iisframe.problem import Mask, Problem

DEFAULT_TOLERANCE = 1e-7
CONSTRUCTS = ("linear", "integer", "nonlinear", "indicator", "sos")
EVIDENCE = ("point", "optimum", "duals", "ray", "core", "basis", "warm", "incremental")


class FeasibilityOracle(ABC):
    """Says whether subsystems of one Problem are feasible. Only `check` is required.

    Budgets, retries, statistics and the checking of evidence are the framework's work.
    """

    name: ClassVar[str] = ""
    #: The constructs that it takes, from CONSTRUCTS.
    accepts: ClassVar[frozenset[str]] = frozenset({"linear"})
    #: What it gives beyond a verdict, from EVIDENCE. "optimum": it minimises `problem.cost`.
    #: "warm": a check starts from the last one's basis. Duals, rays, bases and warm starts
    #: are promised for continuous linear problems only. "incremental": an integer check goes on
    #: from what the last ones learned, so that its set-up costs next to nothing.
    gives: ClassVar[frozenset[str]] = frozenset()
    #: True where "infeasible" on a nonlinear subsystem means only that no point was found.
    local: ClassVar[bool] = False
    #: The automatic choice takes the highest that accepts the model; None is never chosen.
    priority: ClassVar[int | None] = None
    #: Roughly the seconds that even a trivial check costs. Optional searches ask less of an
    #: oracle that starts a process for each.
    overhead: ClassVar[float] = 0.0

    def __init__(
        self,
        problem: Problem,
        tolerance: float = DEFAULT_TOLERANCE,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self.options = dict(options or {})

    @abstractmethod
    def check(self, active: Mask, time_limit: float) -> Outcome:
        """Decide `self.problem.limits(active)` within `time_limit` seconds, which may be inf.

        A solve that times out or fails is UNKNOWN, never INFEASIBLE.
        """

    def screen(self, active: Mask, time_limit: float) -> Outcome:
        """A verdict for far less than a solve, such as presolve's, or else UNKNOWN."""
        return Outcome(Verdict.UNKNOWN)

    def recheck(self, active: Mask, time_limit: float) -> Outcome:
        """Decide again by another route, such as from cold or without presolve."""
        return Outcome(Verdict.UNKNOWN)

    def basis(self) -> Basis | None:
        """The final basis of the last check."""
        return None

    def close(self) -> None:  # noqa: B027 (optional on purpose)
        """Release processes and files."""

    @classmethod
    def version(cls) -> str:
        """The solver's version."""
        return ""

    @classmethod
    def unavailable(cls) -> str | None:
        """Why it cannot run on this machine and how to install it, or None if it can."""
        return None

    @classmethod
    def refuses(cls, problem: Problem) -> str | None:
        """Why it cannot take this problem although it accepts its constructs, or None.

        An oracle that overrides this may also answer a check with `Outcome.declined`.
        """
        return None

    @classmethod
    def tactics(cls, problem: Problem) -> Sequence[type[FeasibilityOracle]]:
        """The classes that compete for this problem's checks, each with its own `priority`.

        They are usually subclasses with the same name and other solver settings.
        """
        return (cls,)

    @classmethod
    def variant(cls, argument: str) -> type[FeasibilityOracle]:
        """The oracle that the name `<cls.name>:<argument>` stands for."""
        raise OracleError(f"the oracle {cls.name!r} takes nothing after a colon")
