"""Members as aligned lines of text, folded by family where there are many."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from iisframe.phrases.algebra import Algebra
from iisframe.phrases.folding import NOUNS, Family, families, fold, mention, split
from iisframe.phrases.words import count, plain
from iisframe.problem import Member

Remarks = Callable[[Member], list[str]]

_UNFOLDED = 12  # members that are listed one by one
_SMALL_FAMILY = 2
_UNRELATED_EXAMPLES = 6
_MOST_LINES = 14  # for constraints, and again for what restricts variables
_MOST_OWN_LINES = 40  # for fixings and the user's own bounds
_NAME_COLUMN = 32
_VARIABLE_KINDS = ("bound", "fixed", "integrality")


class _Line(NamedTuple):
    name: str
    text: str


def listing(
    algebra: Algebra, members: Sequence[Member], width: int | None, remarks: Remarks
) -> list[str]:
    """A `width` of None lists every member in full."""
    lister = _Lister(algebra, width, remarks)
    if width is None or len(members) <= _UNFOLDED:
        return aligned([lister.single(member) for member in members])
    rows = [member for member in members if member.kind not in _VARIABLE_KINDS]
    limits = [member for member in members if member.kind in _VARIABLE_KINDS]
    lines = lister.folded(rows) if len(rows) > _UNFOLDED else map(lister.single, rows)
    return aligned([*lines, *lister.folded(limits)])


def is_abridged(members: Sequence[Member]) -> bool:
    """Whether `listing` leaves out the algebra of some constraints."""
    return sum(member.kind not in _VARIABLE_KINDS for member in members) > _UNFOLDED


def aligned(pairs: Sequence[tuple[str, str]], widest: int = _NAME_COLUMN) -> list[str]:
    """Two columns. A name that is too long for the first pushes only its own line."""
    names = [plain(name) for name, _ in pairs]
    column = max((len(name) for name in names if len(name) <= widest), default=0)
    return [f"{n:<{column}}  {text}".rstrip() for n, (_, text) in zip(names, pairs, strict=True)]


class _Lister:
    def __init__(self, algebra: Algebra, width: int | None, remarks: Remarks) -> None:
        self.algebra, self.width, self.remarks = algebra, width, remarks

    def single(self, member: Member) -> _Line:
        text = self.algebra.member(member, self.width)
        return _Line(_heading(member), _with(text, self.remarks(member)))

    def folded(self, members: Sequence[Member]) -> list[_Line]:
        # Suspects come first, so that a cut never loses them.
        groups = sorted(families(members), key=lambda f: not any(m.sufficient for m in f.members))
        lines: list[_Line] = []
        rest: list[Family] = []
        for family in groups:
            if len(lines) < (_MOST_OWN_LINES if family.is_data else _MOST_LINES):
                lines += self._family(family)
            else:
                rest.append(family)
        if len(rest) <= 1:
            return lines + [line for family in rest for line in self._family(family)]
        hidden = [member for family in rest for member in family.members]
        return [*lines, _Line("...", f"and {mention(hidden, 50)}")]

    def _family(self, family: Family) -> list[_Line]:
        members = family.members
        if len(members) <= _SMALL_FAMILY:
            return [self.single(member) for member in members]
        if members[0].kind in _VARIABLE_KINDS:
            return self._limits(members)
        # R1 and R2 share only a letter, so one of them says little about the other.
        shown = _UNRELATED_EXAMPLES if split(members[0].name)[0].numbered else 1
        examples = map(self.single, sorted(members, key=lambda m: not m.sufficient)[:shown])
        noun = "row" if members[0].kind == "constraint" else NOUNS[members[0].kind]
        size = count(len(members), noun) + ", such as" * (len(members) > shown)
        return [
            _Line(family.names(60), _with(size, _doubts(members))),
            *(line._replace(name=f"  {line.name}") for line in examples),
        ]

    def _limits(self, members: Sequence[Member]) -> list[_Line]:
        """One line for each value of a limit, or one for their range."""
        by_value = defaultdict(list)
        for member in members:
            by_value[_limit(member)].append(member)
        if len(by_value) <= 4:
            return [self._alike(alike) for alike in by_value.values()]
        low, high = by_value[min(by_value)][0], by_value[max(by_value)][0]
        span = f"from {self.algebra.member(low)} to {self.algebra.member(high)}"
        text = f"{fold([m.name for m in members], 40)}: {span}"
        return [_Line(_heading(low, len(members)), _with(text, _doubts(members)))]

    def _alike(self, members: Sequence[Member]) -> _Line:
        first = members[0]
        if len(members) == 1:
            return self.single(first)
        rule = self.algebra.member(first).removeprefix(first.name)
        rule = rule.replace(" is a whole number", " are whole numbers").replace(" is ", " are ")
        remarks = [r for r in self.remarks(first) if all(r in self.remarks(m) for m in members)]
        if not all(member.dubious for member in members):
            remarks += _doubts(members)
        text = _with(fold([member.name for member in members], 50) + rule, remarks)
        return _Line(_heading(first, len(members)), text)


def _limit(member: Member) -> float:
    return member.upper if member.side == "upper" else member.lower


def _heading(member: Member, n: int = 1) -> str:
    if member.kind not in _VARIABLE_KINDS:
        return member.name
    noun = f"{member.side} bound" if member.kind == "bound" else NOUNS[member.kind]
    return noun if n == 1 else count(n, noun)


def _doubts(members: Sequence[Member]) -> list[str]:
    n = sum(member.dubious for member in members)
    return [f"{n:,} may not be needed"] if n else []


def _with(text: str, remarks: Sequence[str]) -> str:
    return f"{text}   ({'; '.join(remarks)})" if remarks else text
