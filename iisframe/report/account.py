"""Everything that a report says about one conflict, for text and HTML alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from iisframe.phrases.algebra import Algebra, flatten
from iisframe.phrases.folding import census, fold_any, mention, split
from iisframe.phrases.words import from_domain, series, within
from iisframe.problem import Member
from iisframe.report import clues
from iisframe.report.plants import links
from iisframe.report.why import Why, explain, multipliers
from iisframe.results import IIS
from iisframe.results.fix import Fix

_FEW_PLACES = 3
_HEADING = 90  # characters of the names in a heading


class Account:
    """A `width` of None leaves nothing out."""

    def __init__(self, conflict: IIS, width: int | None, fixes: Sequence[Fix] = ()) -> None:
        self.conflict, self.width, self.fixes = conflict, width, fixes
        self.members = flatten(conflict.members)
        self.hard = flatten(conflict.hard_members)
        self.everyone = self.members + self.hard
        #: Those whose data and indices are clues: not the equations of a library.
        self.telling = self.members + [
            member for member in self.hard if member.details.location or not conflict.trusting
        ]

    @cached_property
    def algebra(self) -> Algebra:
        shown = [*self.everyone, *self.conflict.assumptions]
        return Algebra(self.conflict.problem, shown, self.conflict.marginal)

    @cached_property
    def why(self) -> Why:
        if self.conflict.trusting and (linked := links(self.hard, self.width)):
            return Why(linked)
        return explain(self.algebra, self.everyone, self.conflict.farkas, self.width)

    @cached_property
    def _multipliers(self) -> dict[int, float]:
        return multipliers(self.conflict.farkas)

    @cached_property
    def is_scaled(self) -> bool:
        return any(abs(weight) != 1 for weight in self._multipliers.values())

    def multiplier(self, member: Member) -> float | None:
        if member.place and member.place[0] == "row":
            return self._multipliers.get(member.place[1])
        return None

    @cached_property
    def suspects(self) -> list[Member]:
        return [member for member in self.conflict.members if member.sufficient]

    def statement(self) -> str:
        """`3 constraints and 2 bounds cannot all hold`."""
        members = self.conflict.members
        verb = {1: "cannot hold", 2: "cannot both hold"}.get(len(members), "cannot all hold")
        held = "the model's equations" if self.conflict.trusting else "the hard ones"
        given = f", given {held}" if self.hard else ""
        return f"{census(members)} {verb}{given}"

    def involved(self) -> str:
        shown = self.hard and not self.conflict.trusting
        hard = f" (hard: {mention(self.hard, self.width and _HEADING // 2)})" if shown else ""
        return mention(self._suspect_first(self.conflict.members), self.width and _HEADING) + hard

    def _suspect_first(self, members: Sequence[Member]) -> list[Member]:
        """Put first the family of the members that the first fix acts on."""
        if not self.fixes:
            return list(members)
        fix = self.fixes[0]
        named = {fix.name, *(member.name for member in fix.members)}
        shapes = {
            (m.kind, split(m.name)[0])
            for m in members
            if m.name in named or any(p.name == fix.name for p in m.details.parameters)
        }
        kinds = {kind for kind, _ in shapes}
        return sorted(
            members, key=lambda m: m.kind not in kinds or (m.kind, split(m.name)[0]) not in shapes
        )

    def gap_caveat(self) -> str | None:
        """A conflict's gap is the size of a fix only where the model has no worse conflict."""
        certificate = self.conflict.farkas
        if certificate is None or not len(certificate.rows) or self.conflict.marginal:
            return None
        if any(math.isclose(abs(f.new - f.old), certificate.gap, rel_tol=1e-3) for f in self.fixes):
            return None
        return "That is the gap of this one conflict, not the size of a fix."

    def where(self) -> str | None:
        located = [m for m in (*self.suspects, *self.everyone) if m.details.location]
        places = clues.lines_to_open(self._suspect_first(located), _HEADING - 5)
        return f"Look at {places}." if places else None

    @property
    def where_says_all(self) -> bool:
        """Whether `where` names every place, and none has a doc string."""
        details = [member.details for member in self.everyone]
        few = len({each.location for each in details} - {None}) <= _FEW_PLACES
        return self.width is not None and few and not any(each.doc for each in details)

    @property
    def singles_out(self) -> bool:
        """Whether the prime suspects are some of the members, and so worth marking."""
        return 0 < len(self.suspects) < len(self.conflict.members)

    def suspicion(self) -> str | None:
        if not self.suspects or len(self.conflict.members) == 1:
            return None
        if not self.singles_out:
            return "Removing any one of these makes the whole model feasible."
        if len(self.suspects) == 1:
            return f"Prime suspect (removing it alone is enough): {mention(self.suspects)}."
        names = mention(self.suspects, self.width and self.width - 10)
        return f"Prime suspects (removing any one is enough): {names}."

    def warnings(self) -> list[str]:
        """What changes how the conflict should be read."""
        conflict, lines = self.conflict, []
        if conflict.hard_conflict:
            lines.append("These are all marked hard: they conflict among themselves.")
        if conflict.marginal:
            lines.append("Marginal: this is at the level of rounding, so solvers may disagree.")
        lines += clues.odd_coefficients(self.algebra, self.everyone, conflict.marginal)
        if conflict.assumptions:
            fixings = [f"{m.name} = {self.algebra.number(m.lower)}" for m in conflict.assumptions]
            shown = within(fixings, self.width)
            if rest := conflict.assumptions[len(shown) :]:
                shown.append(fold_any(member.name for member in rest))
            lines.append(
                f"Fixed values taken as constants, which may be at fault: {series(shown)}."
            )
        return lines


def remarks(member: Member) -> list[str]:
    """Where a member comes from, and the part that it plays."""
    details, remarks = member.details, []
    if details.domain:
        remarks.append(from_domain(details.domain))
    if member.kind == "bound":
        setter = details.lower_parameter if member.side == "lower" else details.upper_parameter
        used = [setter.parameter] if setter else details.parameters
        remarks += [f"from {series([parameter.name for parameter in used])}"] * bool(used)
    if member.guard:
        remarks.append("only keeps a function defined")
    if member.dubious:
        remarks.append("may not be needed")
    return remarks
