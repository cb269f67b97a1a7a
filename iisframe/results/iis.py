"""One conflict."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from iisframe.problem import Member
from iisframe.proof.certificate import Certificate
from iisframe.proof.trees import Leaf, Split, Tree
from iisframe.results.common import Result, Status

Proof: TypeAlias = Literal["exact", "numerical", "local"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IIS(Result):
    """An infeasible subsystem: `members` and `hard_members` cannot all hold."""

    members: tuple[Member, ...] = ()
    #: Every member was shown to be needed.
    irreducible: bool = False
    #: What the weakest of the claims rests on.
    proof: Proof | None = None
    marginal: bool = False
    #: No IIS of the model has fewer rows.
    minimum: bool = False
    #: The hard members that take part.
    hard_members: tuple[Member, ...] = ()
    #: The hard members conflict among themselves, and `members` shows that conflict.
    hard_conflict: bool = False
    #: `hard_members` has equations and signs that a diagnosis took on trust.
    trusting: bool = False
    #: Fixings that were read as constants, because releasing them makes a row nonlinear.
    assumptions: tuple[Member, ...] = ()
    #: A sum of rows, or for an integer conflict a tree of cases with such a sum for each.
    certificate: Certificate | Tree | None = None
    #: The members that `guide` removed at once. The answer is for the model without them.
    removed: tuple[Member, ...] = ()

    @property
    def farkas(self) -> Certificate | None:
        """The certificate, where it is one sum of rows and not a tree of cases."""
        return self.certificate if isinstance(self.certificate, Certificate) else None

    @property
    def gap(self) -> float | None:
        """By how much a linear conflict falls short, with its largest row multiplier at one."""
        return self.farkas.gap if self.farkas else None

    @property
    def complete(self) -> bool:
        return self.status is Status.FEASIBLE or self.irreducible

    def _fields(self) -> dict[str, Any]:
        removed = [member.to_dict() for member in self.removed]
        return {
            "members": [member.to_dict() for member in self.members],
            "irreducible": self.irreducible,
            "proof": self.proof,
            "marginal": self.marginal,
            "minimum": self.minimum,
            "gap": self.gap,
            "hard_members": [member.to_dict() for member in self.hard_members],
            "hard_conflict": self.hard_conflict,
            "assumptions": [member.to_dict() for member in self.assumptions],
            "certificate": self._certificate(),
        } | {key: x for key, x in {"removed": removed, "trusting": self.trusting}.items() if x}

    def _certificate(self) -> dict[str, Any] | None:
        name = self.problem.labels.name

        def record(node: Split | Leaf) -> dict[str, Any]:
            if isinstance(node, Split):
                return {"split": name("column", node.column), "at": node.at}
            return {"multipliers": {name("row", i): str(y) for i, y in node.items()}}

        if isinstance(found := self.certificate, Tree):
            return {"tree": [record(node) for node in found.nodes]}
        if found is None:
            return None
        return record(dict(zip(found.rows.tolist(), found.multipliers, strict=True)))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the conflict as a model of its own: .lp, .ilp, .mps, or a Pyomo script (.py)."""
        self._presenter.write_conflict(self, path)

    def to_pyomo(self) -> Any:
        """The conflict as a small ConcreteModel that shares nothing with the original."""
        return self._presenter.conflict_model(self)

    def to_records(self) -> list[dict[str, Any]]:
        """One flat dict a member, for `pandas.DataFrame`."""
        return self._presenter.records(self)

    def __repr__(self) -> str:
        return f"<IIS: {self.status.value}, {len(self.members)} members>"
