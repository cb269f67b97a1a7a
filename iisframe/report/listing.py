"""Members as the rows of a table: folded by family for text, and one by one for a page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from iisframe.phrases.algebra import Algebra, flatten
from iisframe.phrases.folding import (
    NOUNS,
    UNFOLDED,
    census,
    families,
    fold,
    is_data,
    mention,
    renamed,
    split,
)
from iisframe.phrases.numerals import number
from iisframe.phrases.words import count, from_domain, nearby, series
from iisframe.problem import Member, Problem
from iisframe.report.document import Block, Figure, Table, titled
from iisframe.results import IIS

Row = tuple[str, str]

ONE_BY_ONE = 12  # members
_MOST_LINES = 24  # for constraints, and again for what restricts variables
_FORMULA = 2_000  # characters of a row that a page holds, and so can search
_VARIABLE_KINDS = ("bound", "fixed", "integrality")


class Listing:
    """Some members of a Problem, under the names that a report shows."""

    def __init__(
        self, problem: Problem, members: Sequence[Member], width: int | None, of: IIS | None = None
    ) -> None:
        self.width, self.trusting = width, bool(of and of.trusting)
        #: As the result lists them, so a group is one.
        self.blamed = [renamed(member) for member in members]
        self.members = flatten(self.blamed)
        self.hard = flatten(map(renamed, of.hard_members if of else ()))
        numbers = [*self.members, *self.hard, *(of.assumptions if of else ())]
        self.algebra = Algebra(problem, numbers, bool(of and of.marginal))
        #: Whether the prime suspects are some of the members, and so worth marking.
        self.singles_out = 0 < sum(bool(member.sufficient) for member in members) < len(members)
        self.multipliers: dict[int, float] = {}

    def figure(self) -> Figure:
        """Return the searchable table, and for text the folded ones."""
        blocks = [
            *(
                titled(f"Group {group.name}: {census(group.parts)}", self._table(group.parts))
                for group in self.blamed
                if group.parts
            ),
            *self._table([member for member in self.blamed if not member.parts]),
            titled(
                "Taken on trust" if self.trusting else "Hard, so never blamed",
                self._table(self.hard),
            ),
        ]
        rows = sum(member.kind not in _VARIABLE_KINDS for member in self.members + self.hard)
        if self.width and rows > ONE_BY_ONE:
            blocks.append("To see every member, use --verbose or to_text(verbose=True).")
        return Figure("members", self, blocks)

    def cells(self) -> Iterator[list[str]]:
        """Yield the name, kind, algebra, multiplier and notes of each member, hard ones last."""
        for k, member in enumerate([*self.blamed, *self.hard]):
            roles = {
                "hard": k >= len(self.blamed),
                "prime suspect": member.sufficient and self.singles_out,
                f"in {member.name}": member.parts,
            }
            for part in member.parts or (member,):
                details, weight = part.details, self._multiplier(part)
                said = [role for role, held in roles.items() if held] + _remarks(part)
                said += map(self.algebra.parameter, details.parameters[:8])
                said += [nearby(details.location)] if details.location else []
                algebra = self.algebra.member(part, _FORMULA)
                times = number(weight) if weight else ""
                yield [part.name, _noun(part), algebra, times, "; ".join(said)]

    def _multiplier(self, member: Member) -> float | None:
        is_row = member.place and member.place[0] == "row"
        return self.multipliers.get(member.place[1]) if member.place and is_row else None

    def _table(self, members: Sequence[Member]) -> list[Block]:
        if self.width is None or len(members) <= ONE_BY_ONE:
            return [Table([self._single(member) for member in members])] if members else []
        rows = [member for member in members if member.kind not in _VARIABLE_KINDS]
        limits = [member for member in members if member.kind in _VARIABLE_KINDS]
        lines = self._folded(rows) if len(rows) > ONE_BY_ONE else map(self._single, rows)
        return [Table([*lines, *self._folded(limits)])]

    def _single(self, member: Member) -> Row:
        remarks = _remarks(member)
        if (weight := self._multiplier(member)) and (abs(weight) != 1 or self.width is None):
            remarks.append(f"times {number(weight)}")
        if self.width is None and member.details.location:
            remarks.append(nearby(member.details.location))
        term = _noun(member) if member.kind in _VARIABLE_KINDS else member.name
        return term, _with(self.algebra.member(member, self.width), remarks)

    def _folded(self, members: Sequence[Member]) -> list[Row]:
        # Suspects and the user's own numbers come first, so that a cut does not lose them.
        groups = families(members)
        groups.sort(key=lambda f: (not any(m.sufficient for m in f), not is_data(f)))
        lines: list[Row] = []
        for k, family in enumerate(groups):
            if len(lines) >= _MOST_LINES:
                return [*lines, ("...", f"and {mention(chain(*groups[k:]))}")]
            lines += self._family(family)
        return lines

    def _family(self, members: Sequence[Member]) -> list[Row]:
        if members[0].kind in _VARIABLE_KINDS:
            return self._limits(members)
        if len(members) <= UNFOLDED:
            return [self._single(member) for member in members]
        # R1 and R2 share only a letter, so one of them says little about the other.
        shown = ONE_BY_ONE // 2 if split(members[0].name)[0].numbered else 1
        examples = map(self._single, sorted(members, key=lambda m: not m.sufficient)[:shown])
        noun = "row" if members[0].kind == "constraint" else NOUNS[members[0].kind]
        size = count(len(members), noun) + (", such as" if len(members) > shown else "")
        names = fold([member.name for member in members], 60)
        return [(names, _with(size, _doubts(members))), *((f"  {n}", x) for n, x in examples)]

    def _limits(self, members: Sequence[Member]) -> list[Row]:
        """Return one line for each value of a limit, or one for their range."""
        by_value = defaultdict(list)
        for member in members:
            by_value[member.upper if member.side == "upper" else member.lower].append(member)
        if len(by_value) <= UNFOLDED + 1:
            return [self._alike(alike) for alike in by_value.values()]
        low, high = (self.algebra.member(by_value[pick(by_value)][0]) for pick in (min, max))
        text = f"{fold([member.name for member in members], 40)}: from {low} to {high}"
        return [(count(len(members), _noun(members[0])), _with(text, _doubts(members)))]

    def _alike(self, members: Sequence[Member]) -> Row:
        first = members[0]
        if len(members) == 1:
            return self._single(first)
        rule = self.algebra.member(first).removeprefix(first.name)
        rule = rule.replace(" is a whole number", " are whole numbers").replace(" is ", " are ")
        remarks = [r for r in _remarks(first) if all(r in _remarks(m) for m in members)]
        if not all(member.dubious for member in members):
            remarks += _doubts(members)
        text = _with(fold([member.name for member in members], 50) + rule, remarks)
        return count(len(members), _noun(first)), text


def _noun(member: Member) -> str:
    return f"{member.side} bound" if member.kind == "bound" else NOUNS[member.kind]


def _remarks(member: Member) -> list[str]:
    """Return where a member comes from, and the part that it plays."""
    details, remarks = member.details, []
    if details.domain:
        remarks.append(from_domain(details.domain))
    if member.kind == "bound":
        setter = details.lower_parameter if member.side == "lower" else details.upper_parameter
        if used := [setter.parameter] if setter else details.parameters:
            remarks.append(f"from {series([parameter.name for parameter in used])}")
    if member.guard:
        remarks.append("only keeps a function defined")
    if member.dubious:
        remarks.append("may not be needed")
    return remarks


def _doubts(members: Sequence[Member]) -> list[str]:
    n = sum(member.dubious for member in members)
    return [f"{n:,} may not be needed"] if n else []


def _with(text: str, remarks: Sequence[str]) -> str:
    return f"{text}   ({'; '.join(remarks)})" if remarks else text
