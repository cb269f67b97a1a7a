"""Everything that a report says about one conflict."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from iisframe.phrases.folding import UNFOLDED, census, fold_any, mention, split
from iisframe.phrases.words import count, series, within
from iisframe.problem import Member
from iisframe.report import clues, cut
from iisframe.report.document import Block, Figure, Section, Stress
from iisframe.report.listing import ONE_BY_ONE, Listing
from iisframe.report.sources import statement_of
from iisframe.report.why import Why, explain
from iisframe.results import IIS
from iisframe.results.edit import Edit

_PROOFS = {
    "exact": "Proved in exact arithmetic.",
    "numerical": "This rests on the solver's verdicts, within its tolerances.",
    "local": "This rests on a local solver, so it is not a proof.",
    None: "This is not proved.",
}
_LONGEST_CUT = 500  # members
_LAST_PART = re.compile(r"\.?[^.\[]*(?:\[[^\]]*\])?$")


def in_full(conflicts: Sequence[IIS], width: int | None, above: Iterable[object]) -> list[Block]:
    """Return the summary and the detail of each conflict, less the notes and lines told `above`."""
    told = set(above)
    blocks: list[Block] = []
    for k, conflict in enumerate(conflicts, 1):
        account = Account(conflict, width, k if len(conflicts) > 1 else None, told)
        blocks += account.summary(), account.detail()
    return blocks


class Account:
    """One conflict of a result, with the edits that end it and where else it `repeats`."""

    def __init__(
        self,
        conflict: IIS,
        width: int | None,
        position: int | None,
        told: set[object],
        edits: Sequence[Edit] = (),
        repeats: str | None = None,
    ) -> None:
        self.conflict, self.width, self.edits, self.repeats = conflict, width, edits, repeats
        self.name = f"Conflict {position}" if position else "Conflict"
        #: The notes and source lines that the report already has.
        self.told = told
        self.listing = listing = Listing(conflict.problem, conflict.members, width, conflict)
        self.members, self.hard, self.algebra = listing.members, listing.hard, listing.algebra
        self.everyone = self.members + self.hard
        #: Those whose data are clues: not the equations of a library.
        self.telling = self.members + [
            member for member in self.hard if member.details.location or not conflict.trusting
        ]
        linked = conflict.trusting and _links(self.hard, width)
        certificate = conflict.farkas
        self.why = (
            Why(linked) if linked else explain(self.algebra, self.everyone, certificate, width)
        )
        listing.multipliers = self.why.multipliers

    @property
    def needs_algebra(self) -> bool:
        """Whether the members add to the summary: no edit is known, or they are few and no code."""
        stated = statement_of(self.conflict.problem.labels, self.members[0])
        return not self.edits or (not stated and len(self.everyone) <= ONE_BY_ONE)

    def summary(self) -> Section:
        """Return what clashes, which lines to open, and the values of the data involved."""
        blamed = self._suspect_first(self.listing.blamed)
        blamed.sort(key=lambda member: bool(member.place and member.place[0] == "column"))
        names = mention(blamed, self.width and self.width + 20)
        if self.hard and not self.conflict.trusting:
            names += f" (hard: {mention(self.hard, self.width)})"
        suspects_first = sorted(self.telling, key=lambda member: not member.sufficient)
        blocks = [
            Stress(self.why.contradiction, "contradiction"),
            f"{_PROOFS[self.conflict.proof]} {self._gap_caveat()}".strip(),
            self.repeats,
            *map(Stress, self._warnings()),
            None if self.edits else self._suspicion(),
            *clues.behind(self.algebra, self._suspect_first(suspects_first), self.width, self.told),
        ]
        return Section(f"{self.name}: {names}.", blocks, "summary")

    def detail(self) -> Section:
        """Return the members, their sum, and what the claim rests on."""
        conflict, why = self.conflict, self.why
        verb = {1: "hold", 2: "both hold"}.get(len(conflict.members), "all hold")
        verb = f"could not be made to {verb}" if conflict.proof == "local" else f"cannot {verb}"
        if self.hard:
            verb += (
                ", given the model's equations" if conflict.trusting else ", given the hard ones"
            )
        network = None if self.width and len(self.everyone) > _LONGEST_CUT else cut.cut_of(conflict)
        blocks = [
            Figure("graph", self.listing),
            self.listing.figure(),
            Section(f"{why.method}:", [why.total]) if why.total else None,
            cut.section(network, self.width) if network else None,
            clues.meanings(self.everyone, self.width),
            self._irreducibility(),
            *(note for note in conflict.notes if note not in self.told),
        ]
        title = f"{self.name} in detail: {census(conflict.members)} {verb}."
        return Section(title, blocks, "detail")

    def _suspect_first(self, members: Sequence[Member]) -> list[Member]:
        """Put first the families of the members that the first edit acts on."""
        if not self.edits:
            return list(members)
        edit = self.edits[0]
        named = {edit.name, *(member.name for member in (edit.fix.members if edit.fix else ()))}
        shapes = {
            (m.kind, split(m.name)[0])
            for m in members
            if named & {m.name, m.details.family, *(p.name for p in m.details.parameters)}
        }
        return sorted(members, key=lambda m: (m.kind, split(m.name)[0]) not in shapes)

    def _gap_caveat(self) -> str:
        """A conflict's gap is the size of a fix only where the model has no worse conflict."""
        moves = [abs(e.new - e.old) for e in self.edits if e.new is not None and e.old is not None]
        sized = any(math.isclose(move, self.why.gap, rel_tol=1e-3) for move in moves)
        if (
            sized
            or (self.edits and self.edits[0].kind != "value")
            or not self.why.gap
            or self.conflict.marginal
        ):
            return ""
        return "The gap is that of this one conflict, not the size of a fix."

    def _suspicion(self) -> str | None:
        suspects = [member for member in self.listing.blamed if member.sufficient]
        if not suspects or len(self.listing.blamed) == 1:
            return None
        if not self.listing.singles_out:
            return "Removing any one of these makes the whole model feasible."
        if len(suspects) == 1:
            return f"Prime suspect (removing it alone is enough): {mention(suspects)}."
        return f"Prime suspects (removing any one is enough): {mention(suspects, self.width)}."

    def _warnings(self) -> list[str]:
        """Return what changes how the conflict should be read."""
        conflict, lines = self.conflict, []
        if not conflict.irreducible:
            lines.append("Not shown to be irreducible: some of these may play no part.")
        if conflict.hard_conflict:
            lines.append("These are all marked hard: they conflict among themselves.")
        if conflict.marginal:
            lines.append("Marginal: this is at the level of rounding, so solvers may disagree.")
        if self.edits and self.width and conflict.problem.nonlinear:
            return lines  # a plant's odd numbers and constants are mostly its library's
        lines += clues.odd_coefficients(self.algebra, self.everyone, conflict.marginal)
        if conflict.assumptions:
            fixings = [f"{m.name} = {self.algebra.number(m.lower)}" for m in conflict.assumptions]
            shown = within(fixings, self.width, UNFOLDED)
            if rest := conflict.assumptions[len(shown) :]:
                shown.append(fold_any(member.name for member in rest))
            lines.append(
                f"Fixed values taken as constants, which may be at fault: {series(shown)}."
            )
        return lines

    def _irreducibility(self) -> str:
        conflict = self.conflict
        if not conflict.irreducible or len(conflict.members) == 1:
            return ""
        held = "taken on trust" if conflict.trusting else "hard"
        one = f"one that is not {held}" if self.hard else "one"
        rows = sum(member.kind == "constraint" for member in conflict.members)
        fewest = " No conflict has fewer rows." if conflict.minimum and rows > 1 else ""
        return f"Drop any {one}, and the others can hold together.{fewest}"


def _links(trusted: Sequence[Member], width: int | None) -> str:
    """Count the trusted equations by their block, or by their family where they have none."""
    names = [member.name for member in trusted if member.kind == "constraint"]
    places = Counter(_LAST_PART.sub("", name) or name.partition("[")[0] for name in names)
    parts = [name if name in names else f"{n:,} in {name}" for name, n in places.items()]
    shown = within(parts, width and 2 * width)
    if rest := list(places.values())[len(shown) :]:
        shown.append(f"{sum(rest):,} elsewhere")
    linked = f"Linked by {count(len(names), 'equation')}, taken on trust: {series(shown)}."
    return linked if names else ""
