"""An edit while it is being judged."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from iisframe.analyses.edits.slips import Slip
from iisframe.analyses.relax.levers import Lever
from iisframe.analyses.relax.nearest import Setting
from iisframe.problem import Floats, Indices, Mask, Part, Problem
from iisframe.results.edit import EditKind
from iisframe.results.fix import Series
from iisframe.source import Rewrite

Clues = dict[str, float]  # by the name of a feature of `ranking.WEIGHTS`


class Family(NamedTuple):
    part: Part
    name: str
    places: Indices
    #: Its name in a sentence: that of its member, if it has only one.
    title: str


@dataclass(frozen=True, eq=False)
class Rule:
    """A change to a family, and the model that it gives."""

    kind: EditKind
    #: Tells it from the family's other edits of its kind.
    how: str
    family: Family
    text: str
    #: The members that it changes.
    touched: Mask
    problem: Problem
    active: Mask
    #: The name of the one row that it changes, if it is meant for that row alone.
    row: str = ""

    def is_needless_beside(self, other: object) -> bool:
        """Return whether another edit, which works, is this one or a narrower form of it."""
        if other is self:
            return True
        if not isinstance(other, Rule) or other.family[:2] != self.family[:2]:
            return False
        return (self.kind, self.how, other.how) == ("domain", "real", "integer")


@dataclass(eq=False)
class Value:
    """A lever, and the values of it that were seen to work."""

    lever: Lever
    setting: Setting
    series: Series | None = None
    #: The likeliest slip that works, and its value if it explains enough to be told.
    slip: Slip | None = None
    likely: float | None = None
    #: That of its siblings, if it is far out of line with them.
    median: float | None = None
    furthest: float | None = None
    #: Whether the nearest value has been looked for.
    refined: bool = True

    @property
    def new(self) -> float:
        return float(self.setting.values[0])


class Joint(NamedTuple):
    """Values that work only as a set."""

    values: list[Value]


@dataclass(eq=False)
class Candidate:
    """A change with which `point` satisfies the whole model."""

    change: Value | Joint | Rule
    point: Floats
    clues: Clues
    #: Whether the clues from solving the changed model are in.
    examined: bool = False
    #: How to type it, where that is known, and whether the user's code was run with that.
    rewrites: list[Rewrite] = field(default_factory=list)
    rebuilt: bool = False
    #: Whether the changes to its statement were built, and none was this edit.
    untypable: bool = False

    @property
    def values(self) -> list[Value]:
        change = self.change
        return [] if isinstance(change, Rule) else getattr(change, "values", [change])
