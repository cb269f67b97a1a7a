"""An oracle's outcome, once its point or ray has been checked against the problem."""

from __future__ import annotations

from dataclasses import dataclass

from iisframe.oracle import Basis, FeasibilityOracle, Outcome, Verdict
from iisframe.problem import Floats, Mask
from iisframe.proof.rays import Ray


@dataclass(frozen=True, eq=False)
class Evidence:
    verdict: Verdict
    point: Floats | None = None
    core: Mask | None = None  # a part of the subsystem that is infeasible on its own
    ray: Ray | None = None
    basis: Basis | None = None  # the one that the ray came from
    objective: float | None = None
    duals: Floats | None = None
    proven: bool = False  # by rationals or intervals, so that no second opinion is needed
    #: A point that failed the check, or the members that a failed ray points to.
    rejected: Outcome | None = None

    @property
    def feasible(self) -> bool:
        return self.verdict is Verdict.FEASIBLE

    @property
    def infeasible(self) -> bool:
        return self.verdict is Verdict.INFEASIBLE

    @property
    def unknown(self) -> bool:
        return self.verdict is Verdict.UNKNOWN


UNDECIDED = Evidence(Verdict.UNKNOWN)


def minimises(oracle: type[FeasibilityOracle]) -> bool:
    """Whether an oracle can give the point of least cost."""
    return {"optimum", "point"} <= oracle.gives
