"""Moving the limits of a live model, and moving them back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from iisframe.plugin import Member
from iisframe_gurobi.notes import BOUNDS

_LIMITS = {"Constr": "RHS", "QConstr": "QCRHS", "NLConstr": "NLCRHS"}


def is_movable(member: Member) -> bool:
    """Gurobi can only replace a general constraint, which would spoil the user's handle on it."""
    return member.kind == "bound" or type(member.component).__name__ in _LIMITS


@contextmanager
def moved(
    model: Any, slacks: Mapping[int, Any], limits: Sequence[tuple[Member, float]]
) -> Iterator[None]:
    """Give the members new limits until the block ends. `slacks` has those of ranges, by row."""
    model.update()
    with ExitStack() as undo:
        undo.callback(model.update)
        for member, new in limits:
            for owner, attribute, value in _settings(member, new, slacks):
                undo.callback(owner.setAttr, attribute, owner.getAttr(attribute))
                owner.setAttr(attribute, value)
            if member.place and member.place[1] in slacks:
                model.update()  # its other side may move next
        model.update()
        yield


def _settings(
    member: Member, new: float, slacks: Mapping[int, Any]
) -> list[tuple[Any, str, float]]:
    live = member.component
    if member.kind == "bound":
        return [(live, BOUNDS[member.side or ""], new)]
    slack = slacks.get(member.place[1]) if member.place else None
    if slack is None or not slack.UB:  # an equality stays one
        return [(live, _LIMITS[type(live).__name__], new)]
    if member.side == "lower":
        return [(slack, "UB", live.RHS - new)]
    return [(slack, "UB", slack.UB + new - live.RHS), (live, "RHS", new)]
