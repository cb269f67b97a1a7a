"""The way back from a Problem's numbers to the user's names and objects."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from iisframe.problem.arrays import Indices
from iisframe.problem.expression import Expression
from iisframe.problem.member import Details, Kind, Member, Part, Side
from iisframe.problem.names.keys import Key as Key
from iisframe.problem.names.keys import key_of, numbered
from iisframe.source import Span

_NO_DETAILS = Details()
_KINDS: dict[Part, Kind] = {"row": "constraint", "column": "bound", "special": "sos"}


class Row(NamedTuple):
    """`lower <= sum(terms[j] * x[j]) + nonlinear(x) <= upper`, over a Problem's columns."""

    name: str
    terms: Mapping[int, float]
    lower: float
    upper: float
    nonlinear: Expression | None = None
    #: The live wish that it was read from. A reader leaves this alone.
    source: Any = None


class Goal(NamedTuple):
    """A named objective: `sum(terms[j] * x[j]) + nonlinear(x) + constant`."""

    name: str
    terms: Mapping[int, float]
    constant: float = 0.0
    maximise: bool = False
    nonlinear: Expression | None = None
    component: Any = None


class Labels:
    """Names held in lists. A reader with live objects subclasses this and answers lazily."""

    #: The reader's remarks on how it understood the model. Every result repeats them.
    notes: tuple[str, ...] = ()
    #: Why each of these rows could not be read. It has no limits, so no model is called feasible.
    unread: Mapping[int, str] = {}
    #: Whether the Problem was read from an object, which a repair is expected to change.
    live = False
    #: Whether the layer takes only whole numbers, so that no edit may have a fraction.
    whole_numbers = False
    #: For each domain as source code spells it, the spellings of wider ones, narrowest first.
    wider_domains: Mapping[str, Sequence[str]] = {}

    def __init__(
        self,
        title: str = "",
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        specials: Sequence[str] | None = None,
        *,
        notes: Iterable[str] = (),
    ) -> None:
        self.title = title
        self.notes = tuple(notes)
        self._names = {"row": rows, "column": columns, "special": specials}

    def name(self, part: Part, index: int) -> str:
        names = self._names[part]
        return f"{part}{index}" if names is None else names[index]

    def former_names(self, part: Part) -> Mapping[str, int]:
        """Return the layer's own names where `name` gives better ones. They still select."""
        return {}

    def component(self, part: Part, index: int) -> Any:
        """The live object behind a row, column or special constraint."""
        return None

    def details(self, part: Part, index: int, kind: Kind, side: Side | None) -> Details:
        return _NO_DETAILS

    def key(self, part: Part, index: int) -> Key:
        """Return the family and the index of a row, column or special constraint.

        By default they are those that `family` and `details` give, or else that the name spells.
        """
        key = key_of(self.name(part, index))
        if type(self).details is not Labels.details:
            details = self.details(part, index, _KINDS[part], None)
            if details.family or details.index:
                key = Key(details.family or key.family, details.index)
        if type(self).family is not Labels.family:
            return Key(self.family(part, index), key.index)
        return key

    def family(self, part: Part, index: int) -> str:
        """Return the name that it shares with its siblings."""
        if type(self).family is not Labels.family:  # an override has called it, perhaps for `key`
            return key_of(self.name(part, index)).family
        return self.key(part, index).family

    def families(self, part: Part, count: int) -> tuple[Indices, list[str]]:
        """Return the number of the family of each of the first `count`, and the families' names."""
        return numbered(self.family(part, index) for index in range(count))

    def statement(self, part: Part, index: int) -> Span | None:
        """Return the source that made it: its rule's function, or else the whole statement."""
        return None

    def is_internal(self, part: Part, index: int) -> bool:
        """Return whether a library wrote its rule, which the user therefore cannot edit."""
        return False

    def find(self, component: Any) -> Mapping[Part, Sequence[int]] | None:
        """What a live object (an element, a container, a block) covers; None if it is foreign."""
        return None

    def doubts(self) -> Sequence[str]:
        """Return why the user's model may be infeasible though this Problem is feasible.

        It is asked only of a feasible Problem, so it may be slow. Any doubt makes it "unknown".
        """
        return ()

    def auxiliary_columns(self) -> Sequence[int]:
        """The columns that the reader added. They are left out of the points that users see."""
        return ()

    def as_rows(self, constraint: Any) -> Sequence[Row] | None:
        """Read a constraint of the modelling layer that is not in the model; None if foreign."""
        return None

    def objectives(self, chosen: Any = None) -> Sequence[Goal]:
        """Every objective, active or not, or those that a component or expression stands for.

        Empty where `Problem.objective` is all there is, or `chosen` is foreign.
        """
        return ()

    def assumptions(self, places: Iterable[tuple[Part, int]]) -> tuple[Member, ...]:
        """The fixings that were folded into these rows and special constraints as constants."""
        return ()

    def assumed_columns(self) -> Sequence[int]:
        """The columns whose fixing was folded into rows, and so cannot be moved or released."""
        return ()

    def objective_factors(self) -> Sequence[int]:
        """The columns whose fixing was folded into the objective, which is wrong if it moves."""
        return ()

    def domain_limits(self, column: int) -> tuple[float, float]:
        """Return the ends of a variable's domain, which hold whatever bounds it is given."""
        return -math.inf, math.inf

    def parameters_of(self, wish: Any) -> Sequence[Any] | None:
        """Return the live data in a wish that `as_rows` takes or, for None, in the objectives.

        Each is something that `Data.find` takes. None means that any datum may be among them.
        """
        return None if wish is None else ()

    def data(self, problem: Any) -> Any:
        """Trace the user's data: return a `Data` of this Problem, or None if there are none.

        The Problem is the one that was read, or has further rows and columns after those.
        """
        return None

    def data_near(self, problem: Any, members: Any) -> Any:
        """Like `data`, with the further numbers that are only worth tracing for these members.

        `members` is a mask. Each datum still lists all of its uses in the whole model.
        """
        return self.data(problem)

    def changed(self, limits: Sequence[tuple[Member, float]]) -> AbstractContextManager[None]:
        """Give each one-sided member or fixing a new limit in the live model, then undo it."""
        if limits and (self.live or any(member.component is not None for member, _ in limits)):
            warnings.warn(
                "the reader of this model cannot apply a repair to it: the model is unchanged, "
                "and only the Problem that applied() yields is repaired",
                stacklevel=4,
            )
        return nullcontext()
