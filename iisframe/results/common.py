"""What every result has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Literal

from iisframe.problem import Problem

FORMAT = 1


class Status(StrEnum):
    INFEASIBLE = "infeasible"
    FEASIBLE = "feasible"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Stats:
    oracle: str
    method: str
    solves: int
    iterations: int
    seconds: float
    #: Why the analysis ended early, if it did.
    stopped: Literal["time_limit", "interrupted"] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    status: Status  # of the model, as it was given
    stats: Stats
    problem: Problem = field(repr=False)
    notes: tuple[str, ...] = ()  # whole sentences that qualify the answer

    @property
    @abstractmethod
    def complete(self) -> bool:
        """Whether the question was answered in full."""

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return {
            "format": FORMAT,
            "result": type(self).__name__.lower(),
            "model": self.problem.labels.title,
            "status": self.status.value,
            **self._fields(),
            "notes": list(self.notes),
            "stats": asdict(self.stats),
        }

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    def to_text(self, *, verbose: bool = False) -> str:
        from iisframe.report import render_text

        return render_text(self, verbose=verbose)

    def to_html(self) -> str:
        """A self-contained page."""
        from iisframe.report import render_html

        return render_html(self)

    def _repr_html_(self) -> str:
        from iisframe.report import render_notebook

        return render_notebook(self)

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.status.value}>"
