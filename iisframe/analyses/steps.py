"""An analysis as a list of steps, with one way to share out the time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from iisframe.engine import Run

_LEAST_PATIENCE = 1.0  # seconds
_PATIENCE = 2.0  # times the wait for the verdict


class Step(NamedTuple):
    name: str
    act: Callable[[], None]
    #: Its share of the user's patience once there is an answer, and until then of the time left.
    #: With none it may take all the time left, since the answer is not valid without it.
    share: float | None
    when: Callable[[], object] = lambda: True


def patience(run: Run) -> float:
    """Return how long a user who has waited for the verdict until now would wait for more."""
    return _LEAST_PATIENCE + _PATIENCE * run.seconds


def take(
    run: Run, steps: Iterable[Step], patience: float, answered: Callable[[], object]
) -> list[str]:
    """Take the steps in order, and return the names of those that were cut short."""
    cut = []
    for name, act, share, when in steps:
        if not when():
            continue
        cut.append(name)
        seconds = (share or 1.0) * run.remaining
        if share and answered():
            seconds = min(seconds, share * patience)
        with run.until_stopped(), run.budget(seconds=seconds):
            run.tick()
            act()
            run.tick()
            cut.pop()
    return cut
