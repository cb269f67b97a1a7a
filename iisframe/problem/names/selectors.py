"""From what a user points at (components, name patterns, classes) to a mask."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from iisframe.errors import UsageError, require_choice
from iisframe.problem.arrays import Mask
from iisframe.problem.member import Member, Part
from iisframe.problem.names.data import Data, data_of
from iisframe.problem.problem import Problem

_CLASSES = {
    "@bounds": ("col_lower", "col_upper"),
    "@lower_bounds": ("col_lower",),
    "@upper_bounds": ("col_upper",),
    "@integrality": ("integer",),
    "@fixed": ("fixed",),
    "@constraints": ("row_lower", "row_upper", "special"),
    "@equalities": ("row_lower", "row_upper"),
}
_SUGGEST_AMONG = 5000


class Selector:
    """Resolves selectors on one problem. Names are fetched only if a pattern needs them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def select(self, selectors: Any) -> Mask:
        """The members that one selector, or any of several, stands for."""
        if selectors is None:
            return np.zeros(self.problem.size, bool)
        if isinstance(selectors, str):
            return self._class(selectors) if selectors[:1] == "@" else self._pattern(selectors)
        if isinstance(selectors, Member):
            return self._member(selectors)
        if not isinstance(selectors, list | tuple | set | frozenset):
            found = self.problem.labels.find(selectors)
            if found is not None:
                return self.places(found)
            if hasattr(selectors, "name") or not isinstance(selectors, Iterable):
                name = getattr(selectors, "name", selectors)
                raise UsageError(f"{name!r} is not a part of the model, a name or a pattern")
        mask = np.zeros(self.problem.size, bool)
        for selector in selectors:
            mask |= self.select(selector)
        return mask

    def places(self, found: Mapping[Part, Sequence[int]]) -> Mask:
        """Every member on some rows, columns and special constraints."""
        mask = np.zeros(self.problem.size, bool)
        parts: list[Part] = ["row", "row", "column", "column", "column", "column", "special"]
        for slot, part in zip(self.problem.slots, parts, strict=True):
            mask[slot][np.asarray(found.get(part, ()), int)] = True
        return mask & self.problem.members

    @cached_property
    def listed(self) -> dict[Part, list[int]]:
        """The rows, columns and special constraints that can be pointed at."""
        problem = self.problem
        return {
            "row": np.flatnonzero(problem.owner < 0).tolist(),
            "column": list(range(problem.n_columns)),
            "special": list(range(len(problem.specials))),
        }

    @cached_property
    def names(self) -> dict[Part, dict[str, int]]:
        labels = self.problem.labels
        return {
            part: {**labels.former_names(part), **{labels.name(part, k): k for k in places}}
            for part, places in self.listed.items()
        }

    def _class(self, text: str) -> Mask:
        require_choice("class of members", text, _CLASSES)
        problem = self.problem
        mask = np.zeros(problem.size, bool)
        chosen = problem.row_lower == problem.row_upper if text == "@equalities" else True
        for slot in _CLASSES[text]:
            mask[getattr(problem.slots, slot)] = chosen
        return mask & problem.members

    def _pattern(self, text: str) -> Mask:
        # The name of a container or a block also stands for all that is in it.
        body = re.escape(text).replace(r"\*", ".*").replace(r"\?", ".")
        for pattern in (body, body + r"[\[(.].*"):
            matches = re.compile(pattern, re.DOTALL).fullmatch
            found = {
                part: [k for name, k in names.items() if matches(name)]
                for part, names in self.names.items()
            }
            if any(found.values()):
                return self.places(found)
        raise UsageError(f"the pattern {text!r} matches nothing in the model.{self._hint(text)}")

    def _hint(self, text: str) -> str:
        names = [name for part in self.names.values() for name in list(part)[:_SUGGEST_AMONG]]
        stems = {name.partition("[")[0] for name in names}
        close = get_close_matches(text, sorted(stems.union(names)), n=1)
        return f" Did you mean {close[0]!r}?" if close else ""

    def _member(self, member: Member) -> Mask:
        """A member of an earlier result, found again by name."""
        if member.kind == "group":
            return self.select(member.parts)
        mask = np.zeros(self.problem.size, bool)
        mask[self.named(member.kind, member.name, member.side)] = True
        return mask

    def named(self, kind: str, name: str, side: str | None) -> list[int]:
        """The numbers of the one member with this kind, name and side."""
        at = self.problem.slots
        sides = ["lower", "upper"] if side in (None, "both") else [side]
        numbers: list[int] = []
        if kind in ("bound", "fixed", "integrality") and name in self.names["column"]:
            slots = [f"col_{s}" for s in sides] if kind == "bound" else [_COLUMN_SLOTS[kind]]
            numbers = [getattr(at, slot).start + self.names["column"][name] for slot in slots]
        elif kind == "constraint" and name in self.names["row"]:
            numbers = [getattr(at, f"row_{s}").start + self.names["row"][name] for s in sides]
        elif name in self.names["special"]:
            k = self.names["special"][name]
            numbers = [at.special.start + k] if self.problem.specials[k].kind == kind else []
        if not numbers or not self.problem.members[numbers].any():
            where = f" ({side} side)" if side in ("lower", "upper") else ""
            raise UsageError(f"the model has no {kind} {name!r}{where}")
        return [number for number in numbers if self.problem.members[number]]


_COLUMN_SLOTS = {"fixed": "fixed", "integrality": "integer"}


class DataSelector(Selector):
    """Also takes the user's data, which stand for the members that they act on."""

    def select(self, selectors: Any) -> Mask:
        try:
            return super().select(selectors)
        except UsageError:
            several = isinstance(selectors, list | tuple | set | frozenset)
            if several or not (found := selected_data(data := data_of(self.problem), selectors)):
                raise
        mask = self.places({"row": data.in_bodies[list(found)].indices.tolist()})
        mask[data.in_limits[list(found)].indices] = True
        return mask


def selected_data(data: Data, selector: Any) -> Sequence[int]:
    """Return the data that a pattern or a live object stands for."""
    return _named(data, selector) if isinstance(selector, str) else data.find(selector) or ()


def family_names(data: Data) -> dict[int, str]:
    numbers, firsts = np.unique(data.families, return_index=True)
    return {int(n): data.datum(int(k)).family for n, k in zip(numbers, firsts, strict=True)}


def _named(data: Data, text: str) -> list[int]:
    """The data whose family or own name matches a pattern."""
    if text[:1] == "@":
        return []
    matches = re.compile(re.escape(text).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
    whole = [number for number, name in family_names(data).items() if matches(name)]
    found: list[int] = np.flatnonzero(np.isin(data.families, whole)).tolist()
    return found or [k for k in range(len(data)) if matches(data.datum(k).name)]
