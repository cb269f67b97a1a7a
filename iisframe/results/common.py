"""What every result has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from itertools import islice
from typing import Any, ClassVar, Literal, Protocol

from iisframe.problem import Labels, Problem

FORMAT = 1
_NAMED = 4  # of the rows that could not be read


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


class Presenter(Protocol):
    """Turns results into text, pages and files. The report package is the one in use."""

    def render_text(self, result: Any, verbose: bool = False) -> str: ...
    def render_html(self, result: Any) -> str: ...
    def render_notebook(self, result: Any) -> str: ...
    def records(self, iis: Any) -> list[dict[str, Any]]: ...
    def write_conflict(self, iis: Any, path: Any) -> None: ...
    def conflict_model(self, iis: Any) -> Any: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    _presenter: ClassVar[Presenter]  # set by the top package, since reports lie above results

    status: Status  # of the model, as it was given
    stats: Stats
    problem: Problem = field(repr=False)
    notes: tuple[str, ...] = ()  # whole sentences that qualify the answer

    def __post_init__(self) -> None:
        """Put the reader's notes first: they may explain the whole answer."""
        labels = self.problem.labels
        rest_is_feasible = bool(labels.unread) and self.status is Status.FEASIBLE
        doubts = labels.doubts() if self.status is Status.FEASIBLE else ()
        notes = (*labels.notes, *doubts, *_left_out(labels, rest_is_feasible), *self.notes)
        object.__setattr__(self, "notes", tuple(dict.fromkeys(notes)))
        if rest_is_feasible or doubts:
            object.__setattr__(self, "status", Status.UNKNOWN)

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
        return self._presenter.render_text(self, verbose=verbose)

    def to_html(self) -> str:
        """A self-contained page."""
        return self._presenter.render_html(self)

    def _repr_html_(self) -> str:
        return self._presenter.render_notebook(self)

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.status.value}>"


def _left_out(labels: Labels, rest_is_feasible: bool) -> Iterator[str]:
    for row, cause in islice(labels.unread.items(), 1):
        names = [labels.name("row", i) for i in islice(labels.unread, 1, _NAMED)]
        names += [f"{len(labels.unread) - _NAMED:,} more"] * (len(labels.unread) > _NAMED)
        others = f" Nor could {', '.join(names)}." if names else ""
        yield f"{labels.name('row', row)} could not be read: {cause}.{others}"
        yield (
            "The rest of the model is feasible."
            if rest_is_feasible
            else "This answer is for the rest of the model: a fix may break what was not read."
        )
