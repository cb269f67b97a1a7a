"""How a user steers the blame: hard members, guide codes, weights and groups."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from iisframe.errors import UsageError, require_choice
from iisframe.problem.arrays import Floats, Indices, Mask
from iisframe.problem.names.selectors import DataSelector, Selector
from iisframe.problem.problem import Problem
from iisframe.problem.transforms.restricted import Restricted

GUIDE_CODES = ("remove", "encourage", "discourage", "keep")


@dataclass(frozen=True, eq=False)
class Guidance:
    """All of it as arrays over the members. What was not given is None."""

    hard: Mask
    removed: Mask | None = None
    #: The cost of blaming, dropping or moving each member; one by default.
    weights: Floats | None = None
    #: +1 where removal is encouraged, -1 where it is discouraged.
    preference: Floats | None = None
    #: For each member its group, an index into `group_names`, or -1.
    group: Indices | None = None
    group_names: tuple[str, ...] = ()

    @classmethod
    def none(cls, problem: Problem) -> Guidance:
        return cls(np.zeros(problem.size, bool))

    @property
    def steers(self) -> bool:
        return self.weights is not None or self.preference is not None

    def holding(self, hard: Mask) -> Guidance:
        """The same guidance with more members hard."""
        group = None if self.group is None else np.where(hard, -1, self.group)
        return replace(self, hard=self.hard | hard, group=group)

    def within(self, small: Restricted) -> Guidance:
        arrays = {name: getattr(self, name) for name in ("weights", "preference", "group")}
        cut = {name: a[small.numbers] for name, a in arrays.items() if a is not None}
        return replace(self, hard=small.apply(self.hard), removed=None, **cut)

    def closed(self, mask: Mask) -> Mask:
        """The mask with the whole of every group that it touches."""
        if self.group is None:
            return mask
        touched = np.zeros(len(self.group_names) + 1, bool)
        touched[self.group[mask]] = True
        touched[-1] = False
        closed: Mask = mask | touched[self.group]
        return closed

    def units(self, mask: Mask) -> Indices:
        """The members of a mask, each group standing as its first member."""
        numbers = np.flatnonzero(mask)
        if self.group is None:
            return numbers
        groups = self.group[numbers]
        alone = groups < 0
        alone[np.unique(groups, return_index=True)[1]] = True
        return numbers[alone]

    def members_of(self, units: Indices | list[int]) -> Mask:
        mask = np.zeros(len(self.hard), bool)
        mask[units] = True
        return self.closed(mask)

    def costs(self, units: Indices) -> Floats:
        """The weight of each unit; a group has that of its heaviest member."""
        if self.weights is None:
            return np.ones(len(units))
        if self.group is None:
            return self.weights[units]
        heaviest = np.zeros(len(self.group_names) + 1)
        np.maximum.at(heaviest, self.group, self.weights)
        return np.where(self.group[units] < 0, self.weights[units], heaviest[self.group[units]])


def resolve(
    problem: Problem, hard: Any = (), groups: Any = None, weights: Any = None, guide: Any = None
) -> Guidance:
    selector = DataSelector(problem)
    codes = _guide_codes(selector, guide)
    held = selector.select(hard) | codes.get("keep", False)
    preference = None
    if codes.keys() & {"encourage", "discourage"}:
        preference = codes.get("encourage", 0) * 1.0 - codes.get("discourage", 0) * 1.0
    group, names = _groups(selector, groups, held)
    return Guidance(
        held, codes.get("remove"), _weights(selector, weights), preference, group, names
    )


def _guide_codes(selector: Selector, guide: Any) -> dict[str, Any]:
    if not isinstance(guide or {}, Mapping):
        raise UsageError(f"guide must map a code ({', '.join(GUIDE_CODES)}) to selectors")
    for code in guide or {}:
        require_choice("guide code", code, GUIDE_CODES)
    return {code: selector.select(chosen) for code, chosen in (guide or {}).items()}


def _weights(selector: Selector, weights: Any) -> Floats | None:
    """Later entries win, so a pattern can set a default and a name an exception."""
    if not weights:
        return None
    pairs = list(weights.items() if isinstance(weights, Mapping) else weights)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise UsageError("weights must be a mapping, or a list of (selector, weight) pairs")
    values = np.ones(selector.problem.size)
    for chosen, weight in pairs:
        if not isinstance(weight, Real) or not 0 < float(weight) < math.inf:
            raise UsageError(
                f"a weight must be a positive, finite number, not {weight!r}. "
                "To keep a member from being blamed at all, make it hard."
            )
        values[selector.select(chosen)] = float(weight)
    return values


def _groups(selector: Selector, groups: Any, held: Mask) -> tuple[Indices | None, tuple[str, ...]]:
    if groups is None or (isinstance(groups, list | tuple | dict) and not groups):
        return None, ()
    if isinstance(groups, str) and groups == "families":
        group, names = _families(selector)
    else:
        group, names = _chosen_groups(selector, groups)
    group[held | ~selector.problem.members] = -1
    return group, names


def _chosen_groups(selector: Selector, groups: Any) -> tuple[Indices, tuple[str, ...]]:
    if not isinstance(groups, dict):
        listed = groups if isinstance(groups, list | tuple) else [groups]
        groups = {str(getattr(chosen, "name", chosen)): chosen for chosen in listed}
    names = tuple(map(str, groups))
    group = np.full(selector.problem.size, -1)
    for k, chosen in enumerate(groups.values()):
        mask = selector.select(chosen)
        if (other := group[mask].max(initial=-1)) >= 0:
            raise UsageError(f"the groups {names[other]!r} and {names[k]!r} overlap")
        group[mask] = k
    return group, names


def _families(selector: Selector) -> tuple[Indices, tuple[str, ...]]:
    """One group for each family of constraints, and for each restriction on a family of columns."""
    problem = selector.problem
    at = problem.slots
    slots = {
        "row": [(at.row_lower, "{}"), (at.row_upper, "{}")],
        "special": [(at.special, "{}")],
        "column": [
            (at.col_lower, "bounds of {}"),
            (at.col_upper, "bounds of {}"),
            (at.fixed, "fixed values of {}"),
            (at.integer, "integrality of {}"),
        ],
    }
    numbers: dict[str, list[int]] = defaultdict(list)
    for part, places in selector.listed.items():
        for k in places:
            family = problem.labels.family(part, k)
            for slot, title in slots[part]:
                if problem.members[slot.start + k]:
                    numbers[title.format(family)].append(slot.start + k)
    group = np.full(problem.size, -1)
    for k, members in enumerate(numbers.values()):
        group[members] = k
    return group, tuple(numbers)
